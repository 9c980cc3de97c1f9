%% Puts OTP megaco on the transport that `-link udp|tcp|sctp` names. TCP is megaco_tcp. OTP has no megaco transport for
%% SCTP, so this is one on gen_sctp. It counts `associations`, the `most_associations` at once, and `other_ppids` than 7.
-module(otp_link).
-export([listen/1, connect/2, abort/1, send_message/2]).
-import(otp_mc, [count/2]).

-include_lib("kernel/include/inet_sctp.hrl").
-include_lib("megaco/include/megaco.hrl").

-define(LOOPBACK, {127, 0, 0, 1}).
-define(PPID, 7).

transport() ->
    case init:get_argument(link) of {ok, [[Name]]} -> list_to_atom(Name); error -> udp end.

%% Gives the port.
listen(Handle) -> listen(transport(), Handle).

listen(udp, Handle) ->
    {Socket, _} = open_udp(Handle),
    element(2, inet:port(Socket));
listen(tcp, Handle) ->
    %% megaco_tcp does not tell which port it was given.
    {ok, Probe} = gen_tcp:listen(0, [{ip, ?LOOPBACK}]),
    {ok, Port} = inet:port(Probe),
    ok = gen_tcp:close(Probe),
    {ok, Transport} = megaco_tcp:start_transport(),
    Options = [{ip, ?LOOPBACK}, {backlog, 1024}, {nodelay, true}],
    ok = megaco_tcp:listen(Transport, [{port, Port}, {receive_handle, using(megaco_tcp, Handle)}, {tcp_options, Options}]),
    Port;
listen(sctp, Handle) ->
    Socket = open_sctp(),
    ok = gen_sctp:listen(Socket, 1024),
    serve(Socket, Handle),
    element(2, inet:port(Socket)).

%% Gives what megaco:connect needs: the receive handle, the send handle and the control process.
connect(Handle, Port) -> connect(transport(), Handle, Port).

connect(udp, Handle, Port) ->
    {Socket, Control} = open_udp(Handle),
    {using(megaco_udp, Handle), megaco_udp:create_send_handle(Socket, ?LOOPBACK, Port), Control};
connect(tcp, Handle, Port) ->
    {ok, Transport} = megaco_tcp:start_transport(),
    Own = using(megaco_tcp, Handle),
    {ok, Socket, Control} = megaco_tcp:connect(Transport, [{host, ?LOOPBACK}, {port, Port}, {receive_handle, Own}]),
    {Own, Socket, Control};
connect(sctp, Handle, Port) ->
    Socket = open_sctp(),
    {ok, #sctp_assoc_change{state = comm_up, assoc_id = Id}} = gen_sctp:connect(Socket, ?LOOPBACK, Port, []),
    Control = control(),
    serve(Socket, Handle, #{Id => Control}),
    {using(?MODULE, Handle), {Socket, Id}, Control}.

%% Ends the link of a megaco connection with RST or ABORT.
abort(Connection) ->
    [Link, Control] = [megaco:conn_info(Connection, Item) || Item <- [send_handle, control_pid]],
    ok = megaco:disconnect(Connection, aborted),
    case Link of
        {Socket, Id} -> ok = gen_sctp:abort(Socket, #sctp_assoc_change{assoc_id = Id}), exit(Control, kill);
        Socket -> ok = inet:setopts(Socket, [{linger, {true, 0}}]), gen_tcp:close(Socket)
    end.

send_message({Socket, Id}, Bytes) ->
    gen_sctp:send(Socket, #sctp_sndrcvinfo{assoc_id = Id, stream = 0, ppid = ?PPID}, Bytes).

using(Module, Handle) -> Handle#megaco_receive_handle{send_mod = Module}.

open_udp(Handle) ->
    {ok, Transport} = megaco_udp:start_transport(),
    %% With megaco's own reuseaddr, the kernel may give two gateways one port.
    Udp = [{ip, ?LOOPBACK}, {recbuf, 4194304}, {reuseaddr, false}],
    Options = [{port, 0}, {receive_handle, using(megaco_udp, Handle)}, {udp_options, Udp}],
    {ok, Socket, Control} = megaco_udp:open(Transport, Options),
    {Socket, Control}.

open_sctp() ->
    Buffers = [{recbuf, 4194304}, {sndbuf, 4194304}, {buffer, 65536}],
    {ok, Socket} = gen_sctp:open([{ip, ?LOOPBACK}, {port, 0}, binary, {active, false}, {sctp_nodelay, true} | Buffers]),
    Socket.

%% megaco forgets a connection when its control process ends.
control() -> spawn(fun() -> receive stop -> ok end end).

serve(Socket, Handle) -> serve(Socket, Handle, #{}).

serve(Socket, Handle, Controls) ->
    ok = gen_sctp:controlling_process(Socket, spawn(fun() -> loop(Socket, using(?MODULE, Handle), Controls) end)),
    ok = inet:setopts(Socket, [{active, true}]).

loop(Socket, Handle, Controls) ->
    receive
        {sctp, _, _, _, {_, #sctp_assoc_change{state = comm_up, assoc_id = Id}}} ->
            count(associations, 1),
            count(most_associations, max(0, map_size(Controls) + 1 - count(most_associations, 0))),
            loop(Socket, Handle, Controls#{Id => control()});
        {sctp, _, _, _, {_, #sctp_assoc_change{assoc_id = Id}}} when is_map_key(Id, Controls) ->
            maps:get(Id, Controls) ! stop,
            loop(Socket, Handle, maps:remove(Id, Controls));
        {sctp, _, _, _, {[#sctp_sndrcvinfo{assoc_id = Id, ppid = Ppid}], Bytes}} when is_binary(Bytes) ->
            Ppid =:= ?PPID orelse count(other_ppids, 1),
            megaco:receive_message(Handle, maps:get(Id, Controls), {Socket, Id}, Bytes),
            loop(Socket, Handle, Controls);
        _ ->
            loop(Socket, Handle, Controls)
    end.
