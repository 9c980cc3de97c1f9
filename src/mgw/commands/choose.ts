// Makes the choices that a command leaves to the gateway: CHOOSE, alternatives, ranges and limits (H.248.1 7.1.1).
import { hex32 } from '../../h248/digits.js';
import { ErrorCode } from '../../h248/error-codes.js';
import { parseIp4, parseIp6 } from '../../h248/ip-address.js';
import type { LocalControl, StreamParms } from '../../h248/model/media.js';
import { valueText, type Parameter, type Value } from '../../h248/model/values.js';
import { named } from '../../mc/parameters.js';
import type { Capabilities, TerminationType } from '../capabilities.js';
import type { Realm } from '../settings.js';
import type { Termination } from '../state/termination.js';
import { refuse } from './refusal.js';
import { chosenLine, hasAlternatives, sameOr, selected, withLine, withoutDeclined, type SdpValues } from './sdp.js';

/** An ATM end system address with the format octet for local use, to which the termination's id is added. */
const ATM_NSAP_PREFIX = '49'.padEnd(32, '0');
/** An IPv4 address as an NSAP, in the IANA ICP form (RFC 4548). */
const IP4_NSAP_PREFIX = '350001';
const NSAP_DIGITS = 40;

const ip4Of = ({ address }: Realm): string => hex32(parseIp4(address)).toUpperCase();
const ip6Of = ({ address6 }: Realm): string => parseIp6(address6)!.toString('hex').toUpperCase();

function nsapOf({ id, transport }: Termination): string {
  if (!transport) return ATM_NSAP_PREFIX + hex32(id).toUpperCase();
  return (IP4_NSAP_PREFIX + ip4Of(transport.realm)).padEnd(NSAP_DIGITS, '0');
}

type IpTransport = NonNullable<Termination['transport']>;

/** The properties that only an IP termination can choose, by their names in lower case. */
const OF_TRANSPORT = new Map<string, (transport: IpTransport) => Value>([
  ['threegiptra/ipv4trans', ({ realm }) => ip4Of(realm)],
  ['annexc/ipv4', ({ realm }) => ip4Of(realm)],
  ['threegiptra/ipv6trans', ({ realm }) => ip6Of(realm)],
  ['annexc/ipv6', ({ realm }) => ip6Of(realm)],
  ['threegiptra/udport', ({ port }) => String(port)],
  ['annexc/port', ({ port }) => String(port)],
  ['ipdc/realm', ({ realm }) => ({ quoted: realm.name })],
]);
const OF_TERMINATION = new Map<string, (termination: Termination) => Value>([
  ['annexc/nsap', nsapOf],
  ['annexc/bir', ({ id }) => hex32(id).toUpperCase()],
  ['bcp/bncchar', ({ type }) => (type === 'tdm' ? 'TDM' : type.endsWith('Atm') ? 'Aal2' : 'IP/RTP')],
  ['annexc/acodec', () => '0206'],
  ['threegup/upversions', () => '2'],
  ['nt/jit', () => '40'],
]);

/** Tells whether a property's value is computed for each termination, and so cannot be provisioned. */
export function isComputed(name: string): boolean {
  return OF_TRANSPORT.has(name.toLowerCase()) || /^annexc\/(?:nsap|bir)$/i.test(name);
}

export function isOpen({ name, values }: Parameter): boolean {
  return values.length === 0 || (name.length > 1 ? values[0] === '$' : valueText(values[0]!).includes('$'));
}

/** Gives the value from `gateways.audits`, if it has one. */
function provisionedValue(name: string, type: TerminationType, capabilities: Capabilities): Value | undefined {
  const { state, stream } = capabilities.provisionedFor(type);
  return (named(stream?.localControl?.properties ?? [], name) ?? named(state?.properties ?? [], name))?.values[0];
}

function firstOfType(name: string, { packages }: Capabilities): Value | undefined {
  const type = packages.knownItem('properties', name)?.type;
  return typeof type === 'object'
    ? type.all()[0]?.name
    : type === 'integer'
      ? '0'
      : type === 'boolean'
        ? 'off'
        : undefined;
}

/** Refuses a CHOOSE that the gateway could not fill in, because a reply that succeeds must give every value. */
export function checkChoices(
  { properties, stream: { local } }: { properties: Parameter[]; stream: StreamParms },
  type: TerminationType,
  capabilities: Capabilities,
): void {
  const isIp = type === 'iuIp' || type === 'nbIp';
  for (const property of local && local.length > 1 ? properties.concat(...local) : properties) {
    const { name } = property;
    if (name.length <= 1 || !isOpen(property)) continue;
    const needsIp = OF_TRANSPORT.has(name.toLowerCase());
    if (needsIp && !isIp) refuse(ErrorCode.unsupportedValue, `${name} can be chosen only on an IP termination`);
    if (needsIp || OF_TERMINATION.has(name.toLowerCase())) continue;
    if ((provisionedValue(name, type, capabilities) ?? firstOfType(name, capabilities)) === undefined)
      refuse(ErrorCode.notImplemented, `CHOOSE in ${name}`);
  }
}

/** Tells whether a property offers several values, a range or a limit, and not a list that is meant whole. */
export function isOverspecified({ values, sublist, relation }: Parameter): boolean {
  return (values.length > 1 && !sublist) || relation !== undefined;
}

/** Takes the first alternative, the start of a range, or the nearest number within a limit. */
function firstOffered({ values: [value], relation }: Parameter): Value | undefined {
  if (relation === undefined) return value;
  const number = Number(valueText(value!));
  return Number.isSafeInteger(number) ? String(number + (relation === 'smallerThan' ? -1 : 1)) : undefined;
}

/** Makes the choices for one termination. */
export class Chooser {
  constructor(
    private readonly termination: Termination,
    private readonly capabilities: Capabilities,
  ) {}

  /** Returns the same list if it leaves no choice. `current` has the values that a CHOOSE keeps. */
  properties(offered: Parameter[], reservesValues = false, current?: Parameter[]): Parameter[] {
    let properties = offered;
    let own: SdpValues | undefined;
    for (let index = 0; index < offered.length; index++) {
      const property = offered[index]!;
      const { name } = property;
      let chosen: Parameter | undefined;
      if (name.length > 1) {
        const isNarrowed = !reservesValues && isOverspecified(property);
        const value = isOpen(property) ? this.valueOf(name, current) : isNarrowed ? firstOffered(property) : undefined;
        chosen = value === undefined ? undefined : { name, values: [value] };
      } else if (isOpen(property)) {
        const { id, transport } = this.termination;
        own ??= { id, transport, nsap: nsapOf(this.termination), payloads: [], mapped: 0 };
        chosen = withLine(property, chosenLine(property, offered, own));
      }
      if (!chosen) continue;
      if (properties === offered) properties = offered.slice();
      properties[index] = chosen;
    }
    return properties;
  }

  /** Stores the stream's descriptors with every choice made, and returns those that belong in the reply. */
  stream(stream: StreamParms, isNarrowed: boolean): StreamParms | undefined {
    const { termination } = this;
    const localControl = stream.localControl && this.localControl(stream.localControl);
    const { local: near, remote: far } = stream;
    if (!near && !far) return localControl && { localControl };
    const control = termination.localControl;
    const kept = near && hasAlternatives(near) ? selected(near, far ?? termination.remote ?? [], control) : near;
    const local =
      kept &&
      sameOr(
        kept,
        kept.map((group) => this.properties(group, control?.reserveValue)),
      );
    if (local) termination.local = local;
    const remote = far && hasAlternatives(far) ? selected(withoutDeclined(far), termination.local ?? [], control) : far;
    if (remote) termination.remote = remote;
    // After a selection or a reservation, the reply has both descriptors (H.248.1 7.1.8).
    const tellsBoth = isNarrowed || kept !== near || remote !== far || control?.reserveValue || control?.reserveGroup;
    if (!tellsBoth)
      return localControl || local !== near ? { localControl, local: local === near ? undefined : local } : undefined;
    return { localControl, local, remote: remote?.map((group) => group.filter((each) => !isOpen(each))) };
  }

  /** Stores LocalControl, and returns the properties whose values the gateway chose. */
  private localControl(given: LocalControl): LocalControl | undefined {
    const { mode, reserveValue, reserveGroup, properties: offered } = given;
    const properties = this.properties(offered);
    this.termination.localControl = properties === offered ? given : { mode, reserveValue, reserveGroup, properties };
    return properties === offered
      ? undefined
      : { properties: properties.filter((each, index) => each !== offered[index]) };
  }

  private valueOf(name: string, current: Parameter[] | undefined): Value | undefined {
    const { termination, capabilities } = this;
    const key = name.toLowerCase();
    const ofTransport = OF_TRANSPORT.get(key);
    if (ofTransport) return termination.transport && ofTransport(termination.transport);
    return (
      (current && named(current, name)?.values[0]) ??
      provisionedValue(name, termination.type, capabilities) ??
      OF_TERMINATION.get(key)?.(termination) ??
      firstOfType(name, capabilities)
    );
  }
}
