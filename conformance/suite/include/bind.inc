# Connects a peer of invite.inc, and binds the connection to its session.
#
#     include bind.inc name=NAME

setup
    ${name} connect ${${name}.gateway}
    ${name} send
    ${name} expect 200
end
