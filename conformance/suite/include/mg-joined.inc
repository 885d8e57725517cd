# A user has called a room, and the controller keeps its termination. See mg-grant.inc.
#
#     include mg-joined.inc room=NUMBER

include mg-register.inc
setup
    operator join
    mg expect request
        Context = $ { Add = ?{} { Media { Stream = ?{stream} } } }
    include mg-grant.inc room=${room}
    mg expect no request
        Context = ${room} { Subtract = ?{}, ... }, ...
end
