# Two terminations without peers, ${first} and ${second}, in the context ${room}.

include add.inc name=first
include add.inc name=second context=${room}
