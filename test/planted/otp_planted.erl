%% An MSC Server on OTP megaco with one bug planted behind OTP's decoder and transaction layer, or with none.
%% It audits each gateway that registers, and sets up a call on it. Its arguments are ENCODING PORT BUG.
-module(otp_planted).
-export([main/1, serve/3, process_received_message/4]).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3, handle_trans_request/3,
         handle_trans_long_request/3, handle_trans_reply/4, handle_trans_ack/4, handle_unexpected_trans/3,
         handle_trans_request_abort/4, handle_segment_reply/5]).
-import(otp_mc, [find/2, termination/1]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

-define(MID, {deviceName, "planted"}).
-define(LIFETIME, 120000).

main([Encoding, Port, Bug]) ->
    serve(Encoding, list_to_integer(Port), list_to_atom(Bug)),
    timer:sleep(?LIFETIME),
    halt().

serve(Encoding, Port, Bug) ->
    logger:set_primary_config(level, none),
    ets:new(states, [named_table, public]),
    persistent_term:put(bug, Bug),
    persistent_term:put(is_ber, Encoding =:= "native_ber"),
    ok = megaco:start(),
    ok = megaco:start_user(?MID, [{user_mod, ?MODULE}, {user_args, []}, {protocol_version, 2}, {strict_version, false},
                                  {request_timer, 1000}, {reply_timer, 5000}]),
    {Codec, Config} = otp_set:codec(list_to_atom(Encoding)),
    Handle = (megaco:user_info(?MID, receive_handle))#megaco_receive_handle{
        encoding_mod = Codec, encoding_config = Config, send_mod = megaco_udp, protocol_version = dynamic},
    {ok, Transport} = megaco_udp:start_transport(),
    Options = [{ip, {127, 0, 0, 1}}, {recbuf, 4194304}, {buffer, 65536}],
    {ok, Socket, _} = megaco_udp:open(Transport, [{port, Port}, {receive_handle, Handle}, {udp_options, Options},
                                                  {serialize, true}, {module, ?MODULE}]),
    element(2, inet:port(Socket)).

%% Some messages make OTP itself raise an exception. Those are not the bugs to be found here.
process_received_message(Handle, Control, Sender, Bytes) ->
    catch megaco:process_received_message(Handle#megaco_receive_handle{protocol_version = version(Bytes)}, Control, Sender, Bytes).

%% In BER, OTP takes `dynamic` for version 1 and would skip the later fields, so the header's version is looked up.
version(<<16#30, _/binary>> = Bytes) ->
    case re:run(Bytes, <<"^.{2,12}?\\x80\\x01([\\x01-\\x03])">>, [dotall, {capture, all_but_first, binary}]) of
        {match, [<<Version>>]} -> Version;
        nomatch -> 2
    end;
version(_) -> dynamic.

%% OTP would catch an exception in a callback. A fault in native code, which these stand for, ends the whole node.
planted(Event) ->
    try bug(persistent_term:get(bug), Event)
    catch Class:Reason ->
        io:format(standard_error, "~p: ~P~n", [Class, Reason, 8]),
        halt(70)
    end.

hang() -> timer:sleep(infinity).

%% Records differ in size between versions, so their fields are taken by position.
bug(month_table, {request, in_service, Actions}) ->
    Days = {31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31},
    [element(list_to_integer([M1, M2]), Days) || {_, [_, _, _, _, M1, M2 | _], _} <- find('TimeNotation', find('ObservedEvent', Actions))];
bug(mtp_mgc_id, {request, in_service, Actions}) ->
    [[_, _, _ | _] = Octets || Parm <- find('ServiceChangeParm', Actions), {mtpAddress, Octets} <- [element(#'ServiceChangeParm'.serviceChangeMgcId, Parm)]];
bug(event_array, {request, in_service, Actions}) ->
    [hang() || {_, _, Events} <- find('ObservedEventsDescriptor', Actions), length(Events) > 100];
bug(topology_loop, {request, in_service, Actions}) ->
    [hang() || Triple <- find('TopologyRequest', Actions), element(2, Triple) =:= element(3, Triple)];
bug(non_standard_data, {request, in_service, Actions}) ->
    [hd(Data) || {_, _, Data} <- find('NonStandardData', find('ServiceChangeParm', Actions))];
bug(reason_format, {request, _, Actions}) ->
    [io_lib:format("gateway ~p: " ++ Reason, [1]) || Parm <- find('ServiceChangeParm', Actions), [Reason] <- [element(#'ServiceChangeParm'.serviceChangeReason, Parm)]];
bug(empty_packages, {reply, Actions}) ->
    [hd(Packages) || {_, Packages} <- find(packagesDescriptor, Actions)];
bug(notify_after_forced, {request, forced, Actions}) ->
    [] = find(notifyReq, Actions);
bug(_, _) -> ok.

handle_trans_request(Connection, _Version, Actions) ->
    State = case ets:lookup(states, Connection) of [{_, Known}] -> Known; [] -> unknown end,
    planted({request, State, Actions}),
    {discard_ack, [#'ActionReply'{contextId = Context, commandReply = [answer(Connection, Command) || #'CommandRequest'{command = Command} <- Commands]}
                   || #'ActionRequest'{contextId = Context, commandRequests = Commands} <- Actions]}.

answer(Connection, {serviceChangeReq, #'ServiceChangeRequest'{terminationID = Ids, serviceChangeParms = Parm}}) ->
    Ids =:= [termination(root)] andalso change_state(Connection, element(#'ServiceChangeParm'.serviceChangeMethod, Parm)),
    Result = {serviceChangeResParms, #'ServiceChangeResParm'{serviceChangeVersion = 2}},
    {serviceChangeReply, #'ServiceChangeReply'{terminationID = Ids, serviceChangeResult = Result}};
answer(_, {notifyReq, #'NotifyRequest'{terminationID = Ids}}) ->
    {notifyReply, #'NotifyReply'{terminationID = Ids}};
answer(_, _) ->
    {notifyReply, #'NotifyReply'{terminationID = [termination(root)], errorDescriptor = #'ErrorDescriptor'{errorCode = ?megaco_not_implemented}}}.

change_state(Connection, Method) when Method =:= forced; Method =:= graceful ->
    ets:insert(states, {Connection, Method});
change_state(Connection, Method) ->
    ets:insert(states, {Connection, in_service}),
    Method =:= restart andalso spawn(fun() -> timer:sleep(2), exercise(Connection) end).

exercise(Connection) ->
    Audit = #'AuditRequest'{terminationID = termination(root), auditDescriptor = #'AuditDescriptor'{auditToken = [packagesToken]}},
    ask(Connection, ?megaco_null_context_id, {auditValueRequest, Audit}),
    case ask(Connection, ?megaco_choose_context_id, {addReq, #'AmmRequest'{terminationID = [termination({1, 1})]}}) of
        [#'ActionReply'{contextId = Context} | _] ->
            ask(Connection, Context, {subtractReq, #'SubtractRequest'{terminationID = [termination({1, 1})]}});
        _ -> ok
    end.

ask(Connection, Context, Command) ->
    case catch megaco:call(Connection, [#'ActionRequest'{contextId = Context, commandRequests = [#'CommandRequest'{command = Command}]}], []) of
        {_, {ok, Actions}} -> planted({reply, Actions}), Actions;
        _ -> failed
    end.

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, _) -> reply.
handle_message_error(_, _, _) -> ok.
handle_trans_long_request(_, _, _) -> {discard_ack, []}.
handle_trans_reply(_, _, _, _) -> ok.
handle_trans_ack(_, _, _, _) -> ok.
handle_unexpected_trans(_, _, _) -> ok.
handle_trans_request_abort(_, _, _, _) -> ok.
handle_segment_reply(_, _, _, _, _) -> ok.
