# Repeats an Add, which must get the same reply and not be run again.

include add.inc name=first

mgc send
    Context = ${room} { Add = $ { Media { Local { ${offer} } } } }
mgc expect
    Context = ${room} { Add = ?{second} }
mgc repeat
mgc expect
    Context = ${room} { Add = ${second} }

mgc send
    Context = ${room} { Modify = * }
mgc expect
    Context = ${room} { Modify = ${first}, Modify = ${second} }
