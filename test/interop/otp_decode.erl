%% Says of each message in a file whether OTP megaco decodes it: one character each, 1 or 0.
-module(otp_decode).
-export([main/1]).

main([Encoding, File]) ->
    {Codec, Config} = otp_set:codec(list_to_atom(Encoding)),
    {ok, Contents} = file:read_file(File),
    Verdict = fun({ok, _}) -> $1; (_) -> $0 end,
    io:put_chars([Verdict(catch Codec:decode_message(Config, 2, Bytes)) || <<Size:32, Bytes:Size/binary>> <= Contents]),
    halt().
