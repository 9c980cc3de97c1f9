%% Times Erlang/OTP megaco's codecs on its own message set.
-module(otp_codec_bench).
-export([main/1]).

%% Prints the microseconds to decode, then to encode, one message.
main([Codec, Seconds]) ->
    {Encoding, Module, Config} = configure(list_to_atom(Codec)),
    %% Naming each message's version spares OTP a first pass over it.
    Inputs = [{version_of(Module, Config, Bytes), Bytes} || {_, Bytes} <- otp_set:messages(Encoding)],
    Decode = fun({Version, Bytes}) -> {ok, _} = Module:decode_message(Config, Version, Bytes) end,
    Decoded = [{Version, element(2, Decode(Input))} || {Version, _} = Input <- Inputs],
    Encode = fun({Version, Message}) -> {ok, _} = Module:encode_message(Config, Version, Message) end,
    Budget = round(list_to_float(Seconds) * 1.0e6),
    io:format("~f ~f~n", [measure(Decode, Inputs, Budget), measure(Encode, Decoded, Budget)]),
    halt().

configure(compact_flex) ->
    {ok, Scanner} = megaco_flex_scanner:start(),
    {compact, megaco_compact_text_encoder, [{flex, Scanner}]};
configure(Encoding) ->
    {Module, Config} = otp_set:codec(Encoding),
    {Encoding, Module, Config}.

version_of(Module, Config, Bytes) ->
    {ok, Version} = Module:version_of(Config, Bytes),
    Version.

measure(Fun, Inputs, Budget) ->
    repeat(Fun, Inputs, Budget div 2, now_us(), 0),
    repeat(Fun, Inputs, Budget, now_us(), 0).

repeat(Fun, Inputs, Budget, Start, Rounds) ->
    lists:foreach(Fun, Inputs),
    case now_us() - Start of
        Elapsed when Elapsed < Budget -> repeat(Fun, Inputs, Budget, Start, Rounds + 1);
        Elapsed -> Elapsed / ((Rounds + 1) * length(Inputs))
    end.

now_us() -> erlang:monotonic_time(microsecond).
