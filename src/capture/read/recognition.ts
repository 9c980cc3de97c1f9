import { isOneTpkt, TPKT_HEADER } from '../../net/links/framing.js';
import { isH248Port } from '../numbers.js';
import { conversationOf, type Packet } from './ip.js';
import { RecentSet } from './memory.js';

// Recognises H.248 by its port, its flow or its header, so that a message with later damage is still found.

/** `maybe` means that the bytes end too early to tell. */
export type Likeness = 'yes' | 'no' | 'maybe';

/** The header must lie within this many bytes, including any comments before it. */
const TEXT_WINDOW = 1024;
const TEXT_FIRST = new Set(Buffer.from('Mm!Aa; \t\r\n'));
const SPACE = /^(?:[ \t\r\n]|;[\t -~]*(?:[\r\n]|$))*/;
const AUTHENTICATION = /^(?:Authentication|AU)\s*=\s*0x[\da-f]{8}\s*:[\s:\da-fx]*/i;
const VERSION = /^(?:MEGACO|!)\/\d\d?(?:\s+[[<a-z*;]|;)/i;
const VERSION_BEGUN = /^(?:M(?:E(?:G(?:AC?)?)?)?|(?:MEGACO|!)(?:\/(?:\d\d?\s*)?)?)?$/i;
const AUTHENTICATION_BEGUN = /^AU?[thenicao]{0,12}\s*(?:=[\s\da-fx]*)?$/i;

function textLikeness(bytes: Buffer): Likeness {
  const text = bytes.toString('latin1', 0, TEXT_WINDOW).replace(SPACE, '');
  const rest = text.replace(AUTHENTICATION, '').replace(SPACE, '');
  if (VERSION.test(rest)) return 'yes';
  return bytes.length < TEXT_WINDOW && (VERSION_BEGUN.test(rest) || AUTHENTICATION_BEGUN.test(text)) ? 'maybe' : 'no';
}

const MID_TAGS = [0xa0, 0xa1, 0xa2, 0x83, 0x84];

/** Looks for the tags of MegacoMessage, any authHeader, mess, version, mId and its choice (H.248.1 A.2). */
function berLikeness(bytes: Buffer): Likeness {
  let at = 0;
  let length = 0;
  const enter = (tags: readonly number[]): boolean => {
    if (!tags.includes(bytes[at]!)) return false;
    const first = bytes[at + 1] ?? 0;
    const more = first > 0x80 ? first & 0x7f : 0;
    if (more > 4) return false;
    at += 2 + more;
    length = more === 0 ? first : at > bytes.length ? 0 : bytes.readUIntBE(at - more, more);
    return true;
  };
  const verdict = (): Likeness => (at >= bytes.length ? 'maybe' : 'no');
  if (!enter([0x30])) return verdict();
  if (enter([0xa0])) {
    const isIndefinite = bytes[at - 1] === 0x80;
    for (let field = 0; field < 3; field++, at += length) if (!enter([0x80 + field]) || length > 32) return verdict();
    if (isIndefinite) at += 2;
  }
  if (!enter([0xa1]) || !enter([0x80]) || length !== 1) return verdict();
  at++;
  return enter([0xa1]) && enter(MID_TAGS) ? 'yes' : verdict();
}

export function likenessToH248(bytes: Buffer): Likeness {
  const first = bytes[0];
  if (first === undefined) return 'maybe';
  if (first === 0x30) return berLikeness(bytes);
  return TEXT_FIRST.has(first) ? textLikeness(bytes) : 'no';
}

const SIP = /^(?:SIP\/2\.0 \d{3} |[A-Z]+ (?:sips?|tel):)/;
const STUN_COOKIE = 0x2112a442;

/** Detects RTP, STUN, SNMP and SIP, which may happen to use an H.248 port. */
function isOtherProtocol(bytes: Buffer): boolean {
  if (bytes.length < 12) return false;
  if (bytes[0] === 0x80 || bytes.readUInt32BE(4) === STUN_COOKIE) return true;
  if (bytes[0] !== 0x30) return SIP.test(bytes.toString('latin1', 0, 24));
  // SNMP's version, and then its community or its header.
  const at = bytes[1]! > 0x80 ? 2 + (bytes[1]! & 0x7f) : 2;
  return bytes[at] === 0x02 && bytes[at + 1] === 1 && (bytes[at + 3] === 0x04 || bytes[at + 3] === 0x30);
}

const SIP_PORT = 5060;

/** A client of DNS, SNMP, HTTP or SIP may have been given 2944 as its own port. */
function isOtherService(port: number): boolean {
  return (port > 0 && port < 1024) || port === SIP_PORT;
}

function isOnItsPort(one: number, other: number): boolean {
  return (isH248Port(one) && !isOtherService(other)) || (isH248Port(other) && !isOtherService(one));
}

/** Some stacks put a TPKT header before a message on every transport. */
export function withoutTpkt(bytes: Buffer): Buffer {
  return isOneTpkt(bytes) ? bytes.subarray(TPKT_HEADER) : bytes;
}

/** Remembers the conversations that have carried H.248. Their later payloads count as H.248, however they look. */
export class Recognition {
  private readonly conversations = new RecentSet<string>(32_768);

  learn(conversation: string): void {
    this.conversations.add(conversation);
  }

  expects(conversation: string, sourcePort: number, destinationPort: number): boolean {
    return isOnItsPort(sourcePort, destinationPort) || this.conversations.has(conversation);
  }

  /** Whether `message`, which may be only the start of one, counts as H.248. */
  accepts(packet: Packet, message: Buffer, isWhole: boolean): boolean {
    const likeness = likenessToH248(message);
    const conversation = conversationOf(packet);
    if (likeness === 'yes') this.learn(conversation);
    if (likeness === 'maybe' && !isWhole) return true;
    if (this.conversations.has(conversation)) return true;
    return isOnItsPort(packet.bytes.readUInt16BE(0), packet.bytes.readUInt16BE(2)) && !isOtherProtocol(message);
  }
}
