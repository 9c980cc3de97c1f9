%% An MSC Server on OTP megaco that audits each gateway that registers, runs whole calls on it, and checks each reply.
%% It prints its port, and at the end of its standard input its counts. What failed goes to standard error.
%% With `abort` it then aborts the gateway's link, and audits it again after its Communication Up.
%% It prints a line for each gateway that has recovered or failed.
-module(otp_controller).
-export([main/1]).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3, handle_trans_request/3,
         handle_unexpected_trans/3]).
-import(otp_mc, [termination/1, name/1, property/2, find/2, count/2]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

-define(NULL, ?megaco_null_context_id).
-define(ALL, ?megaco_all_context_id).

main([Encoding | Behaviour]) ->
    logger:set_primary_config(level, none),
    [ets:new(Table, [named_table, public]) || Table <- [counts, workers]],
    ok = megaco:start(),
    persistent_term:put(aborts, Behaviour =:= ["abort"]),
    io:format("~b~n", [otp_link:listen(otp_mc:open({deviceName, "otpmsc"}, ?MODULE, Encoding))]),
    otp_mc:print_counts([finished, failed, sent, received, syntax_errors, recovered, associations, other_ppids]).

handle_trans_request(Connection, _, [#'ActionRequest'{contextId = Context, commandRequests = [#'CommandRequest'{command = Command}]}]) ->
    count(received, 1),
    {discard_ack, [#'ActionReply'{contextId = Context, commandReply = [answer(Connection, Command)]}]}.

answer(Connection, {serviceChangeReq, #'ServiceChangeRequest'{terminationID = Ids, serviceChangeParms = Parameters}}) ->
    ets:insert(workers, {Connection, spawn(fun() -> exercise(Connection, Parameters) end)}),
    {serviceChangeReply, #'ServiceChangeReply'{
        terminationID = Ids, serviceChangeResult = {serviceChangeResParms, #'ServiceChangeResParm'{serviceChangeVersion = 2}}}};
answer(Connection, {notifyReq, #'NotifyRequest'{terminationID = Ids, observedEventsDescriptor = Observed}}) ->
    ets:lookup_element(workers, Connection, 2) ! Observed,
    {notifyReply, #'NotifyReply'{terminationID = Ids}}.

exercise(Connection, Parameters) ->
    put(connection, Connection),
    timer:sleep(100),
    try
        await_registered(),
        idle_audits(),
        go_on(Connection, Parameters)
    catch Class:Reason:Stack ->
        io:format(standard_error, "~p~n", [{Class, Reason, Stack}]),
        count(failed, 1),
        io:format("failed~n")
    end.

%% On a slow machine our reply may not have gone out yet.
await_registered() ->
    count(sent, 1),
    Audit = #'ActionRequest'{contextId = ?NULL, commandRequests = [audit(termination(root), nothing)]},
    case megaco:call(get(connection), [Audit], []) of
        {_, {error, #'ErrorDescriptor'{errorCode = 505}}} -> timer:sleep(100), await_registered();
        {_, {ok, _}} -> ok
    end.

go_on(_, #'ServiceChangeParm'{serviceChangeMethod = disconnected, serviceChangeReason = [Reason]}) ->
    true = lists:suffix("900", Reason),
    count(recovered, 1),
    io:format("recovered~n");
go_on(Connection, _) ->
    calls(),
    count(finished, 1),
    persistent_term:get(aborts) andalso otp_link:abort(Connection).

ask(Context, Commands) -> ask(#'ActionRequest'{contextId = Context, commandRequests = Commands}).

ask(Action) ->
    count(sent, 1),
    {2, {ok, Replies}} = megaco:call(get(connection), [Action], []),
    Replies.

must(Context, Commands) ->
    Replies = ask(Context, Commands),
    [] = errors(Replies),
    Replies.

errors(Replies) -> [Code || #'ErrorDescriptor'{errorCode = Code} <- find('ErrorDescriptor', Replies)].
states(Replies) -> [State || #'TerminationStateDescriptor'{serviceState = State} <- find('TerminationStateDescriptor', Replies)].
audited(Replies) -> [{Context, Id} || #'ActionReply'{contextId = Context} = Reply <- Replies, #'AuditResult'{terminationID = Id} <- find('AuditResult', Reply)].

command(Command) -> #'CommandRequest'{command = Command}.
audit(Id, What) -> command({auditValueRequest, #'AuditRequest'{terminationID = Id, auditDescriptor = descriptor(What)}}).

descriptor(nothing) -> #'AuditDescriptor'{};
descriptor(state) ->
    State = #'IndAudTerminationStateDescriptor'{propertyParms = [], serviceState = 'NULL'},
    #'AuditDescriptor'{auditPropertyToken = [{indAudMediaDescriptor, #'IndAudMediaDescriptor'{termStateDescr = State}}]};
descriptor(Token) -> #'AuditDescriptor'{auditToken = [Token]}.

idle_audits() ->
    [Root, Circuit, Group] = [termination(Id) || Id <- [root, {1, 1}, {2, all}]],
    [{?NULL, Root}] = audited(must(?NULL, [audit(Root, nothing)])),
    true = length(find('PackagesItem', must(?NULL, [audit(Root, packagesToken)]))) > 20,
    [inSvc] = states(must(?NULL, [audit(Circuit, state)])),
    [inSvc] = states(must(?NULL, [audit(Circuit, mediaToken)])),
    Joint = must(?NULL, [(audit(Group, state))#'CommandRequest'{wildcardReturn = 'NULL'}]),
    {[{?NULL, Group}], [inSvc]} = {audited(Joint), states(Joint)},
    Each = [{?NULL, termination({2, Slot})} || Slot <- lists:seq(1, 31)],
    Each = audited(must(?NULL, [audit(Group, state)])),
    [430] = errors(ask(?NULL, [audit(termination({900, 1}), state)])).

amm(Verb, Id, Descriptors) -> command({Verb, #'AmmRequest'{terminationID = [Id], descriptors = Descriptors}}).

media(Mode, Properties) ->
    Control = #'LocalControlDescriptor'{streamMode = Mode, propertyParms = Properties},
    {mediaDescriptor, #'MediaDescriptor'{streams = {oneStream, #'StreamParms'{localControlDescriptor = Control}}}}.

events(RequestId, Names) ->
    {eventsDescriptor, #'EventsDescriptor'{requestID = RequestId, eventList = [#'RequestedEvent'{pkgdName = name(Name)} || Name <- Names]}}.

signal(Name, Parameters) -> signal(#'Signal'{signalName = name(Name), sigParList = Parameters}).
signal(Signal) -> {signalsDescriptor, [{signal, Signal}]}.

user_plane(Interface) ->
    [property("bcp/bncchar", {enum, "ip/rtp", 4}), property("threegup/mode", {enum, "supp", 2}),
     property("threegup/upversions", {enum, "2", 2}), property("threegup/delerrsdu", {enum, "na", 3}),
     property("threegup/interface", Interface), property("threegup/initdir", {enum, "in", 1})].

add(Context, Id, Descriptors) ->
    [#'ActionReply'{contextId = Made} = Reply] = must(Context, [amm(addReq, Id, Descriptors)]),
    [#'AmmsReply'{terminationID = [Added]}] = find('AmmsReply', Reply),
    {Made, Added, find('PropertyParm', Reply)}.

%% The parameters' values of the next event with this request id and name.
observed(RequestId, Name) ->
    Wanted = name(Name),
    receive
        #'ObservedEventsDescriptor'{requestId = RequestId, observedEventLst = [#'ObservedEvent'{eventName = Wanted, eventParList = Parameters}]} ->
            [Value || #'EventParameter'{value = [Value]} <- Parameters]
    after 60000 -> error({no_notify, Name})
    end.

calls() ->
    Established = otp_mc:value({enum, "est", 1}),
    Transport = [property("threegiptra/ipv4trans", choose), property("threegiptra/udport", choose)],
    Chosen = [property("threegiptra/ipv4trans", {octets, <<198, 18, 0, 1>>}), property("threegiptra/udport", {integer, 20000})],
    {Context, Access, Chosen} = add(?megaco_choose_context_id, termination(choose),
        [media(sendRecv, user_plane({enum, "ran", 1}) ++ Transport), events(11, ["gb/bncchange", "g/cause"])]),
    [Established] = observed(11, "gb/bncchange"),
    {Context, Circuit, []} = add(Context, termination({1, 7}), [media(sendOnly, [property("tdmc/ec", {boolean, true})]), events(12, ["g/sc"])]),

    [{Context, Access}, {Context, Circuit}] = audited(must(Context, [audit(termination(all), nothing)])),
    [inSvc] = states(must(Context, [audit(Access, state)])),
    [{Context, Circuit}] = audited(must(?ALL, [audit(termination({1, all}), nothing)])),
    [{Context, Access}] = audited(must(?ALL, [audit(Access, nothing)])),

    must(Context, [amm(modReq, Circuit, [signal("cg/rt", [])])]),
    must(Context, [amm(modReq, Circuit, [signal(#'Signal'{signalName = name("an/apf"), duration = 5, notifyCompletion = [onTimeOut]})])]),
    [_Signal, _Method] = observed(12, "g/sc"),
    must(Context, [amm(modReq, Circuit, [media(sendRecv, []), {signalsDescriptor, []}])]),

    Request = <<16#20, 16#20, "v=0\r\nc=IN IP4 192.0.2.9\r\na=ipbcp:1 Request\r\nm=audio 4000 RTP/AVP 97\r\n">>,
    {Other, Network, []} = add(?megaco_choose_context_id, termination(choose),
        [media(sendRecv, [property("bt/tunopt", {enum, "1", 1}) | user_plane({enum, "cn", 2})]), events(13, ["bt/tind", "gb/bncchange"]),
         signal("bt/bit", [otp_mc:parameter("bit", 1, {octets, Request})])]),
    [Tunnelled] = observed(13, "bt/tind"),
    Octets = case Tunnelled of [4 | _] -> list_to_binary(Tunnelled); Hex -> binary:decode_hex(list_to_binary(Hex)) end,
    {_, _} = binary:match(Octets, <<"a=ipbcp:1 Accepted\r\nm=audio 20002 RTP/AVP 97">>),
    [Established] = observed(13, "gb/bncchange"),
    must(Context, [amm(moveReq, Network, [])]),
    [411] = errors(ask(Other, [audit(Network, nothing)])),
    Topology = [#'TopologyRequest'{terminationFrom = Access, terminationTo = Network, topologyDirection = isolate}],
    Topology = find('TopologyRequest', ask(#'ActionRequest'{contextId = Context, contextRequest = #'ContextRequest'{topologyReq = Topology}})),

    Subtract = command({subtractReq, #'SubtractRequest'{terminationID = [termination(all)]}}),
    [_, _, _] = find(statisticsDescriptor, must(Context, [amm(modReq, Network, [signal("gb/relbnc", [])]), Subtract])),
    [431] = errors(ask(?ALL, [audit(termination({1, all}), nothing)])).

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, _) -> count(syntax_errors, 1), reply.
handle_message_error(_, _, _) -> count(syntax_errors, 1), ok.
handle_unexpected_trans(_, _, _) -> ok.
