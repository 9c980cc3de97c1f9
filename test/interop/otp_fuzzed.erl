%% An MSC Server on Erlang/OTP megaco to fuzz: it takes any request, and audits each gateway that registers.
%%
%%   otp_fuzzed:main([Encoding, Port, Bug])    Bug is none, delay, audit_reply or notify_hang
%%
%% It prints its UDP port, and stops at the end of its standard input.
-module(otp_fuzzed).
-export([main/1]).
-export([handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3, handle_trans_request/3,
         handle_trans_ack/4, handle_unexpected_trans/3, handle_trans_request_abort/4, handle_segment_reply/5]).
-import(otp_mc, [find/2]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

-define(MID, {deviceName, "otpmsc"}).

main([Encoding, Port, Bug]) ->
    logger:set_primary_config(level, none),
    persistent_term:put(bug, Bug),
    persistent_term:put(is_ber, Encoding =:= "native_ber"),
    register(core, spawn(fun core/0)),
    ok = megaco:start(),
    ok = megaco:start_user(?MID, [{user_mod, ?MODULE}, {user_args, []}, {protocol_version, 2}, {strict_version, false}]),
    {Codec, Config} = otp_set:codec(list_to_atom(Encoding)),
    Handle = (megaco:user_info(?MID, receive_handle))#megaco_receive_handle{
        encoding_mod = Codec, encoding_config = Config, send_mod = megaco_udp, protocol_version = 2},
    {ok, Transport} = megaco_udp:start_transport(),
    %% The receive buffer is left as small as Erlang makes it.
    Options = [{port, list_to_integer(Port)}, {receive_handle, Handle}, {udp_options, [{ip, {127, 0, 0, 1}}]}],
    {ok, Socket, _} = megaco_udp:open(Transport, Options),
    io:format("~b~n", [element(2, inet:port(Socket))]),
    eof = io:get_line(""),
    halt().

%% Every request passes through this one process, as it would through an application's server.
core() ->
    receive {From, Actions} -> (catch misbehave(persistent_term:get(bug), Actions)), From ! done end,
    core().

misbehave("delay", Actions) ->
    [halt(70) || #'ServiceChangeParm'{serviceChangeDelay = 16#ffffffff} <- find('ServiceChangeParm', Actions)];
misbehave("notify_hang", Actions) ->
    [timer:sleep(infinity) || #'ObservedEventsDescriptor'{observedEventLst = Events} <- find('ObservedEventsDescriptor', Actions),
                              length(Events) > 8];
misbehave(_, _) -> ok.

handle_trans_request(Connection, _, Actions) ->
    core ! {self(), Actions},
    receive done -> ok end,
    {discard_ack, [#'ActionReply'{contextId = Context, commandReply = [answer(Connection, Command) || #'CommandRequest'{command = Command} <- Commands]}
                   || #'ActionRequest'{contextId = Context, commandRequests = Commands} <- Actions]}.

%% An unknown command makes this fail, and megaco then answers with error 500.
answer(Connection, {serviceChangeReq, #'ServiceChangeRequest'{terminationID = Ids, serviceChangeParms = Parameters}}) ->
    element(2, Parameters) =:= restart andalso spawn(fun() -> audit(Connection) end),
    {serviceChangeReply, #'ServiceChangeReply'{terminationID = Ids, serviceChangeResult = {serviceChangeResParms, #'ServiceChangeResParm'{}}}};
answer(_, {notifyReq, #'NotifyRequest'{terminationID = Ids}}) ->
    {notifyReply, #'NotifyReply'{terminationID = Ids}}.

audit(Connection) ->
    timer:sleep(20),
    Audit = #'AuditRequest'{terminationID = otp_mc:termination({1, 1}), auditDescriptor = #'AuditDescriptor'{auditToken = [mediaToken]}},
    Action = #'ActionRequest'{contextId = ?megaco_null_context_id, commandRequests = [#'CommandRequest'{command = {auditValueRequest, Audit}}]},
    Result = (catch megaco:call(Connection, [Action], [{request_timer, 1000}])),
    [halt(71) || persistent_term:get(bug) =:= "audit_reply", {_, {ok, Replies}} <- [Result],
                 #'TerminationStateDescriptor'{serviceState = test} <- find('TerminationStateDescriptor', Replies)].

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
handle_syntax_error(_, _, _) -> reply.
handle_message_error(_, _, _) -> ok.
handle_trans_ack(_, _, _, _) -> ok.
handle_unexpected_trans(_, _, _) -> ok.
handle_trans_request_abort(_, _, _, _) -> ok.
handle_segment_reply(_, _, _, _, _) -> ok.
