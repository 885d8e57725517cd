# The physical termination ${line}, in the context ${room}. It must be an analogue line that is on-hook.

alone
requires variable line
# H.248.1 6.2.3: a package of the gateway need not be on each of its terminations.
lacking 440
setup
    mgc send
        Context = $ { Add = ${line} }
    mgc expect
        Context = ?{room} { Add = ${line} }
end
