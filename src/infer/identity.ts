// Learns who a gateway is, how it reaches its MSC Server and registers there, and what it sends of its own accord.
import type { CapturedPath } from '../capture/payload.js';
import type { Encoding } from '../h248/codec.js';
import { MAX_VERSION, MIN_VERSION } from '../h248/limits.js';
import type { ServiceChangeParms } from '../h248/model/commands.js';
import { formatMid } from '../h248/model/mid.js';
import { isRoot, type TerminationId } from '../h248/model/termination-id.js';
import { valueText } from '../h248/model/values.js';
import { sameName } from '../mc/parameters.js';
import { procedureNames, PROCEDURES, type MixName } from '../mc/procedures.js';
import { gatewayProcedureOf, isDeparture, type ServiceChange } from '../mc/service-changes.js';
import { NO_PROFILE } from '../mgw/settings.js';
import { TRAITS } from '../net/transport.js';
import { formatUrl } from '../net/url.js';
import { MIN_RATE } from '../profile/plan/stage-times.js';
import { counted, formatDuration } from '../support/format.js';
import {
  byFrequency,
  commandsOf,
  hasWildcard,
  idsIn,
  type LearnedKey,
  type RecordedCommand,
  type RecordedGateway,
  type RecordedMessage,
} from './recording.js';

/** From here up, a port was probably chosen by the gateway's system. */
const FIRST_EPHEMERAL_PORT = 32_768;
/** The controller's commands provoke these events, so a mix does not send them. */
const PROVOKED = /^(?:g\/sc|GB\/|BT\/|ct\/|it\/)/i;

const seen = (path: string, value: unknown, comment = 'Seen.'): LearnedKey => ({
  path: path.split('.'),
  value,
  comment,
});

export function messagesFrom({ transactions }: RecordedGateway, side: 'gateway' | 'controller'): RecordedMessage[] {
  return transactions.flatMap(
    ({ isFromGateway, request, reply }) => (isFromGateway === (side === 'gateway') ? request : reply) ?? [],
  );
}

/** The gateway's own encoding or, if it never wrote, that of its controller. */
export function encodingOfGateway(gateway: RecordedGateway): Encoding {
  const own = messagesFrom(gateway, 'gateway');
  return byFrequency((own.length > 0 ? own : messagesFrom(gateway, 'controller')).map(({ encoding }) => encoding))[0]!;
}

function learnPointCodes({
  opc,
  dpc,
  networkIndicator,
  routingContext,
  networkAppearance,
}: CapturedPath): LearnedKey[] {
  if (opc === undefined || dpc === undefined) return [];
  const msc =
    opc === dpc
      ? seen('link.m3ua.mscPointCode', dpc ^ 1, `Guessed: both ends used ${dpc}, but they must differ.`)
      : seen('link.m3ua.mscPointCode', dpc);
  const others = Object.entries({ firstPointCode: opc, networkIndicator, routingContext, networkAppearance });
  return [msc, ...others.flatMap(([key, value]) => (value === undefined ? [] : seen(`link.m3ua.${key}`, value)))];
}

/** Gives the commonest path from the gateway to its controller. */
function pathOf(gateway: RecordedGateway): CapturedPath {
  const reversed = ({ source, destination, opc, dpc, ...rest }: CapturedPath = {}): CapturedPath => ({
    ...rest,
    source: destination,
    destination: source,
    opc: dpc,
    dpc: opc,
  });
  const own = messagesFrom(gateway, 'gateway').map(({ path }) => ({ ...path, stream: undefined }));
  return byFrequency(own.length > 0 ? own : messagesFrom(gateway, 'controller').map(({ path }) => reversed(path)))[0]!;
}

interface OwnChange {
  procedure: ServiceChange;
  services: ServiceChangeParms;
  termination: TerminationId;
}

export function changeIn({ asked }: RecordedCommand): OwnChange | undefined {
  const termination = asked?.kind === 'serviceChange' ? asked.terminations[0] : undefined;
  if (asked?.kind !== 'serviceChange' || termination === undefined) return undefined;
  const { services } = asked;
  const onCircuits = isDeparture(services.method) ? 'termination-out-of-service' : 'termination-restoration';
  const procedure = isRoot(termination) ? gatewayProcedureOf(services) : onCircuits;
  // Outside Mc, a gateway may register with reason 900.
  const isBoot = procedure === 'restoration' && (services.version ?? services.profile) !== undefined;
  return procedure && { procedure: isBoot ? 'register' : procedure, services, termination };
}

function learnRegistration(
  gateway: RecordedGateway,
  changes: OwnChange[],
  registration: OwnChange | undefined,
): LearnedKey[] {
  const messages = [...messagesFrom(gateway, 'gateway'), ...messagesFrom(gateway, 'controller')];
  const used = messages.reduce((highest, { message }) => Math.max(highest, message.version), MIN_VERSION);
  const reasons = Object.fromEntries(
    changes.flatMap(
      ({
        procedure,
        services: {
          reason: [given = ''],
        },
      }) => {
        const text = valueText(given).trim();
        return /^\d/.test(text) && text !== String(PROCEDURES[procedure].change[1])
          ? [[procedure, /^\d+$/.test(text) ? Number(text) : text]]
          : [];
      },
    ),
  );
  const ids = gateway.transactions.flatMap(({ actions }) => actions.flatMap(({ commands }) => commands.flatMap(idsIn)));
  const hasLongRoot = ids.some((id) => typeof id !== 'string' && isRoot(id) && id.id.length === 16);
  const common = [
    ...(hasLongRoot ? [seen('gateways.rootOctets', 8)] : []),
    ...(Object.keys(reasons).length > 0 ? [seen('gateways.reasons', reasons)] : []),
  ];
  if (!registration) {
    const profile =
      'Guessed: the recording has no registration. Ask which profile the MSC Server expects, or write none.';
    return [
      seen('gateways.version', used, 'Seen in the headers. Guessed: that the gateway offers no higher one.'),
      seen('gateways.profile', 'threegbicsn/2', profile),
      ...common,
    ];
  }
  const { version = used, profile = NO_PROFILE, timeStamp, address } = registration.services;
  const inRegistration = (key: string, value: unknown): LearnedKey =>
    seen(`gateways.${key}`, value, 'Seen in its registration.');
  return [
    inRegistration('version', Math.min(MAX_VERSION, Math.max(version, used))),
    inRegistration('profile', profile),
    ...(registration.procedure === 'warm-register' ? [inRegistration('boot', 'warm')] : []),
    ...(timeStamp ? [inRegistration('timeStamp', true)] : []),
    ...(address
      ? [inRegistration('serviceChangeAddress', address.kind === 'port' ? address.port : formatMid(address))]
      : []),
    ...common,
  ];
}

/** `own` are the commands that the gateway sent. `ownAddresses` are the IP addresses of this host. */
export function learnIdentity(
  gateway: RecordedGateway,
  own: RecordedCommand[],
  ownAddresses: readonly string[],
): LearnedKey[] {
  const path = pathOf(gateway);
  const { transport, source, destination } = path;
  const changes = own.flatMap((command) => changeIn(command) ?? []);
  const registrations = changes.filter(({ procedure }) => PROCEDURES[procedure].effect === 'registers');
  const registration = registrations.find(({ services }) => services.method === 'restart') ?? registrations[0];
  const keys: LearnedKey[] = [];
  if (transport && destination) {
    const comment =
      'Seen. Outside loopback, a run needs --allow-remote, with which you state that the system is yours to test.';
    keys.push(seen('target', formatUrl(destination, transport), comment));
  } else {
    keys.push({
      ...seen('target', 'udp://192.0.2.1:2944', "The recording has no addresses. Put your MSC Server's here."),
      isOff: true,
    });
    if (transport) keys.push(seen('transport', transport));
  }
  keys.push(seen('encoding', encodingOfGateway(gateway)), ...learnPointCodes(path));
  keys.push(seen('gateways.count', 1, 'For more gateways, put {n} in the MID and give each an address or a port.'));
  keys.push(
    gateway.mid
      ? seen('gateways.mid', formatMid(gateway.mid))
      : seen('gateways.mid', undefined, 'The gateway never wrote, so its MID is unknown.'),
  );
  if (source) {
    const isOwn = ownAddresses.includes(source.ip);
    const comment = isOwn
      ? 'Seen.'
      : 'Seen, but this host lacks the address. If the MSC Server insists on it, add it to the host and remove the #.';
    keys.push({ ...seen('gateways.addresses', source.ip, comment), isOff: !isOwn });
    const address = registration?.services.address;
    const port =
      (transport && !TRAITS[transport].hasConnections && address && 'port' in address && address.port) || source.port;
    const isChosen = port === source.port && port >= FIRST_EPHEMERAL_PORT;
    const why = isChosen
      ? 'Seen, but probably not fixed.'
      : port === source.port
        ? 'Seen.'
        : `Seen as its ServiceChangeAddress. It sent from port ${source.port}.`;
    keys.push({ ...seen('gateways.ports', port, why), isOff: isChosen });
  }
  return [...keys, ...learnRegistration(gateway, changes, registration)];
}

/** Lists the entries of a mix that a command stands for. An outage takes two arrivals: one to begin it and one to end it. */
function mixNamesOf(command: RecordedCommand): MixName<'mgw'>[] {
  const { asked, name } = command;
  if (asked?.kind === 'notify') {
    const event = asked.observedEvents.events[0]?.name ?? '';
    if (PROVOKED.test(event)) return [];
    const [procedure = /^(?:dd|tonedet)\//i.test(event) ? 'notify-dtmf' : 'notify'] = procedureNames((each) =>
      sameName(each.event ?? ' ', event),
    );
    return [...(PROCEDURES[procedure].mix ?? [])] as MixName<'mgw'>[];
  }
  if (asked?.kind === 'auditValue') return ['audit-value'];
  const procedure = changeIn(command)?.procedure;
  if (procedure === 'termination-out-of-service')
    return Array<MixName<'mgw'>>(2).fill(hasWildcard(name) ? 'trunk-flap' : 'circuit-flap');
  if (procedure === 'lock' || procedure === 'failure') return [procedure, procedure];
  return procedure && PROCEDURES[procedure].side === 'mgw'
    ? ([...(PROCEDURES[procedure].mix ?? [])] as MixName<'mgw'>[])
    : [];
}

export function learnTraffic({ transactions }: RecordedGateway): LearnedKey[] {
  const names = transactions
    .filter(({ isFromGateway }) => isFromGateway)
    .flatMap((each) => commandsOf(each).slice(0, 1).flatMap(mixNamesOf));
  // Every run begins with a registration anyway.
  const boot = names.findIndex((name) => name.endsWith('register'));
  if (boot >= 0) names.splice(boot, 1);
  const duration = '30s';
  if (names.length === 0) {
    const comment =
      'Seen: it sent nothing of its own accord, so it registers and then only answers. With --rate it registers again and again.';
    return [seen('stages', [{ rate: 0, duration }], comment)];
  }
  const mix: Record<string, number> = {};
  for (const name of names) mix[name] = (mix[name] ?? 0) + 1;
  const times = transactions.flatMap(({ request, reply }) => (request ?? reply)!.seconds ?? []).sort((a, b) => a - b);
  const span = times.length > 1 ? times.at(-1)! - times[0]! : 0;
  const rate = span > 0 ? Math.max(MIN_RATE, Number((names.length / Math.max(span, 1)).toPrecision(2))) : 1;
  const basis =
    span > 0
      ? `Seen: ${counted(names.length, 'such request')} in ${formatDuration(1000 * span)}.`
      : 'Guessed: the recording has no times.';
  return [
    seen('mix', mix, "Seen: the gateway's own requests, apart from its first boot and those that calls provoke."),
    seen('stages', [{ rate, duration }], `${basis} --rate and --duration replace this.`),
  ];
}
