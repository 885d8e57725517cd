# ${box} is a storage location that nothing has used. End the case with empty-box.inc.

set box "${store}box-${unique}"
