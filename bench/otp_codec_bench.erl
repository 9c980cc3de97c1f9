%% Times one of Erlang/OTP megaco's codecs on its own message set.
%% For each line of input it decodes and re-encodes the set for that many milliseconds, and prints µs a message.
-module(otp_codec_bench).
-export([main/1]).

main([Name]) ->
    {Module, Config} = otp_set:codec(list_to_atom(Name)),
    %% Naming each message's version spares OTP a first pass over it.
    Inputs = [{element(2, Module:version_of(Config, Bytes)), Bytes} || {_, Bytes} <- otp_set:messages(list_to_atom(Name))],
    RoundTrip = fun({Version, Bytes}) ->
        {ok, Message} = Module:decode_message(Config, Version, Bytes),
        {ok, _} = Module:encode_message(Config, Version, Message)
    end,
    serve(RoundTrip, Inputs).

serve(RoundTrip, Inputs) ->
    case io:fread("", "~d") of
        {ok, [Milliseconds]} ->
            io:format("~f~n", [repeat(RoundTrip, Inputs, 1000 * Milliseconds, now_us(), 1)]),
            serve(RoundTrip, Inputs);
        eof -> halt()
    end.

repeat(RoundTrip, Inputs, Budget, Start, Rounds) ->
    lists:foreach(RoundTrip, Inputs),
    case now_us() - Start of
        Elapsed when Elapsed < Budget -> repeat(RoundTrip, Inputs, Budget, Start, Rounds + 1);
        Elapsed -> Elapsed / (Rounds * length(Inputs))
    end.

now_us() -> erlang:monotonic_time(microsecond).
