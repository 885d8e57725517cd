# bearer.inc, for a gateway with MONA. The profile gives the preference message, whose encoding is that
# of H.324 K.6.

requires package monapref h245tpspc
requires variable mona_preferences
include bearer.inc
