#!/usr/bin/env escript
%% A controller on Erlang/OTP megaco. It prints its port, lets a gateway register, and sends every
%% command. OTP reads each reply and Notify, and prints the words of its term on one line.
%%
%%     otp_controller.escript udp|tcp binary|text VERSION
%%
%% The gateway needs the physical termination line1 for text, and x000001 for binary.
-module(otp_controller).
-mode(compile).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3,
         handle_trans_request/3, handle_unexpected_trans/3]).

-define(LOOPBACK, {127, 0, 0, 1}).
-define(TIMEOUT, 20000).

main([Transport, Encoding, Digit]) ->
    Version = list_to_integer(Digit),
    register(main, self()),
    persistent_term:put(version, Version),
    put(encoding, Encoding),
    ok = megaco:start(),
    Mid = {deviceName, "otp_mgc"},
    Codec = case Encoding of "binary" -> megaco_ber_encoder; "text" -> megaco_pretty_text_encoder end,
    ok = megaco:start_user(Mid, [{send_mod, list_to_atom("megaco_" ++ Transport)}, {encoding_mod, Codec},
                                 {encoding_config, []}, {user_mod, ?MODULE}]),
    io:format("~b~n", [listen(Transport, megaco:user_info(Mid, receive_handle))]),
    Handle = await("registration"),
    put(handle, Handle),
    %% Once the gateway answers, it has had the reply to its registration.
    until_registered(Handle),
    ok = megaco:update_conn_info(Handle, protocol_version, Version),
    commands(Version),
    io:format("done~n"),
    await("farewell"),
    io:get_line("").

listen("udp", Receiver) ->
    {ok, Transport} = megaco_udp:start_transport(),
    {ok, Socket, _} = megaco_udp:open(Transport, [{port, 0}, {receive_handle, Receiver},
                                                  {udp_options, [{ip, ?LOOPBACK}, {recbuf, 262144}]}]),
    {ok, Port} = inet:port(Socket),
    Port;
listen("tcp", Receiver) ->
    {ok, Transport} = megaco_tcp:start_transport(),
    ok = megaco_tcp:listen(Transport, [{port, 0}, {receive_handle, Receiver}, {tcp_options, [{ip, ?LOOPBACK}]}]),
    [Port] = [Number || Socket <- erlang:ports(), erlang:port_info(Socket, name) =:= {name, "tcp_inet"},
                        {ok, Number} <- [inet:port(Socket)]],
    Port.

until_registered(Handle) ->
    case megaco:call(Handle, actions(1, "C=-{AV=ROOT{AT{}}}"), [{request_timer, ?TIMEOUT}]) of
        {_, {ok, _}} -> ok;
        {_, {error, {'ErrorDescriptor', 505, _}}} -> until_registered(Handle)
    end.

commands(Version) ->
    Line = case get(encoding) of "text" -> "line1"; "binary" -> "t00000000/00000000/00000001" end,
    Local = "L{\nv=0\nc=IN IP4 $\nm=message $ TCP/MSRP *\na=path:$\n}",
    call("add", ["C=${A=", Line, ",A=${M{ST=1{O{MO=SR,nt/jit=20},", Local, "}}}}"]),
    call("modify", ["C=1{MF=", Line, "{E=7{al/on{strict=state}},SG{cg/dt}}}"]),
    await("notify"),
    call("audit", ["C=1{AV=", Line, "{AT{M,E,SA}}}"]),
    call("capabilities", ["C=1{AC=", Line, "{AT{SA}}}"]),
    call("attributes", "C=1{PR=5}"),
    Version > 1 andalso call("item", ["C=1{AV=", Line, "{AT{SA{nt/os}}}}"]),
    call("move", ["C=${MV=", Line, "}"]),
    call("change", ["C=2{SC=", Line, "{SV{MT=FO,RE=\"905\"}}}"]),
    call("refused", ["C=1{MV=", Line, "}"]),
    call("subtract", ["C=2{S=", Line, "}"]).

actions(Version, Text) ->
    Whole = iolist_to_binary(["MEGACO/", integer_to_list(Version), " x T=1{", Text, "}"]),
    {ok, {'MegacoMessage', _, {'Message', _, _, {transactions, [{_, {_, _, Actions}}]}}}} =
        megaco_compact_text_encoder:decode_message([], Version, Whole),
    to_levels(Actions).

call(Name, Text) ->
    Version = persistent_term:get(version),
    {Version, {ok, Replies}} = megaco:call(get(handle), actions(Version, Text), [{request_timer, ?TIMEOUT}]),
    show(Name, Replies).

await(Name) ->
    receive
        {request, Handle, Actions} ->
            show(Name, Actions),
            Handle
    after ?TIMEOUT -> error({missing, Name})
    end.

show(Name, Term) ->
    io:format("~s ~s~n", [Name, lists:join(" ", words(Term))]).

%% Without the names of records, and what is absent.
words({megaco_term_id, _, Levels}) -> [lists:join("/", Levels)];
words(Term) when is_tuple(Term) -> lists:append([words(Part) || Part <- tuple_to_list(Term)]);
words(Term) when is_integer(Term) -> [integer_to_list(Term)];
words(Term) when is_atom(Term) -> [Name || Name <- [atom_to_list(Term)], hd(Name) >= $a, Term =/= asn1_NOVALUE];
words([First | _] = Text) when is_integer(First) -> [Text];
words(Term) -> lists:append([words(Part) || Part <- Term]).

%% In binary OTP wants three levels of eight binary digits, which a text name cannot start with.
to_levels({megaco_term_id, false, ["t" ++ First | Rest]}) -> {megaco_term_id, false, [First | Rest]};
to_levels(Term) when is_tuple(Term) -> list_to_tuple(to_levels(tuple_to_list(Term)));
to_levels(Term) when is_list(Term) -> lists:map(fun to_levels/1, Term);
to_levels(Term) -> Term.

handle_trans_request(Handle, _, [{'ActionRequest', Context, _, _, [{_, Command, _, _}]}] = Actions) ->
    main ! {request, Handle, Actions},
    Reply = case Command of
        {notifyReq, Notify} ->
            {notifyReply, {'NotifyReply', element(2, Notify), asn1_NOVALUE}};
        {serviceChangeReq, Change} ->
            Terms = {'ServiceChangeResParm', asn1_NOVALUE, asn1_NOVALUE, persistent_term:get(version),
                     asn1_NOVALUE, asn1_NOVALUE},
            {serviceChangeReply, {'ServiceChangeReply', element(2, Change), {serviceChangeResParms, Terms}}}
    end,
    {discard_ack, [{'ActionReply', Context, asn1_NOVALUE, asn1_NOVALUE, [Reply]}]}.

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, Error) -> io:format("unreadable ~w~n", [Error]), halt(1).
handle_message_error(_, _, Error) -> io:format("refused ~w~n", [Error]), halt(1).
handle_unexpected_trans(_, _, _) -> ok.
