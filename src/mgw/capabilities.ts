// What a gateway supports on which termination: the events of TS 29.232 table C.7.2/1, signals and packages.
import { ErrorCode } from '../h248/error-codes.js';
import type { AuditToken, PackageItem } from '../h248/model/audit.js';
import type { ReplyDescriptor } from '../h248/model/commands.js';
import type { Events } from '../h248/model/events.js';
import { streamsOf, type StreamParms, type TerminationState } from '../h248/model/media.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { DTMF } from '../h248/packages/base.js';
import { MC_REGISTRY, type ItemKind, type PackageRegistry } from '../h248/packages/registry.js';
import { parseDescriptors } from '../mc/template.js';
import type { PeerLimits } from '../transaction/limits.js';
import type { GatewaySettings, TerminationClass } from './settings.js';

/** Iu leads to the radio network. Nb is the BICC bearer between gateways. */
export type TerminationType = 'root' | 'tdm' | 'iuIp' | 'iuAtm' | 'nbIp' | 'nbAtm';

const IU: TerminationType[] = ['iuIp', 'iuAtm'];
const BEARERS: TerminationType[] = [...IU, 'nbIp', 'nbAtm'];
const ALL_BUT_ROOT: TerminationType[] = ['tdm', ...BEARERS];

export const DTMF_EVENTS = Object.keys(DTMF).map((digit) => `dd/${digit}`);

const ANYWHERE_BUT_ROOT = [
  ...'g/cause g/sc tonedet/std tonedet/etd dd/std dd/etd hangterm/thb threegcsd/protres threegcsd/ratechg'.split(' '),
  ...'threegtfoc/codec_modify threegtfoc/distant_codec_list threegtfoc/TFO_status threegctm/connchange calltrace/tracact'.split(
    ' ',
  ),
  ...DTMF_EVENTS,
];

export const EVENT_TYPES: ReadonlyMap<string, readonly TerminationType[]> = new Map<string, TerminationType[]>([
  ...ANYWHERE_BUT_ROOT.map((name): [string, TerminationType[]] => [name, ALL_BUT_ROOT]),
  ['ct/cmp', ['tdm']],
  ['GB/BNCChange', BEARERS],
  ['BT/TIND', ['nbIp']],
  ['threegmlc/mod_link_supp', IU],
  ['chp/mgcon', ['root']],
  ['it/ito', ['root']],
]);

/** These packages exist only on some types of termination. The others are on every termination but ROOT. */
const PACKAGE_TYPES = new Map<string, TerminationType[]>([
  ...['root', 'chp', 'it'].map((name): [string, TerminationType[]] => [name, ['root']]),
  ...['tdmc', 'ct'].map((name): [string, TerminationType[]] => [name, ['tdm']]),
  ...['BCP', 'BNCCT', 'RI', 'GB', 'threegup'].map((name): [string, TerminationType[]] => [name, BEARERS]),
  ...['threegiptra', 'threegint', 'ipdc'].map((name): [string, TerminationType[]] => [name, ['iuIp', 'nbIp']]),
  ['BT', ['nbIp']],
  ['threegmlc', IU],
]);
const COMMON_PACKAGES =
  'g tonegen tonedet dg dd cg nt an bcg hangterm threegcsd threegtfoc threegctm threegcsden calltrace'.split(' ');

/** The item lists of these packages are confirmed. Any other package may have items that we do not know. */
const COMPLETE_PACKAGES = /^(?:g|root|tonegen|tonedet|dg|dd|cg|ct|nt|tdmc|GB|BT)$/;
const NO_SUCH_ITEM = {
  properties: ErrorCode.noSuchProperty,
  events: ErrorCode.noSuchEvent,
  signals: ErrorCode.noSuchSignal,
};

export function eventsOf(type: TerminationType): string[] {
  return [...EVENT_TYPES].filter(([, types]) => types.includes(type)).map(([name]) => name);
}

/** ROOT lists every package of the gateway. */
function packagesOf(type: TerminationType): PackageItem[] {
  const own = [...PACKAGE_TYPES].filter(([, types]) => type === 'root' || types.includes(type)).map(([name]) => name);
  return [...COMMON_PACKAGES, ...own].map((name) => ({ name, version: name === 'root' ? 2 : 1 }));
}

/** What `gateways.audits` says of one class of termination. */
export interface Provisioned {
  /** The descriptors that it names, even as empty. These can be audited. */
  readonly kinds: ReadonlySet<string>;
  readonly state: TerminationState | undefined;
  readonly stream: (StreamParms & { id?: number }) | undefined;
  readonly events: Events | undefined;
  readonly packages: PackageItem[] | undefined;
  readonly statistics: string[];
}

const USUAL_STATISTICS = ['nt/dur', 'nt/os', 'nt/or'];

function provisionedBy(text = ''): Provisioned {
  const descriptors = text === '' ? [] : parseDescriptors(text);
  const find = <Kind extends ReplyDescriptor['kind']>(kind: Kind): (ReplyDescriptor & { kind: Kind }) | undefined =>
    descriptors.find((each): each is ReplyDescriptor & { kind: Kind } => each.kind === kind);
  const kinds = new Set(descriptors.flatMap((each): string[] => (each.kind === 'audit' ? each.tokens! : [each.kind])));
  return {
    kinds,
    state: find('media')?.terminationState,
    stream: streamsOf(find('media') ?? {})[0],
    events: find('events'),
    packages: find('packages')?.packages,
    statistics: kinds.has('statistics')
      ? (find('statistics')?.statistics.map(({ name }) => name) ?? [])
      : USUAL_STATISTICS,
  };
}

/** Checks the items that an MSC Server sets. Each check gives the item's name in its usual letter case, or an error. */
export class Capabilities {
  private readonly provisioned: Record<TerminationClass, Provisioned>;
  /** The packages whose every item is accepted, in lower case. */
  private readonly accepted: ReadonlySet<string>;

  constructor(
    readonly packages: PackageRegistry,
    readonly settings: Pick<GatewaySettings, 'unknownPackages' | 'mcOnly' | 'missingCodecs' | 'audits'>,
    readonly limits: PeerLimits,
  ) {
    const { audits, unknownPackages } = settings;
    this.provisioned = {
      root: provisionedBy(audits.root),
      circuit: provisionedBy(audits.circuit),
      ephemeral: provisionedBy(audits.ephemeral),
    };
    const listed = Object.values(this.provisioned).flatMap((each) => each.packages?.map(({ name }) => name) ?? []);
    const names = [
      ...listed.filter((name) => !packages.knownPackage(name)),
      ...(Array.isArray(unknownPackages) ? unknownPackages : []),
    ];
    this.accepted = new Set(names.map((name) => name.toLowerCase()));
  }

  provisionedFor(type: TerminationType): Provisioned {
    const { root, circuit, ephemeral } = this.provisioned;
    return type === 'root' ? root : type === 'tdm' ? circuit : ephemeral;
  }

  /** TS 29.232 C.8.5 allows audits of the state and the packages. Real MSC Servers also audit the events of ROOT. */
  canAudit(kind: AuditToken, type: TerminationType): boolean {
    if (kind === 'media' || kind === 'packages' || (kind === 'events' && type === 'root')) return true;
    return !this.settings.mcOnly || this.provisionedFor(type).kinds.has(kind);
  }

  packagesOf(type: TerminationType): PackageItem[] {
    const hasLines = !this.settings.mcOnly && (type === 'root' || type === 'tdm');
    return (
      this.provisionedFor(type).packages ?? [...packagesOf(type), ...(hasLines ? [{ name: 'al', version: 1 }] : [])]
    );
  }

  property(name: string): string | ErrorDescriptor {
    return name.length < 2 ? name : this.item('properties', name);
  }

  event(given: string, type: TerminationType): string | ErrorDescriptor {
    const name = this.item('events', given);
    if (typeof name !== 'string') return name;
    // An event that is not built in is the user's own, and may be set anywhere.
    const isAllowed = EVENT_TYPES.get(name)?.includes(type) ?? !MC_REGISTRY.knownItem('events', name);
    return isAllowed || !this.settings.mcOnly ? name : { code: ErrorCode.cannotDetectEvent, text: name };
  }

  signal(given: string, type: TerminationType): string | ErrorDescriptor {
    const name = this.item('signals', given);
    if (typeof name !== 'string') return name;
    const isAllowed = PACKAGE_TYPES.get(name.slice(0, name.indexOf('/')))?.includes(type) ?? type !== 'root';
    return isAllowed || (!this.settings.mcOnly && type !== 'root')
      ? name
      : { code: ErrorCode.cannotPlaySignal, text: name };
  }

  private item(kind: Exclude<ItemKind, 'statistics'>, name: string): string | ErrorDescriptor {
    const known = this.packages.knownItem(kind, name);
    if (known) return known.name;
    const prefix = name.slice(0, name.indexOf('/'));
    const owner = this.packages.knownPackage(prefix);
    const isAccepted = this.settings.unknownPackages === 'ignore' || this.accepted.has(prefix.toLowerCase());
    if (isAccepted || (owner && !COMPLETE_PACKAGES.test(owner.name))) return name;
    return { code: owner ? NO_SUCH_ITEM[kind] : ErrorCode.unknownPackage, text: name };
  }
}
