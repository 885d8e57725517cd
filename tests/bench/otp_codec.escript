#!/usr/bin/env escript
%%! +S 1 +sbwt none
%% Times OTP's generated BER codec on the messages in the files that it is given, with none of
%% megaco's name resolution around it. It prints a name, and nanoseconds for a message in the fastest
%% pass over them.
-mode(compile).

-define(CODEC, megaco_ber_media_gateway_control_v3).
-define(NANOSECONDS_EACH, 500000000).

main(Files) ->
    Messages = [begin {ok, Octets} = file:read_file(File), Octets end || File <- Files],
    Terms = [decode(Octets) || Octets <- Messages],
    [begin
         measure(Name ++ "-decode", fun decode/1, Messages, Options),
         measure(Name ++ "-encode", fun encode/1, Terms, Options)
     end || {Name, Options} <- [{"otp", []}, {"otp-large-heap", [{min_heap_size, 100000}]}]].

decode(Octets) ->
    {ok, Term} = ?CODEC:decode('MegacoMessage', Octets),
    Term.

encode(Term) ->
    {ok, Octets} = ?CODEC:encode('MegacoMessage', Term),
    Octets.

measure(Name, Job, Inputs, Options) ->
    Run = fun() ->
                  Best = fastest(Job, Inputs, now_ns() + ?NANOSECONDS_EACH, ?NANOSECONDS_EACH),
                  exit({done, Best / length(Inputs)})
          end,
    {Pid, Monitor} = spawn_opt(Run, [monitor | Options]),
    receive
        {'DOWN', Monitor, process, Pid, Result} ->
            {done, Each} = Result,
            io:format("~s ~.1f~n", [Name, Each])
    end.

fastest(Job, Inputs, Deadline, Best) ->
    case now_ns() of
        Before when Before >= Deadline ->
            Best;
        Before ->
            lists:foreach(Job, Inputs),
            fastest(Job, Inputs, Deadline, min(Best, now_ns() - Before))
    end.

now_ns() -> erlang:monotonic_time(nanosecond).
