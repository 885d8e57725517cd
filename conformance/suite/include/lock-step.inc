# ${line} is in LockStep, has reported the key 1 under request 1, and now buffers the keys 2 and 3.

requires package dd
include line.inc
setup
    mgc send
        Context = ${room} { Modify = ${line} {
            Media { TerminationState { Buffer = LockStep } },
            Events = 1 { dd/d1, dd/d2 },
            EventBuffer { dd/d2, dd/d3 }
        } }
    mgc expect
    operator dial ${line} 1
    include observed.inc id=1 event=dd/d1
end
