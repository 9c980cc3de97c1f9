// Fills in each CHOOSE where it stands: in a 3GPP property, an annex C tag or a line of SDP.
import { hex32 } from '../../h248/hex.js';
import { parseIp4, parseIp6 } from '../../h248/ip-address.js';
import type { StreamParms } from '../../h248/model/media.js';
import { valueText, type Parameter, type Value } from '../../h248/model/values.js';
import type { Termination } from '../termination.js';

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

/** The same object if there is nothing to choose in it. */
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

/** Stores the stream's descriptors with their choices made, and gives those that the MSC Server must be told of. */
export function applyStream(
  termination: Termination,
  { localControl, local, remote }: StreamParms,
): StreamParms | undefined {
  const answer: StreamParms = {};
  if (localControl) {
    const properties = localControl.properties.map((property) => chosen(property, termination));
    const filled = properties.filter((property, index) => property !== localControl.properties[index]);
    const { mode, reserveValue, reserveGroup } = localControl;
    termination.localControl = { mode, reserveValue, reserveGroup, properties };
    if (filled.length > 0) answer.localControl = { properties: filled };
  }
  if (local) {
    // Of several alternatives the first is taken.
    const offered = local[0] ?? [];
    const group = offered.map((property) => chosen(property, termination));
    termination.local = group.length > 0 ? [group] : [];
    if (local.length > 1 || group.some((property, index) => property !== offered[index])) answer.local = [group];
  }
  if (remote) termination.remote = remote.slice(0, 1);
  return (answer.localControl ?? answer.local) ? answer : undefined;
}
