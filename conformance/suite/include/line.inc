# The physical termination ${line}, in the context ${room}. It must be an analogue line that is on-hook.

alone
requires variable line
setup
    mgc send
        Context = $ { Add = ${line} }
    mgc expect
        Context = ?{room} { Add = ${line} }
end
