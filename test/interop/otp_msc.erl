%% An MSC Server on Erlang/OTP megaco: an independent peer for mcstorm's gateways.
%%
%%   erl -noshell -run otp_msc main ENCODING [accept | slow | redirect PORT]
%%
%% It prints its port. At the end of its standard input it prints its counts as JSON, and stops.
-module(otp_msc).
-export([main/1]).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3, handle_trans_request/3,
         handle_trans_long_request/3, handle_trans_ack/4, handle_unexpected_trans/3, handle_trans_request_abort/4]).
-import(otp_mc, [count/2]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v1.hrl").

-define(MID, {deviceName, "otpmsc"}).
-define(COUNTS, [requests, gateways, syntax_errors, message_errors, wrong_requests, unexpected, acks,
                 associations, most_associations, other_ppids]).

main([Encoding | Behaviour]) ->
    logger:set_primary_config(level, none),
    ets:new(counts, [named_table, public]),
    ets:new(gateways, [named_table, public]),
    persistent_term:put(behaviour, Behaviour),
    ok = megaco:start(),
    ok = megaco:start_user(?MID, [{user_mod, ?MODULE}, {user_args, []}, {pending_timer, 100}]),
    {Module, Config} = otp_set:codec(list_to_atom(Encoding)),
    Handle = (megaco:user_info(?MID, receive_handle))#megaco_receive_handle{
        encoding_mod = Module, encoding_config = Config, protocol_version = 1},
    io:format("~b~n", [otp_link:listen(Handle)]),
    otp_mc:print_counts(?COUNTS).

handle_trans_request(Connection, _Version, Actions) ->
    count(requests, 1),
    case {registration(Actions), persistent_term:get(behaviour)} of
        {{ok, Root}, ["redirect", Port]} ->
            Other = {ip4Address, #'IP4Address'{address = [127, 0, 0, 1], portNumber = list_to_integer(Port)}},
            {discard_ack, reply(Root, #'ServiceChangeResParm'{serviceChangeMgcId = Other})};
        {{ok, Root}, Behaviour} ->
            ets:insert_new(gateways, {Connection#megaco_conn_handle.remote_mid}) andalso count(gateways, 1),
            Reply = reply(Root, #'ServiceChangeResParm'{serviceChangeVersion = 2}),
            case Behaviour of
                ["slow"] -> {pending, Reply};
                _ -> {discard_ack, Reply}
            end;
        {wrong, _} ->
            count(wrong_requests, 1),
            {discard_ack, #'ErrorDescriptor'{errorCode = ?megaco_not_implemented}}
    end.

%% OTP has sent a Pending by now, and the reply asks for an acknowledgement.
handle_trans_long_request(_Connection, _Version, Reply) ->
    timer:sleep(300),
    {{handle_ack, none}, Reply}.

%% Accepts exactly a cold boot that offers version 2 and the Mc profile.
registration([#'ActionRequest'{contextId = ?megaco_null_context_id, commandRequests = [#'CommandRequest'{command = Command}]}]) ->
    case Command of
        {serviceChangeReq, #'ServiceChangeRequest'{
            terminationID = [Root],
            serviceChangeParms = #'ServiceChangeParm'{
                serviceChangeMethod = restart, serviceChangeVersion = 2, serviceChangeReason = [Reason], serviceChangeProfile = Profile}}} ->
            case is_root(Root) andalso is_cold_boot(Reason) andalso is_mc_profile(Profile) of
                true -> {ok, Root};
                false -> wrong
            end;
        _ -> wrong
    end;
registration(_) -> wrong.

is_root({'TerminationID', [], [255, 255, 255, 255]}) -> true;
is_root(Id) -> Id =:= ?megaco_root_termination_id.

%% In BER, OTP hands over the inner IA5String as it is.
is_cold_boot(Reason) -> lists:member(Reason, ["901", [16#16, 3 | "901"]]).

is_mc_profile(Profile) ->
    lists:member(Profile, [{'ServiceChangeProfile', "threegbicsn", 2}, {'ServiceChangeProfile', "threegbicsn/2"}]).

reply(Root, Parameters) ->
    Reply = #'ServiceChangeReply'{terminationID = [Root], serviceChangeResult = {serviceChangeResParms, Parameters}},
    [#'ActionReply'{contextId = ?megaco_null_context_id, commandReply = [{serviceChangeReply, Reply}]}].

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, _) -> count(syntax_errors, 1), reply.
handle_message_error(_, _, _) -> count(message_errors, 1), ok.
handle_trans_ack(_, _, ok, _) -> count(acks, 1), ok;
handle_trans_ack(_, _, _, _) -> ok.
handle_unexpected_trans(_, _, _) -> count(unexpected, 1), ok.
handle_trans_request_abort(_, _, _, _) -> count(unexpected, 1), ok.
