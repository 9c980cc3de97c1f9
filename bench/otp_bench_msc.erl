%% The least that a controller on OTP megaco can do: it accepts every ServiceChange and Notify, and keeps no state.
%% It prints its port, and stops at the end of its standard input.
-module(otp_bench_msc).
-export([main/1]).
-export([handle_connect/2, handle_disconnect/3, handle_trans_request/3]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

main([Encoding]) ->
    logger:set_primary_config(level, none),
    ets:new(counts, [named_table, public]),
    ok = megaco:start(),
    io:format("~b~n", [otp_link:listen(otp_mc:open({deviceName, "otpmsc"}, ?MODULE, Encoding))]),
    otp_mc:print_counts([]).

handle_trans_request(_, _, [#'ActionRequest'{contextId = Context, commandRequests = [#'CommandRequest'{command = Command}]}]) ->
    {discard_ack, [#'ActionReply'{contextId = Context, commandReply = [answer(Command)]}]}.

answer({serviceChangeReq, #'ServiceChangeRequest'{terminationID = Ids}}) ->
    Result = {serviceChangeResParms, #'ServiceChangeResParm'{serviceChangeVersion = 2}},
    {serviceChangeReply, #'ServiceChangeReply'{terminationID = Ids, serviceChangeResult = Result}};
answer({notifyReq, #'NotifyRequest'{terminationID = Ids}}) ->
    {notifyReply, #'NotifyReply'{terminationID = Ids}}.

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
