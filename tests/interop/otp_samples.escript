#!/usr/bin/env escript
%% OTP megaco's sample messages, read where they are installed.
%%
%%   write FOLDER            writes each as NAME.txt, and as NAME.ber in OTP's own encoding
%%   judge FOLDER EXTENSION  decodes each NAME.EXTENSION (ber, or else text), and prints NAME and
%%                           "same" if that gives the sample's term, "as-otp" if it gives what
%%                           OTP's own round trip through that encoding does, and else both terms

main(["write", Folder]) ->
    [begin
         Term = from_text(Text),
         ok = file:write_file(path(Folder, Name, "txt"), Text),
         ok = file:write_file(path(Folder, Name, "ber"), encode(megaco_ber_encoder, Term))
     end || {Name, Text} <- samples()];
main(["judge", Folder, Extension]) ->
    Codec = case lists:suffix("ber", Extension) of
                true -> megaco_ber_encoder;
                false -> megaco_pretty_text_encoder
            end,
    [begin
         Term = from_text(Text),
         {ok, Ours} = file:read_file(path(Folder, Name, Extension)),
         Own = Codec:decode_message([], version(Term), encode(Codec, Term)),
         case catch Codec:decode_message([], version(Term), Ours) of
             {ok, Term} -> io:format("~s same~n", [Name]);
             {ok, _} = Own -> io:format("~s as-otp~n", [Name]);
             Other -> io:format("~s ~w ~w~n", [Name, Term, Other])
         end
     end || {Name, Text} <- samples()].

samples() ->
    {ok, [{pretty, Samples}]} =
        file:consult(filename:join(code:lib_dir(megaco), "examples/meas/time_test.msgs")),
    Samples.

path(Folder, Name, Extension) ->
    filename:join(Folder, atom_to_list(Name) ++ "." ++ Extension).

from_text(Text) ->
    {ok, Term} = megaco_pretty_text_encoder:decode_message([], dynamic, Text),
    Term.

encode(Codec, Term) ->
    {ok, Octets} = Codec:encode_message([], version(Term), Term),
    Octets.

version({'MegacoMessage', _, {'Message', Version, _, _}}) -> Version.
