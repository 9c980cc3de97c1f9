%% Counts the lines of OTP megaco's codec and engine that run while otp_planted, with no bug, serves.
%% For each round it prints a port, waits for a line of input, and prints the lines that ran and the lines in all.
-module(otp_cover).
-export([main/1]).

main([Encoding]) ->
    ok = cover:local_only(),
    Modules = [instrument(Module) || Module <- engine() ++ codec(Encoding)],
    rounds(Encoding, Modules).

engine() -> [megaco_messenger, megaco_messenger_misc, megaco_config, megaco_config_misc, megaco_monitor, megaco_timer].

codec("native_ber") ->
    [megaco_ber_encoder, megaco_binary_encoder_lib | versions("megaco_ber_media_gateway_control_v")];
codec("compact") ->
    [megaco_compact_text_encoder, megaco_text_scanner, megaco_text_mini_decoder, megaco_text_mini_parser
     | versions("megaco_text_parser_v") ++ versions("megaco_compact_text_encoder_v")].

versions(Prefix) -> [list_to_atom(Prefix ++ [Version]) || Version <- "123"].

instrument(Module) ->
    code:unstick_mod(Module),
    {ok, Module} = cover:compile_beam(Module),
    Module.

rounds(Encoding, Modules) ->
    {Server, Watch} = spawn_monitor(fun() ->
        Port = otp_planted:serve(Encoding, 0, none),
        cover:reset(),
        io:format("~b~n", [Port]),
        timer:sleep(infinity)
    end),
    io:get_line("") =:= eof andalso halt(),
    {result, Counts, []} = cover:analyse(Modules, coverage, line),
    Lines = [{Line, Ran > 0} || {Line, {Ran, _}} <- Counts],
    io:format("~b ~b~n", [length(lists:usort([Line || {Line, true} <- Lines])), length(lists:ukeysort(1, Lines))]),
    exit(Server, kill),
    receive {'DOWN', Watch, _, _, _} -> megaco:stop() end,
    rounds(Encoding, Modules).
