// Harsh messages bring down Erlang/OTP's megaco, whatever its application does. They are real faults, but would end
// every run against such a target within a second, so only fuzz.harsh sends them.
import { asBuffer } from '../h248/buffers.js';
import { elementAt, membersOf, type Element } from './syntax/ber-elements.js';

interface SenderState {
  /** The message bears the MID of a gateway that has registered. */
  readonly isKnown: boolean;
  readonly agreedVersion: number;
}

/** OTP walks through an acknowledged range id by id. */
const MAX_ACKED_IDS = 4096;
const CONTEXT_CLASS = 2;
const [DASH, NINE] = [0x2d, 0x39];
const PLAIN_STARTS = [...Buffer.from('M!')];
const enum Tag {
  authHeader = 0,
  mess = 1,
  version = 0,
  messageBody = 2,
  transactions = 1,
  ack = 3,
  segmentReply = 4,
}

/** Returns the members of the first element with this tag. A second would not decode. */
function inside(bytes: Uint8Array, elements: Element[], tag: number): Element[] {
  const element = elements.find((each) => each.number === tag);
  return element ? membersOf(bytes, element) : [];
}

function unsigned(bytes: Uint8Array, { from, end }: Element): number {
  return bytes.subarray(from, end).reduce((sum, octet) => 256 * sum + octet, 0);
}

function width(first: number, last: number): number {
  return Number.isNaN(last - first) ? Infinity : Math.max(0, last - first);
}

function ackedIds(bytes: Uint8Array, range: Element): number {
  const [first, last] = membersOf(bytes, range);
  if (!first || !last) return 0;
  // A first id with its top bit set is a negative number.
  const sign = bytes[first.from]! > 0x7f ? 256 ** (first.end - first.from) : 0;
  return width(unsigned(bytes, first) - sign, unsigned(bytes, last));
}

/** The tags that lead to a message's only transaction. The version and the MID are skipped. */
const PLAIN_PATH = [0x30, 0xa1, 0x80, 0xa1, 0xa2, 0xa1];

/** Recognises a message of one request or reply, which most cases are, without allocating. */
function isPlainBer(bytes: Uint8Array): boolean {
  for (let step = 0, at = 0; at + 2 <= bytes.length; step++) {
    const first = bytes[at + 1]!;
    if (first === 0x80 || first > 0x82) return false;
    const from = at + 2 + Math.max(0, first - 0x80);
    const length = first < 0x80 ? first : bytes[from - 1]! + (first === 0x82 ? 256 * bytes[at + 2]! : 0);
    const isLast = from + length === bytes.length;
    if (step === PLAIN_PATH.length) return isLast && (bytes[at] === 0xa0 || bytes[at] === 0xa2);
    const isPassed = step === 2 || step === 3;
    if (bytes[at] !== PLAIN_PATH[step] || isLast === isPassed) return false;
    at = isPassed ? from + length : from;
  }
  return false;
}

function isHarshBer(bytes: Uint8Array, { isKnown, agreedVersion }: SenderState): boolean {
  if (isPlainBer(bytes)) return false;
  const outermost = elementAt(bytes, 0);
  const parts = outermost ? membersOf(bytes, outermost) : [];
  if (!isKnown && parts.some(({ number }) => number === Tag.authHeader)) return true;
  const header = inside(bytes, parts, Tag.mess);
  let ids = 0;
  for (const element of inside(bytes, inside(bytes, header, Tag.messageBody), Tag.transactions)) {
    // OTP's decoder passes on an unknown kind of transaction, and its engine then crashes.
    const isVersion3 = agreedVersion === 3 && header[0]!.number === Tag.version && unsigned(bytes, header[0]!) === 3;
    if (element.tag >> 6 !== CONTEXT_CLASS || element.number > (isVersion3 ? Tag.segmentReply : Tag.ack)) return true;
    if (element.number === Tag.ack) for (const range of membersOf(bytes, element)) ids += ackedIds(bytes, range);
  }
  return ids > MAX_ACKED_IDS;
}

/** Names have dashes too, but in a range the dash follows a digit or a space. */
function mayHaveRange(bytes: Uint8Array): boolean {
  for (let at = 1; at < bytes.length; at++) if (bytes[at] === DASH && bytes[at - 1]! <= NINE) return true;
  return false;
}

function isHarshText(bytes: Uint8Array, { isKnown }: SenderState): boolean {
  // An authentication header would come before "MEGACO" or "!".
  const mayAuthenticate = !isKnown && !PLAIN_STARTS.includes(bytes[0]!);
  if (!mayAuthenticate && !mayHaveRange(bytes)) return false;
  const text = asBuffer(bytes).toString('latin1');
  if (mayAuthenticate && /(?<![a-z])(?:AU|Authentication)\s*[=;]/i.test(text)) return true;
  const start = text.search(/(?<![a-z])(?:K|TransactionResponseAck)\s*[{;]/i);
  if (start < 0) return false;
  let ids = 0;
  for (const [, first, last] of text.slice(start).matchAll(/(?<!\d)(\d+)\s*-\s*(\d+)/g))
    ids += width(Number(first), Number(last));
  return ids > MAX_ACKED_IDS;
}

/** Detects a wide acknowledgement, an unknown BER transaction, or authentication from an unregistered gateway. */
export function isHarsh(bytes: Uint8Array, isBer: boolean, sender: SenderState): boolean {
  return isBer ? isHarshBer(bytes, sender) : isHarshText(bytes, sender);
}
