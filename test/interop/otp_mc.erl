%% Mc names and values for programs on OTP megaco. Its text codec takes names as they are, but its native BER needs
%% the numbers and the inner wrapping, so both spellings are given here, apart from mcstorm's own registry.
-module(otp_mc).
-export([open/3, termination/1, name/1, property/2, parameter/3, value/1, find/2, count/2, print_counts/1]).

-include_lib("megaco/include/megaco.hrl").
-include_lib("megaco/include/megaco_message_v2.hrl").

%% Starts a user that speaks version 2, and gives its receive handle.
open(Mid, Module, Encoding) ->
    persistent_term:put(is_ber, Encoding =:= "native_ber"),
    ok = megaco:start_user(Mid, [{user_mod, Module}, {user_args, []}, {protocol_version, 2}, {strict_version, false},
                                 {min_trans_id, rand:uniform(1 bsl 30)}]),
    {Codec, Config} = otp_set:codec(list_to_atom(Encoding)),
    (megaco:user_info(Mid, receive_handle))#megaco_receive_handle{encoding_mod = Codec, encoding_config = Config, protocol_version = 2}.

either(Text, Binary) ->
    case persistent_term:get(is_ber) of true -> Binary; false -> Text end.

termination(root) -> termination(["root"], [], 16#ffffffff);
termination(choose) -> termination(["$"], [[16#5c]], 16#20000000);
termination(all) -> termination(["*"], [[16#df]], 0);
termination({ephemeral, N}) -> termination(["ephemeral_" ++ integer_to_list(N)], [], 16#20000000 + N);
termination({Pcm, all}) -> termination(["tdm_" ++ integer_to_list(Pcm), "*"], [[16#c4]], 16#40000000 + 32 * Pcm);
termination({Pcm, Slot}) -> termination(["tdm_" ++ integer_to_list(Pcm), integer_to_list(Slot)], [], 16#40000000 + 32 * Pcm + Slot).

termination(Levels, Wildcards, Id) ->
    either(#megaco_term_id{contains_wildcards = Wildcards =/= [], id = Levels}, {'TerminationID', Wildcards, binary_to_list(<<Id:32>>)}).

name(Text) ->
    {Package, Item} = maps:get(Text, #{
        "bcp/bncchar" => {16#1e, 1}, "threegup/mode" => {16#2f, 1}, "threegup/upversions" => {16#2f, 2},
        "threegup/delerrsdu" => {16#2f, 3}, "threegup/interface" => {16#2f, 4}, "threegup/initdir" => {16#2f, 5},
        "threegiptra/ipv4trans" => {16#83, 1}, "threegiptra/udport" => {16#83, 3}, "tdmc/ec" => {16#0d, 8},
        "bt/tunopt" => {16#22, 1}, "bt/tind" => {16#22, 1}, "bt/bit" => {16#22, 1}, "gb/bncchange" => {16#21, 1},
        "gb/relbnc" => {16#21, 3}, "g/cause" => {1, 1}, "g/sc" => {1, 2}, "cg/rt" => {7, 16#31}, "an/apf" => {16#1d, 1}}),
    either(Text, [0, Package, 0, Item]).

value({enum, Text, Number}) -> either(Text, [16#0a, 1, Number]);
value({integer, N}) when N >= 128, N < 32768 -> either(integer_to_list(N), [2, 2, N div 256, N rem 256]);
value({boolean, true}) -> either("on", [1, 1, 255]);
value({octets, Bytes}) when byte_size(Bytes) < 128 ->
    either(string:lowercase(binary_to_list(binary:encode_hex(Bytes))), [4, byte_size(Bytes) | binary_to_list(Bytes)]).

property(Name, choose) -> #'PropertyParm'{name = name(Name), value = either(["$"], [])};
property(Name, Value) -> #'PropertyParm'{name = name(Name), value = [value(Value)]}.

parameter(Text, Id, Value) -> #'SigParameter'{sigParameterName = either(Text, [0, Id]), value = [value(Value)]}.

%% Every tuple with this tag, however deep it lies.
find(Tag, Term) when is_tuple(Term), element(1, Term) =:= Tag -> [Term];
find(Tag, Term) when is_tuple(Term) -> find(Tag, tuple_to_list(Term));
%% OTP's text parser makes an improper list of some messages.
find(Tag, [Head | Tail]) -> find(Tag, Head) ++ find(Tag, Tail);
find(_, _) -> [].

count(Name, Step) -> ets:update_counter(counts, Name, Step, {Name, 0}).

%% Waits for the end of standard input first.
print_counts(Names) ->
    eof = io:get_line(""),
    io:format("{~s}~n", [lists:join(",", [io_lib:format("\"~s\":~b", [Name, count(Name, 0)]) || Name <- Names])]),
    halt().
