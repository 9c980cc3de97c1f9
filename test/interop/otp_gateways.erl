%% Gateways on Erlang/OTP megaco, each with its own socket, that register in a closed loop.
%%
%%   erl -noshell -run otp_gateways main ENCODING PORT GATEWAYS WARMUP_MS MEASURED_MS
%%
%% Prints as JSON the registrations that were answered in the measured time, and the failures in all of it.
-module(otp_gateways).
-export([main/1]).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3, handle_unexpected_trans/3]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v1.hrl").

-define(ANSWERED, 1).
-define(FAILED, 2).

main([Encoding | Numbers]) ->
    [Port, Gateways, Warmup, Measured] = [list_to_integer(Number) || Number <- Numbers],
    logger:set_primary_config(level, none),
    ok = megaco:start(),
    {ok, Transport} = megaco_udp:start_transport(),
    Codec = otp_set:codec(list_to_atom(Encoding)),
    Counts = counters:new(2, []),
    persistent_term:put(counts, Counts),
    Request = registration(Codec),
    Connections = [connect(Number, Transport, Codec, Port, Request) || Number <- lists:seq(1, Gateways)],
    process_flag(priority, high),
    [spawn_link(fun() -> loop(Connection, Request, Counts) end) || Connection <- Connections],
    timer:sleep(Warmup),
    Before = counters:get(Counts, ?ANSWERED),
    Start = erlang:monotonic_time(microsecond),
    timer:sleep(Measured),
    Answered = counters:get(Counts, ?ANSWERED) - Before,
    Seconds = (erlang:monotonic_time(microsecond) - Start) / 1.0e6,
    io:format("{\"answered\":~b,\"seconds\":~f,\"failed\":~b}~n", [Answered, Seconds, counters:get(Counts, ?FAILED)]),
    halt().

%% The first reply tells OTP the MSC Server's MID, which names the connection from then on.
connect(Number, Transport, {Module, Config}, Port, Request) ->
    Mid = {ip4Address, #'IP4Address'{address = [127, 0, 0, 1], portNumber = Number}},
    ok = megaco:start_user(Mid, [{user_mod, ?MODULE}, {user_args, []}, {min_trans_id, rand:uniform(1 bsl 30)}]),
    Handle = (megaco:user_info(Mid, receive_handle))#megaco_receive_handle{
        encoding_mod = Module, encoding_config = Config, send_mod = megaco_udp, protocol_version = 1},
    %% With megaco's own reuseaddr, the kernel may give two gateways one port.
    Options = [{port, 0}, {receive_handle, Handle}, {serialize, true}, {udp_options, [{ip, {127, 0, 0, 1}}, {reuseaddr, false}]}],
    {ok, Socket, Control} = megaco_udp:open(Transport, Options),
    {ok, First} = megaco:connect(Handle, preliminary_mid, megaco_udp:create_send_handle(Socket, {127, 0, 0, 1}, Port), Control),
    {_, {ok, [#'ActionReply'{commandReply = [{serviceChangeReply, {_, _, {serviceChangeResParms, _}}}]}]}} = megaco:call(First, Request, []),
    [Connection] = megaco:user_info(Mid, connections),
    Connection.

%% It offers version 1, so that OTP goes on sending the same version 1 message as mcstorm's gateways do.
registration({Module, _}) ->
    {Root, Reason, Profile} =
        case Module of
            megaco_ber_encoder -> {{'TerminationID', [], [255, 255, 255, 255]}, [16#16, 3 | "901"], {'ServiceChangeProfile', "threegbicsn/2"}};
            _ -> {?megaco_root_termination_id, "901", {'ServiceChangeProfile', "threegbicsn", 2}}
        end,
    Parameters = #'ServiceChangeParm'{
        serviceChangeMethod = restart, serviceChangeVersion = 1, serviceChangeReason = [Reason], serviceChangeProfile = Profile},
    Command = {serviceChangeReq, #'ServiceChangeRequest'{terminationID = [Root], serviceChangeParms = Parameters}},
    [#'ActionRequest'{contextId = ?megaco_null_context_id, commandRequests = [#'CommandRequest'{command = Command}]}].

loop(Connection, Request, Counts) ->
    case megaco:call(Connection, Request, []) of
        {_, {ok, [#'ActionReply'{commandReply = [{serviceChangeReply, #'ServiceChangeReply'{serviceChangeResult =
                {serviceChangeResParms, #'ServiceChangeResParm'{serviceChangeVersion = 1}}}}]}]}} ->
            counters:add(Counts, ?ANSWERED, 1);
        Other -> fail(Other)
    end,
    loop(Connection, Request, Counts).

fail(Reason) ->
    io:format(standard_error, "~0p~n", [Reason]),
    counters:add(persistent_term:get(counts), ?FAILED, 1).

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, Error) -> fail(Error), no_reply.
handle_message_error(_, _, Error) -> fail(Error).
handle_unexpected_trans(_, _, Transaction) -> fail(Transaction).
