// Fills in each CHOOSE where it stands: in a 3GPP property, an annex C tag or a line of SDP.
import { hex32 } from '../../h248/digits.js';
import { parseIp4, parseIp6 } from '../../h248/ip-address.js';
import type { LocalControl, PropertyGroup, StreamParms } from '../../h248/model/media.js';
import { valueText, type Parameter, type Value } from '../../h248/model/values.js';
import type { Termination } from '../state/termination.js';

/** An ATM end system address with the format octet for local use, to which the termination's id is added. */
const NSAP_PREFIX = '49'.padEnd(32, '0');

function chosenValue(name: string, { id, transport }: Termination): string | undefined {
  switch (name.toLowerCase()) {
    case 'threegiptra/ipv4trans':
    case 'annexc/ipv4':
      return transport && hex32(parseIp4(transport.realm.address)).toUpperCase();
    case 'threegiptra/ipv6trans':
    case 'annexc/ipv6':
      return transport && parseIp6(transport.realm.address6)!.toString('hex').toUpperCase();
    case 'threegiptra/udport':
    case 'annexc/port':
      return transport && String(transport.port);
    case 'annexc/nsap':
      return NSAP_PREFIX + hex32(id).toUpperCase();
    case 'annexc/bir':
      return hex32(id).toUpperCase();
    default:
      return undefined;
  }
}

function chosenLine(letter: string, line: string, { id, transport }: Termination): string {
  if (!transport) return line;
  const { realm, port } = transport;
  const address = line.includes('IP6') ? realm.address6 : realm.address;
  if (letter === 'm')
    return line
      .replace(/^\$\s*$/, 'audio $ RTP/AVP $')
      .replace(/^\$/, 'audio')
      .replace(/^(\S+ +)\$/, `$1${port}`)
      .replaceAll('$', '96');
  if (letter !== 'c' && letter !== 'o') return line;
  return line
    .replace(/^\$\s*$/, letter === 'c' ? 'IN IP4 $' : '- 0 0 IN IP4 $')
    .replace(/\$\s*$/, address)
    .replaceAll('$', String(id));
}

/** Fills in a property's CHOOSE. Returns the same object if it has none. */
function chosen(property: Parameter, termination: Termination): Parameter {
  const { name, values } = property;
  const value = values.length > 0 ? values[0]! : '$';
  const text = valueText(value);
  if (!text.includes('$')) return property;
  const filled = name.length === 1 ? chosenLine(name, text, termination) : chosenValue(name, termination);
  if (filled === undefined || filled === text) return property;
  // A peer that sends SDP without its inner wrapping cannot read it with one.
  const answer: Value =
    name.length === 1 && typeof value === 'object' && 'unwrapped' in value ? { unwrapped: filled } : filled;
  return { name, values: [answer] };
}

/** Returns the same list if no property has a CHOOSE. */
function withChoices(offered: Parameter[], termination: Termination): Parameter[] {
  let properties = offered;
  for (let index = 0; index < offered.length; index++) {
    const property = chosen(offered[index]!, termination);
    if (property === offered[index]) continue;
    if (properties === offered) properties = offered.slice();
    properties[index] = property;
  }
  return properties;
}

/** Stores LocalControl, and returns the properties whose values the gateway chose. */
function applyLocalControl(termination: Termination, given: LocalControl): LocalControl | undefined {
  const { mode, reserveValue, reserveGroup, properties: offered } = given;
  const properties = withChoices(offered, termination);
  if (properties === offered) {
    termination.localControl = given;
    return undefined;
  }
  termination.localControl = { mode, reserveValue, reserveGroup, properties };
  return { properties: properties.filter((property, index) => property !== offered[index]) };
}

/** Stores the first alternative of Local, and returns it if the gateway chose anything. */
function applyLocal(termination: Termination, alternatives: PropertyGroup[]): PropertyGroup[] | undefined {
  const offered = alternatives[0] ?? [];
  const group = withChoices(offered, termination);
  termination.local = group.length > 0 ? [group] : [];
  return alternatives.length > 1 || group !== offered ? [group] : undefined;
}

/** Stores the stream's descriptors with every CHOOSE filled in, and returns those that belong in the reply. */
export function applyStream(termination: Termination, stream: StreamParms): StreamParms | undefined {
  const localControl = stream.localControl && applyLocalControl(termination, stream.localControl);
  const local = stream.local && applyLocal(termination, stream.local);
  if (stream.remote) termination.remote = stream.remote.slice(0, 1);
  return (localControl ?? local) ? { localControl, local } : undefined;
}
