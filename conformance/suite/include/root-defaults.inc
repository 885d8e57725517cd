# H.248.1 6.2.4: the properties that a descriptor leaves out return to their defaults.

mgc send
    Context = - { Modify = ROOT { Media { TerminationState { Buffer = OFF } } } }
mgc expect
