// Learns what a gateway accepts and what it answers: audits, realms, packages and codecs.
import { CODECS } from '../h248/codecs.js';
import { ErrorCode } from '../h248/error-codes.js';
import { EncodeError } from '../h248/errors.js';
import { parseIp4, parseIp6 } from '../h248/ip-address.js';
import type { Audit, AuditToken } from '../h248/model/audit.js';
import type { Descriptor, ReplyDescriptor } from '../h248/model/commands.js';
import type { RequestedEvent, SignalRequest } from '../h248/model/events.js';
import { streamsOf, type PropertyGroup, type StreamParms, type TerminationState } from '../h248/model/media.js';
import { NULL_CONTEXT } from '../h248/model/message.js';
import { ROOT } from '../h248/model/termination-id.js';
import { valueText, type Parameter } from '../h248/model/values.js';
import { MC_REGISTRY, type ItemKind } from '../h248/packages/registry.js';
import { named, octetsOf, parameter } from '../mc/parameters.js';
import type { Target } from '../mc/terminations.js';
import { isComputed, isOpen } from '../mgw/commands/choose.js';
import { kindsIn, mediaWith } from '../mgw/commands/describe.js';
import { formatsOf, isCodec } from '../mgw/commands/sdp.js';
import type { TerminationClass } from '../mgw/settings.js';
import { entryOf } from '../support/maps.js';
import { byFrequency, type LearnedKey, type RecordedCommand } from './recording.js';

const CLASS_NAMES = { root: 'ROOT', circuit: 'circuits', ephemeral: 'ephemeral terminations' } as const;
const UNKNOWN_ITEM: (number | undefined)[] = [
  ErrorCode.unknownPackage,
  ErrorCode.noSuchProperty,
  ErrorCode.noSuchEvent,
  ErrorCode.noSuchSignal,
];
const MAX_PROPERTIES = 64;

export function askedDescriptors({ asked }: RecordedCommand): Descriptor[] {
  return asked && 'descriptors' in asked ? asked.descriptors : [];
}

export function streamIn(descriptors: readonly ReplyDescriptor[]): StreamParms & { id?: number } {
  return streamsOf(descriptors.find((each) => each.kind === 'media') ?? {})[0] ?? {};
}

function stateIn(descriptors: readonly ReplyDescriptor[]): TerminationState | undefined {
  return descriptors.find((each) => each.kind === 'media')?.terminationState;
}

/** Lists the properties of TerminationState, LocalControl and Local. */
export function propertiesIn(descriptors: readonly ReplyDescriptor[]): Parameter[] {
  const { localControl, local = [] } = streamIn(descriptors);
  return [stateIn(descriptors)?.properties ?? [], localControl?.properties ?? [], ...local].flat();
}

export function auditIn(command: RecordedCommand): Audit | undefined {
  const { asked } = command;
  return asked && 'audit' in asked ? asked.audit : askedDescriptors(command).find((each) => each.kind === 'audit');
}

function textOfDescriptors(descriptors: ReplyDescriptor[]): string | undefined {
  const commands = [{ kind: 'auditValue' as const, termination: ROOT, descriptors }];
  try {
    const bytes = CODECS.text.encodeTransaction({
      kind: 'reply',
      id: 1,
      actions: [{ contextId: NULL_CONTEXT, commands }],
    });
    return /ROOT \{ (.*) \} \} \}/.exec(
      Buffer.from(bytes)
        .toString('latin1')
        .replace(/\s*\n\s*/g, ' '),
    )?.[1];
  } catch (error) {
    if (error instanceof EncodeError) return undefined;
    throw error;
  }
}

/** Gives each property the value that it had most often. */
function usualProperties(all: Parameter[]): Parameter[] {
  const usual = new Map<string, Parameter>();
  for (const each of byFrequency(all)) entryOf(usual, each.name.toLowerCase(), () => each);
  return [...usual.values()].filter(({ name }) => !isComputed(name)).slice(0, MAX_PROPERTIES);
}

/** Finds the descriptors that terminations of one class have before the controller sets any. */
function usualDescriptors(commands: RecordedCommand[]): ReplyDescriptor[] {
  /** For each termination, the properties and descriptors that the controller has set. */
  const set = new Map<string, Set<string>>();
  const [state, control]: [Parameter[], Parameter[]] = [[], []];
  const idleMedia: ReplyDescriptor[][] = [];
  const whole: ReplyDescriptor[] = [];
  const kinds = new Set<AuditToken>();
  for (const command of commands) {
    const { kind, name, contextId, descriptors } = command;
    const [asked, audit] = [askedDescriptors(command), auditIn(command)];
    // The commands of a call that began before the recording are unknown, so its properties say nothing.
    const isKnown = kind === 'add' || contextId === NULL_CONTEXT || set.has(name.toLowerCase());
    const own = isKnown ? entryOf(set, name.toLowerCase(), () => new Set<string>()) : undefined;
    for (const each of asked) own?.add(each.kind);
    for (const each of propertiesIn(asked)) if (!isOpen(each)) own?.add(each.name.toLowerCase());
    const unset = (properties: Parameter[] = []): Parameter[] =>
      properties.filter((each) => own?.has(each.name.toLowerCase()) === false);
    state.push(...unset(stateIn(descriptors)?.properties));
    control.push(...unset(streamIn(descriptors).localControl?.properties));
    if (audit?.tokens?.includes('media') && own?.has('media') === false) idleMedia.push(descriptors);
    if (audit && kind === 'auditValue') for (const each of kindsIn(audit)) kinds.add(each);
    for (const each of audit?.items?.length ? [] : descriptors)
      if (
        each.kind === 'packages' ||
        each.kind === 'statistics' ||
        (each.kind === 'events' && contextId === NULL_CONTEXT && !own?.has('events'))
      )
        whole.push(
          each.kind === 'statistics'
            ? { ...each, statistics: each.statistics.map((statistic) => ({ name: statistic.name })) }
            : each,
        );
    const wantsStatistics = audit ? audit.tokens?.includes('statistics') : kind === 'subtract' && command.asked;
    if (wantsStatistics && !descriptors.some((each) => each.kind === 'statistics'))
      whole.push({ kind: 'statistics', statistics: [] });
    if (kind === 'subtract') set.delete(name.toLowerCase());
  }
  const [idle = []] = byFrequency(idleMedia);
  const { id, localControl } = streamIn(idle);
  const terminationState = {
    properties: usualProperties(state),
    eventBufferControl: stateIn(idle)?.eventBufferControl,
  };
  const stream = { localControl: { ...localControl, properties: usualProperties(control) } };
  const hasState = terminationState.properties.length > 0 || terminationState.eventBufferControl !== undefined;
  const media = { kind: 'media' as const, terminationState: hasState ? terminationState : undefined };
  const usual: ReplyDescriptor[] = [];
  if (localControl ?? stream.localControl.properties[0]) usual.push(mediaWith(stream, id, media.terminationState));
  else if (hasState) usual.push(media);
  kinds.delete('media');
  kinds.delete('packages');
  for (const kind of ['events', 'packages', 'statistics'] as const) {
    const [commonest] = byFrequency(whole.filter((each) => each.kind === kind));
    if (commonest?.kind === 'statistics' && commonest.statistics.length === 0) kinds.add(kind);
    else if (commonest && usual.push(commonest)) kinds.delete(kind);
  }
  return kinds.size > 0 ? [...usual, { kind: 'audit', tokens: [...kinds] }] : usual;
}

export function learnAudits(commands: RecordedCommand[], targetNamed: (name: string) => Target): LearnedKey[] {
  // A name that the gateway chose may look like a circuit's, as A4445 beside A4444.
  const chosen = new Set(commands.filter(({ askedName }) => askedName === '$').map(({ name }) => name.toLowerCase()));
  const classOf = ({ name }: RecordedCommand): TerminationClass => {
    if (chosen.has(name.toLowerCase())) return 'ephemeral';
    const { kind } = targetNamed(name);
    return kind === 'root'
      ? kind
      : kind === 'circuit' || kind === 'group' || kind === 'allCircuits'
        ? 'circuit'
        : 'ephemeral';
  };
  const answered = commands.filter(({ reply, error, kind }) => reply && !error && kind !== 'auditCapability');
  return (Object.keys(CLASS_NAMES) as TerminationClass[]).flatMap((key) => {
    const descriptors = usualDescriptors(answered.filter((each) => classOf(each) === key));
    const value = descriptors.length > 0 ? textOfDescriptors(descriptors) : undefined;
    const comment = `Seen: what the gateway reported of ${CLASS_NAMES[key]}. Audits give this until the MSC Server sets something else.`;
    return value ? [{ path: ['gateways', 'audits', key], value, comment, isOnTrial: true }] : [];
  });
}

interface RealmEvidence {
  address?: string;
  address6?: string;
  ports: number[];
}

function noteAddress(realm: RealmEvidence, { name, values: [value = ''] }: Parameter): void {
  const text = valueText(value);
  const port = name === 'm' ? /^\S+ +(\d+)/.exec(text)?.[1] : /\/(?:ud)?port$/i.test(name) ? text : undefined;
  if (Number(port) > 0) realm.ports.push(Number(port));
  const octets = /\/(?:ipv[46](?:trans)?|nsap)$/i.test(name) ? text.replace(/^0x/, '') : '';
  const ip4 = /^(?:350001([\da-f]{8})0{26}|([\da-f]{8}))$/i.exec(octets)?.slice(1).join('');
  const [, family, address] = (name === 'c' && /^IN IP([46]) (\S+)/.exec(text)) || [];
  if (ip4) realm.address ??= Buffer.from(ip4, 'hex').join('.');
  else if (/^[\da-f]{32}$/i.test(octets)) realm.address6 ??= octets.match(/.{4}/g)!.join(':');
  else if (address && (parseIp4(address) > 0 || parseIp6(address)))
    realm[family === '4' ? 'address' : 'address6'] ??= address;
}

/** The IPBCP message in a Notify is SDP with the gateway's own address and port. */
function tunnelledLines({ asked }: RecordedCommand): Parameter[] {
  const event = asked?.kind === 'notify' ? named(asked.observedEvents.events, 'BT/TIND') : undefined;
  const sdp = Buffer.from(octetsOf(event?.parameters ?? [], 'BIT') ?? '', 'hex').toString('latin1');
  return [...sdp.matchAll(/^([cm])=(.*)/gm)].map(([, name, line]) => parameter(name!, line!));
}

export function learnRealms(commands: RecordedCommand[]): LearnedKey[] {
  const realms = new Map<string, RealmEvidence>([['', { ports: [] }]]);
  const realmOf = new Map<string, string>();
  for (const command of commands.filter(({ error }) => !error)) {
    const termination = command.name.toLowerCase();
    const [given] = named(propertiesIn(askedDescriptors(command)), 'ipdc/realm')?.values ?? [];
    if (command.kind === 'add') realmOf.set(termination, given === undefined ? '' : valueText(given));
    const realm = entryOf(realms, realmOf.get(termination) ?? '', () => ({ ports: [] }));
    for (const property of [...propertiesIn(command.descriptors), ...tunnelledLines(command)])
      noteAddress(realm, property);
  }
  const value = [...realms].slice(0, 64).flatMap(([name, { address, address6, ports: seen }]) => {
    if (name === '' && !address && !address6 && seen.length === 0) return [];
    if (seen.length === 0) return { name: name || undefined, address, address6 };
    const firstPort = Math.max(2, seen.reduce((a, b) => Math.min(a, b, 65_534), Infinity) & ~1);
    const needed = Math.ceil((seen.reduce((a, b) => Math.max(a, b)) - firstPort) / 2) + 1;
    return {
      name: name || undefined,
      address,
      address6,
      firstPort,
      ports: Math.min(Math.max(needed, 2000), (65_536 - firstPort) / 2),
    };
  });
  const comment =
    'Seen: the media addresses and the lowest port that it chose. Guessed: the number of ports. No media is sent or received.';
  return value.length > 0 ? [{ path: ['gateways', 'realms'], value, comment }] : [];
}

function unknownPackagesIn(descriptors: Descriptor[]): string[] {
  const lacking = (kind: ItemKind, items: { name: string }[]): string[] =>
    items
      .filter(({ name }) => name.includes('/') && !MC_REGISTRY.knownItem(kind, name))
      .map(({ name }) => name.split('/')[0]!.toLowerCase());
  const signals = (requests: SignalRequest[] = []): string[] =>
    lacking(
      'signals',
      requests.flatMap((each) => (each.kind === 'signal' ? each : each.signals)),
    );
  const events = (requested: RequestedEvent[] = []): string[] => [
    ...lacking('events', requested),
    ...requested.flatMap(({ actions }) => [...signals(actions?.signals), ...events(actions?.events?.events)]),
  ];
  return [
    ...lacking('properties', [...propertiesIn(descriptors), ...(streamIn(descriptors).remote ?? []).flat()]),
    ...descriptors.flatMap((each) =>
      each.kind === 'signals' ? signals(each.signals) : each.kind === 'events' ? events(each.events) : [],
    ),
  ];
}

/** Finds the codecs that the gateway passed over although it could have taken them, and never took. */
function missingCodecsIn(commands: RecordedCommand[]): string[] {
  const [passedOver, taken] = [new Set<string>(), new Set<string>()];
  const codecsIn = (groups: PropertyGroup[] = []): string[] =>
    groups
      .flatMap(formatsOf)
      .filter(isCodec)
      .map(({ codec }) => codec);
  for (const command of commands) {
    const { local, remote, localControl } = streamIn(askedDescriptors(command));
    const [offered, chosen] = [codecsIn(local), codecsIn(streamIn(command.descriptors).local)];
    for (const codec of chosen.length > 0 || command.error ? chosen : offered) taken.add(codec);
    const end = localControl?.reserveValue ? codecsIn(local?.slice(0, 1)).length : offered.indexOf(chosen[0]!);
    const far = remote && new Set(codecsIn(remote));
    for (const codec of offered.slice(0, Math.max(0, end))) if (far?.has(codec) ?? true) passedOver.add(codec);
  }
  return [...passedOver].filter((codec) => !taken.has(codec) && codec !== '$');
}

/** Learns what the gateway accepts beyond, or short of, a plain Mc gateway. */
export function learnAcceptance(commands: RecordedCommand[]): LearnedKey[] {
  const packages = byFrequency(
    commands.filter(({ error }) => !error).flatMap((each) => unknownPackagesIn(askedDescriptors(each))),
  );
  const hasRefused = commands.some(({ error }) => UNKNOWN_ITEM.includes(error));
  const codecs = missingCodecsIn(commands);
  const key = (name: string, value: unknown, comment: string): LearnedKey => ({
    path: ['gateways', name],
    value,
    comment,
    isOnTrial: true,
  });
  const others = hasRefused ? 'and refused others' : 'which mcstorm does not know. Guessed: it accepts any other too';
  return [
    key('mcOnly', false, 'Seen: it accepted what Mc rules out, such as line events, digit maps or wide wildcards.'),
    ...(packages.length > 0
      ? [
          key(
            'unknownPackages',
            hasRefused ? packages : 'ignore',
            `Seen: it accepted items of ${packages.slice(0, 12).join(', ')}, ${others}.`,
          ),
        ]
      : []),
    ...(codecs.length > 0
      ? [key('missingCodecs', codecs, 'Guessed: it was offered these codecs, and never took them.')]
      : []),
  ];
}
