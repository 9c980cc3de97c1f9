%% Gateways on OTP megaco that register with an MSC Server, and then answer its audits and take its calls.
%%
%%   erl -noshell -run otp_mgw main ENCODING PORT GATEWAYS
%%
%% At the end of its standard input it prints its counts. `terminations` is how many are still in a context.
-module(otp_mgw).
-export([main/1]).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3, handle_trans_request/3,
         handle_unexpected_trans/3]).
-import(otp_mc, [termination/1, property/2, find/2, count/2]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

main([Encoding, Port, Gateways]) ->
    logger:set_primary_config(level, none),
    ets:new(counts, [named_table, public]),
    ok = megaco:start(),
    [register_gateway(Number, Encoding, list_to_integer(Port)) || Number <- lists:seq(1, list_to_integer(Gateways))],
    otp_mc:print_counts([requests, audits, calls, terminations, syntax_errors, other_ppids]).

register_gateway(Number, Encoding, Port) ->
    Mid = {deviceName, "otpmgw" ++ integer_to_list(Number)},
    {Handle, Link, Control} = otp_link:connect(otp_mc:open(Mid, ?MODULE, Encoding), Port),
    %% Naming the MSC Server from the start lets OTP take an audit that follows hard on the reply.
    Server = {ip4Address, #'IP4Address'{address = [127, 0, 0, 1], portNumber = Port}},
    {ok, Connection} = megaco:connect(Handle, Server, Link, Control),
    Parameters = #'ServiceChangeParm'{serviceChangeMethod = restart, serviceChangeVersion = 2, serviceChangeReason = ["901"]},
    Command = {serviceChangeReq, #'ServiceChangeRequest'{terminationID = [termination(root)], serviceChangeParms = Parameters}},
    {_, {ok, _}} = megaco:call(Connection, [#'ActionRequest'{contextId = 0, commandRequests = [#'CommandRequest'{command = Command}]}], []).

handle_trans_request(_, _, Actions) ->
    count(requests, 1),
    {discard_ack, [run(Action) || Action <- Actions]}.

run(#'ActionRequest'{contextId = ?megaco_all_context_id}) ->
    #'ActionReply'{contextId = ?megaco_all_context_id, errorDescriptor = #'ErrorDescriptor'{errorCode = 431}};
run(#'ActionRequest'{contextId = ?megaco_choose_context_id} = Action) ->
    run(Action#'ActionRequest'{contextId = count(calls, 1)});
run(#'ActionRequest'{contextId = Context, commandRequests = Commands}) ->
    #'ActionReply'{contextId = Context, commandReply = [answer(Command, Context) || #'CommandRequest'{command = Command} <- Commands]}.

answer({auditValueRequest, #'AuditRequest'{terminationID = Id, auditDescriptor = Audit}}, _) ->
    count(audits, 1),
    State = #'TerminationStateDescriptor'{propertyParms = [], serviceState = inSvc},
    Result = [{mediaDescriptor, #'MediaDescriptor'{termStateDescr = State}}
              || #'IndAudTerminationStateDescriptor'{serviceState = 'NULL'} <- find('IndAudTerminationStateDescriptor', Audit)],
    {auditValueReply, {auditResult, #'AuditResult'{terminationID = Id, terminationAuditResult = Result}}};
answer({addReq, #'AmmRequest'{terminationID = [Id], descriptors = Descriptors}}, Context) ->
    count(terminations, 1),
    {addReply, case termination(choose) of Id -> ip_transport(Descriptors, Context); _ -> #'AmmsReply'{terminationID = [Id]} end};
answer({modReq, #'AmmRequest'{terminationID = Ids}}, _) ->
    {modReply, #'AmmsReply'{terminationID = Ids}};
answer({subtractReq, #'SubtractRequest'{terminationID = Ids}}, _) ->
    count(terminations, -1),
    {subtractReply, #'AmmsReply'{terminationID = Ids}}.

%% Crashes, and so answers with an error, unless the request has what Prepare IP Transport must have.
ip_transport(Descriptors, Context) ->
    Needed = [property("bcp/bncchar", {enum, "ip/rtp", 4}), property("threegup/interface", {enum, "ran", 1}),
              property("threegiptra/ipv4trans", choose), property("threegiptra/udport", choose)],
    [] = Needed -- find('PropertyParm', Descriptors),
    Chosen = [property("threegiptra/ipv4trans", {octets, <<192, 0, 2, 7>>}), property("threegiptra/udport", {integer, 4000})],
    Stream = #'StreamParms'{localControlDescriptor = #'LocalControlDescriptor'{propertyParms = Chosen}},
    #'AmmsReply'{terminationID = [termination({ephemeral, Context})],
                 terminationAudit = [{mediaDescriptor, #'MediaDescriptor'{streams = {oneStream, Stream}}}]}.

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, Error) -> io:format(standard_error, "~p~n", [Error]), count(syntax_errors, 1), reply.
handle_message_error(_, _, _) -> count(syntax_errors, 1), ok.
handle_unexpected_trans(_, _, _) -> ok.
