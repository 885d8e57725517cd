# Like mg-joined.inc, where the Add asks for msrpcs/fail under the RequestID ${asked}.
#
#     include mg-watched.inc room=NUMBER

include mg-register.inc
setup
    operator join
    mg expect request
        Context = $ { Add = ?{} { Events = ?{asked} { msrpcs/fail }, Media { Stream = ?{stream} } } }
    include mg-grant.inc room=${room}
    mg expect no request
        Context = ${room} { Subtract = ?{}, ... }, ...
end
