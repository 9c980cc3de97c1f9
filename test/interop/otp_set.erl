%% Erlang/OTP megaco's own set of test messages, and its codecs as a judge of ours.
%% Needs megaco_codec_transform, from the meas example, on the code path.
-module(otp_set).
-export([messages/1, codec/1, export/1, compare/1, rewrite/1]).

codec(text) -> {megaco_pretty_text_encoder, []};
codec(compact) -> {megaco_compact_text_encoder, []};
codec(text_flex) -> {megaco_pretty_text_encoder, [flex()]};
codec(compact_flex) -> {megaco_compact_text_encoder, [flex()]};
codec(ber) -> {megaco_ber_encoder, []};
codec(native_ber) -> {megaco_ber_encoder, [native]}.

%% The scanner in C, which is OTP's fastest way to read text.
flex() ->
    {ok, Scanner} = megaco_flex_scanner:start(),
    {flex, Scanner}.

messages(text) -> set_of(pretty);
messages(compact_flex) -> set_of(compact);
messages(native_ber) -> set_of(ber);
messages(Encoding) -> set_of(Encoding).

set_of(Codec) ->
    proplists:get_value(Codec, megaco_codec_transform:messages(time_test)).

%% Prints "encoding name hex" for each message.
export([]) ->
    [io:format("~s ~s ~s~n", [Encoding, Name, binary:encode_hex(Bytes)])
     || Encoding <- [text, compact, ber], {Name, Bytes} <- messages(Encoding)],
    halt().

%% Each line of the file is "name codec version hex hex". Prints "name same", or what went wrong.
compare([File]) ->
    {ok, Lines} = file:read_file(File),
    [compare_line(string:lexemes(Line, " ")) || Line <- string:lexemes(Lines, "\n")],
    halt().

compare_line([Name, Codec, Version, Left, Right]) ->
    {Module, Config} = codec(binary_to_atom(Codec)),
    Decode = fun(Hex) -> catch Module:decode_message(Config, binary_to_integer(Version), binary:decode_hex(Hex)) end,
    case {Decode(Left), Decode(Right)} of
        {{ok, Same}, {ok, Same}} -> io:format("~s same~n", [Name]);
        Different -> io:format("~s ~0p~n", [Name, Different])
    end.

%% Each line of the file is a version 3 message in hex. Prints it as OTP writes it again, "unread" or "unwritten".
rewrite([Codec, File]) ->
    {ok, Lines} = file:read_file(File),
    {Module, Config} = codec(list_to_atom(Codec)),
    [io:format("~s~n", [rewritten(Module, Config, binary:decode_hex(Line))]) || Line <- string:lexemes(Lines, "\n")],
    halt().

rewritten(Module, Config, Bytes) ->
    case catch Module:decode_message(Config, 3, Bytes) of
        {ok, Message} ->
            case catch Module:encode_message(Config, 3, Message) of
                {ok, Written} -> binary:encode_hex(iolist_to_binary(Written));
                _ -> "unwritten"
            end;
        _ -> "unread"
    end.
