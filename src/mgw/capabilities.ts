// What a gateway supports on which termination: the events of TS 29.232 table C.7.2/1, signals and packages.
import { ErrorCode } from '../h248/error-codes.js';
import type { PackageItem } from '../h248/model/audit.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { DTMF } from '../h248/packages/base.js';
import { MC_REGISTRY, type ItemKind, type PackageRegistry } from '../h248/packages/registry.js';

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
  ...['BCP', 'GB', 'threegup'].map((name): [string, TerminationType[]] => [name, BEARERS]),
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
export function packagesOf(type: TerminationType): PackageItem[] {
  const own = [...PACKAGE_TYPES].filter(([, types]) => type === 'root' || types.includes(type)).map(([name]) => name);
  return [...COMMON_PACKAGES, ...own].map((name) => ({ name, version: name === 'root' ? 2 : 1 }));
}

/** Checks the items that an MSC Server sets. Each check gives the item's name in its usual letter case, or an error. */
export class Capabilities {
  constructor(
    readonly packages: PackageRegistry,
    private readonly unknownPackages: 'reject' | 'ignore',
  ) {}

  property(name: string): string | ErrorDescriptor {
    return name.length < 2 ? name : this.item('properties', name);
  }

  event(given: string, type: TerminationType): string | ErrorDescriptor {
    const name = this.item('events', given);
    if (typeof name !== 'string') return name;
    // An event that is not built in is the user's own, and may be set anywhere.
    const isAllowed = EVENT_TYPES.get(name)?.includes(type) ?? !MC_REGISTRY.knownItem('events', name);
    return isAllowed ? name : { code: ErrorCode.cannotDetectEvent, text: name };
  }

  signal(given: string, type: TerminationType): string | ErrorDescriptor {
    const name = this.item('signals', given);
    if (typeof name !== 'string') return name;
    const isAllowed = PACKAGE_TYPES.get(name.slice(0, name.indexOf('/')))?.includes(type) ?? type !== 'root';
    return isAllowed ? name : { code: ErrorCode.cannotPlaySignal, text: name };
  }

  private item(kind: Exclude<ItemKind, 'statistics'>, name: string): string | ErrorDescriptor {
    const known = this.packages.knownItem(kind, name);
    if (known) return known.name;
    const owner = this.packages.knownPackage(name.slice(0, name.indexOf('/')));
    if (this.unknownPackages === 'ignore' || (owner && !COMPLETE_PACKAGES.test(owner.name))) return name;
    return { code: owner ? NO_SUCH_ITEM[kind] : ErrorCode.unknownPackage, text: name };
  }
}
