# room.inc, after alice has sent a CPIM message, which is now in ${box} with the identity ${id}.
#
#     include one-stored.inc message=letter|note

requires package sminf
include room.inc
include box.inc
include letter.inc
setup
    include record.inc name=alice more=""
    alice send message/cpim "${${message}}"
    alice expect 200
    bob   expect message
    include ask.inc question="mi = $" answer="mi = [?{id}]"
end
include modify.inc name=alice with="Signals"
