#!/usr/bin/env escript
%%! +S 1 +sbwt none
%% Times OTP's generated BER codec on the messages in the files that it is given, with none of
%% megaco's name resolution around it. It prints a name, and nanoseconds for a message.
-mode(compile).

-define(CODEC, megaco_ber_media_gateway_control_v3).
-define(NANOSECONDS_EACH, 500000000).

main(Files) ->
    Messages = [begin {ok, Octets} = file:read_file(File), Octets end || File <- Files],
    Terms = [decode(Octets) || Octets <- Messages],
    measure("otp-decode", fun decode/1, Messages),
    measure("otp-encode", fun encode/1, Terms).

decode(Octets) ->
    {ok, Term} = ?CODEC:decode('MegacoMessage', Octets),
    Term.

encode(Term) ->
    {ok, Octets} = ?CODEC:encode('MegacoMessage', Term),
    Octets.

%% In a process of its own, with a heap large enough that collecting garbage does not dominate.
measure(Name, Job, Inputs) ->
    Run = fun() ->
                  lists:foreach(Job, Inputs),
                  exit({done, rounds(Job, Inputs, now_ns(), 1)})
          end,
    {Pid, Monitor} = spawn_opt(Run, [monitor, {min_heap_size, 100000}]),
    receive
        {'DOWN', Monitor, process, Pid, Result} ->
            {done, Each} = Result,
            io:format("~s ~.1f~n", [Name, Each])
    end.

rounds(Job, Inputs, Start, Count) ->
    lists:foreach(Job, Inputs),
    case now_ns() - Start of
        Taken when Taken >= ?NANOSECONDS_EACH -> Taken / (Count * length(Inputs));
        _ -> rounds(Job, Inputs, Start, Count + 1)
    end.

now_ns() -> erlang:monotonic_time(nanosecond).
