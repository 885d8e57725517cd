#!/usr/bin/env escript
%% A gateway on Erlang/OTP megaco that gives one reply to everything. It prints its UDP port, and
%% serves until its standard input ends. The reply is an Add; with "add-subtract", a Subtract follows.
-module(otp_fixed_gateway).
-mode(compile).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3,
         handle_trans_request/3, handle_unexpected_trans/3]).

main(Arguments) ->
    Result = {'AmmsReply', [{'TerminationID', [], [16#20, 0, 0, 1]}], asn1_NOVALUE},
    Commands = [{addReply, Result}] ++ [{subtractReply, Result} || Arguments =:= ["add-subtract"]],
    persistent_term:put(reply, {discard_ack, [{'ActionReply', 1, asn1_NOVALUE, asn1_NOVALUE, Commands}]}),
    logger:set_primary_config(level, none),
    ok = megaco:start(),
    Mid = {deviceName, "otp_mg"},
    ok = megaco:start_user(Mid, [{send_mod, megaco_udp}, {encoding_mod, megaco_ber_encoder},
                                 {encoding_config, [native]}, {protocol_version, 2}, {user_mod, ?MODULE}]),
    {ok, Transport} = megaco_udp:start_transport(),
    {ok, Socket, _} = megaco_udp:open(Transport, [{port, 0}, {receive_handle, megaco:user_info(Mid, receive_handle)},
                                                  {udp_options, [{ip, {127, 0, 0, 1}}, {recbuf, 1 bsl 22}]}]),
    {ok, Port} = inet:port(Socket),
    io:format("~b~n", [Port]),
    io:get_line("").

handle_trans_request(_, _, _) -> persistent_term:get(reply).

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, _) -> reply.
handle_message_error(_, _, _) -> ok.
handle_unexpected_trans(_, _, _) -> ok.
