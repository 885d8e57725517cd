# Deletes what the case has stored in ${box}, if the gateway can. It follows "finally".

mgc send
    Context = - { Modify = ROOT { Signals { delmess/dm { sl = "${box}" } } } }
mgc expect any
