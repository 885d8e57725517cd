# room.inc, after alice has sent "first", "second" and "third", which are now in ${box}.

include room.inc
include box.inc
setup
    include record.inc name=alice more=""
    alice send "first"
        Message-ID: msg1
    alice send "second"
        Message-ID: msg2
    alice send "third"
        Message-ID: msg3
    bob expect message "first"
    bob expect message "second"
    bob expect message "third"
    alice expect 200
end
include modify.inc name=alice with="Signals"
