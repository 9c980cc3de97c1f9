// The calls that the MSC Server can make. Between them they use every call procedure.
import type { Descriptor } from '../../h248/model/commands.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import { decodeIpbcp, encodeIpbcp } from '../../mc/ipbcp.js';
import { octetsOf, parameter } from '../../mc/parameters.js';
import type { ProcedureName } from '../../mc/procedures.js';
import type { Script } from '../../mc/script.js';
import type { Call, CallKind } from './call.js';
import {
  control,
  event,
  ipTransport,
  media,
  modify,
  signals,
  SPEECH_CIRCUIT,
  speechCodec,
  subtract,
  userPlane,
  type Service,
} from './call-requests.js';

/** The far ends of bearers. Nothing is ever sent to them. */
const RADIO_CONTROLLER = [parameter('threegiptra/ipv4trans', 'C0000263'), parameter('threegiptra/UDport', '40000')];
const FAR_GATEWAY = { ip: '192.0.2.98', port: 40_000 };
const FAR_ATM_ADDRESS = [parameter('annexc/NSAP', '49'.padEnd(40, '1')), parameter('annexc/BIR', '00000001')];

const BEARER_CHANGE = event('GB/BNCChange');
const ESTABLISH = { name: 'GB/EstBNC', parameters: [] };

function* change(
  call: Call,
  procedure: ProcedureName,
  termination: TerminationId,
  ...descriptors: Descriptor[]
): Script {
  yield* call.step(procedure, { commands: [modify(termination, ...descriptors)] });
}

function* reserveCircuit(call: Call, index: number, isApart = false): Script<{ id: TerminationId; contextId: number }> {
  const descriptors = [
    media(control('sendOnly', [SPEECH_CIRCUIT, parameter('tdmc/ec', 'on')])),
    call.arm(event('dd/std', parameter('tl', '*'))),
  ];
  return yield* call.add('reserve-circuit', call.circuit(index), descriptors, { isApart });
}

function* ringAndAnswer(call: Call, circuit: TerminationId): Script {
  yield* change(call, 'send-tone', circuit, signals({ name: 'cg/rt', parameters: [] }));
  yield* change(call, 'stop-tone', circuit, signals());
  yield* change(call, 'change-through-connection', circuit, media(control('sendReceive')));
  yield* call.hold();
}

function* releaseBearers(call: Call, bearers: TerminationId[], others: TerminationId[]): Script {
  const release = signals({ name: 'GB/RelBNC', parameters: [parameter('Generalcause', 'NR')] });
  yield* call.release([...bearers.map((bearer) => modify(bearer, release)), ...[...bearers, ...others].map(subtract)]);
}

/** A call from the radio network over IP to a circuit. */
function radioCall(service: Service): CallKind {
  function* script(call: Call): Script {
    const descriptors = [ipTransport(service, call.association.server.settings.realm), call.arm(BEARER_CHANGE)];
    const access = yield* call.add('prepare-ip-transport', '$', descriptors);
    // In transparent mode no initialisation tells the gateway where the radio controller is.
    if (service === 'transparentData')
      yield* change(call, 'modify-ip-transport-address', access.id, media(control('sendReceive', RADIO_CONTROLLER)));
    const circuit = yield* reserveCircuit(call, 0);
    yield* ringAndAnswer(call, circuit.id);
    yield* call.release([subtract(access.id), subtract(circuit.id)]);
  }
  return { circuits: 1, script };
}

/** A call from a circuit to another gateway over IP. Either end can set the bearer up through the tunnel. */
function tunnelCall(origin: 'here' | 'farEnd'): CallKind {
  function* script(call: Call): Script {
    const circuit = yield* reserveCircuit(call, 0);
    const tunnelled = (type: 'Request' | 'Accepted'): Descriptor =>
      signals({ name: 'BT/BIT', parameters: [parameter('BIT', encodeIpbcp(type, FAR_GATEWAY))] });
    const properties = [
      ...userPlane('CN', 'IP/RTP', origin === 'here' ? 'out' : 'in'),
      parameter('BT/TunOpt', origin === 'here' ? '2' : '1'),
    ];
    const stream = media({ ...control('sendReceive', properties), local: speechCodec(), remote: speechCodec() });
    const descriptors = [
      stream,
      call.arm(BEARER_CHANGE, event('BT/TIND')),
      origin === 'here' ? signals(ESTABLISH) : tunnelled('Request'),
    ];
    const bearer = yield* call.add(origin === 'here' ? 'establish-bearer' : 'prepare-bearer', '$', descriptors);
    const type = decodeIpbcp(octetsOf((yield* call.expect('BT/TIND')).parameters, 'BIT') ?? '')?.type;
    if (type !== (origin === 'here' ? 'Request' : 'Accepted')) call.fail(`the tunnel brought ${type ?? 'no IPBCP'}`);
    if (origin === 'here') yield* change(call, 'tunnel-information-down', bearer.id, tunnelled('Accepted'));
    yield* call.expect('GB/BNCChange');
    yield* ringAndAnswer(call, circuit.id);
    yield* releaseBearers(call, [bearer.id], [circuit.id]);
  }
  return { circuits: 1, script };
}

/** A call from the radio network to another gateway, both over ATM. */
function* atmCall(call: Call): Script {
  const prepared = media({
    ...control('sendReceive', userPlane('RAN', 'Aal2', 'in')),
    local: speechCodec(parameter('annexc/NSAP'), parameter('annexc/BIR')),
  });
  const access = yield* call.add('prepare-bearer', '$', [prepared, call.arm(BEARER_CHANGE)]);
  const established = media({
    ...control('sendReceive', userPlane('CN', 'Aal2', 'out')),
    remote: speechCodec(...FAR_ATM_ADDRESS),
  });
  const network = yield* call.add('establish-bearer', '$', [established, call.arm(BEARER_CHANGE), signals(ESTABLISH)]);
  yield* call.expect('GB/BNCChange');
  yield* call.expect('GB/BNCChange');
  yield* call.hold();
  yield* releaseBearers(call, [network.id], [access.id]);
}

/** A call between two circuits, with an announcement, a Move from another context, one-way flow and a digit. */
function* circuitCall(call: Call): Script {
  const first = yield* reserveCircuit(call, 0);
  const announcement = signals({
    name: 'an/apf',
    parameters: [parameter('an', '1')],
    duration: 10,
    notifyCompletion: ['onTimeOut'],
  });
  yield* change(call, 'play-announcement', first.id, call.arm(event('g/sc')), announcement);
  yield* call.expect('g/sc');
  const second = yield* reserveCircuit(call, 1, true);
  yield* call.step('move', { commands: [{ kind: 'move', terminations: [second.id], descriptors: [] }] });
  call.contexts.delete(second.contextId);
  yield* call.step('change-flow-direction', {
    context: { topology: [{ from: first.id, to: second.id, direction: 'oneway' }] },
  });
  yield* change(call, 'send-dtmf', second.id, signals({ name: 'dg/d5', parameters: [] }));
  yield* call.hold();
  yield* call.release([subtract('*')]);
}

export const CALLS = {
  call: radioCall('speech'),
  'call-text-telephony': radioCall('textTelephony'),
  'call-multimedia': radioCall('multimedia'),
  'call-data': radioCall('anchorData'),
  'call-non-anchor-data': radioCall('nonAnchorData'),
  'call-transparent-data': radioCall('transparentData'),
  'call-tunnel-out': tunnelCall('here'),
  'call-tunnel-in': tunnelCall('farEnd'),
  'call-atm': { circuits: 0, script: atmCall },
  'call-circuits': { circuits: 2, script: circuitCall },
} satisfies Record<string, CallKind>;

export type CallName = keyof typeof CALLS;
