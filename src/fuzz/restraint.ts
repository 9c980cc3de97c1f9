// What the fuzzer does not send, because a sound target may suffer from it too.
import type { Codec } from '../h248/codec.js';
import { DecodeError } from '../h248/errors.js';
import { midKey, type Mid } from '../h248/model/mid.js';
import { defaultPort } from '../net/url.js';
import { itemAt, type Item } from './ber-items.js';
import { spellMid } from './spelling.js';
import { asBuffer } from './step.js';

/** A MID that starts later than this is not where it belongs. */
const MID_WITHIN = 24;
/** MegacoMessage, mess, messageBody, transactions, transactionResponseAck, TransactionAck */
const ACK_PATH = [16, 1, 2, 1, 3, 16];

function integerOf(bytes: Uint8Array, { start, end }: Item): number {
  return bytes.subarray(start, end).reduce((sum, octet) => 256 * sum + octet, 0);
}

function berRangeWidth(bytes: Uint8Array, { start, end }: Item): number {
  const first = itemAt(bytes, start, end);
  const last = first && itemAt(bytes, first.end, end);
  if (!last || last.tag !== 1) return 0;
  // A decoder may read a first id with its top bit set as a negative one.
  const lowest = integerOf(bytes, first) - (bytes[first.start]! > 0x7f ? 256 ** (first.end - first.start) : 0);
  const width = integerOf(bytes, last) - lowest;
  return Number.isNaN(width) ? Infinity : Math.max(0, width);
}

/** An item of indefinite length is not measured but entered, at every depth, so no range can hide behind one. */
function berAckedIds(bytes: Uint8Array, start: number, end: number, depth: number): number {
  let ids = 0;
  for (let item = itemAt(bytes, start, end); item; item = itemAt(bytes, item.end, end)) {
    if (item.length === undefined) return ids + anyBerRanges(bytes, start, end);
    if (item.tag !== ACK_PATH[depth]) continue;
    const isRange = depth === ACK_PATH.length - 1;
    ids += isRange ? berRangeWidth(bytes, item) : berAckedIds(bytes, item.start, item.end, depth + 1);
  }
  return ids;
}

/** Whatever has the form of a range: a SEQUENCE of two primitive members. */
function anyBerRanges(bytes: Uint8Array, start: number, end: number): number {
  let ids = 0;
  let isInAck = false;
  for (let item = itemAt(bytes, start, end); item; item = itemAt(bytes, item.isConstructed ? item.start : item.end, end)) {
    if (!item.isConstructed) continue;
    if (item.tag !== 16) isInAck = item.tag === 3;
    else if (isInAck && !itemAt(bytes, item.start, end)?.isConstructed) ids += berRangeWidth(bytes, item);
  }
  return ids;
}

function textAckedIds(bytes: Buffer): number {
  const text = bytes.toString('latin1');
  const start = text.search(/(?<![a-z])(?:K|TransactionResponseAck)\s*[{;]/i);
  let ids = 0;
  if (start < 0) return ids;
  for (const [, first, last] of text.slice(start).matchAll(/(?<!\d)(\d+)\s*-\s*(\d+)/g)) {
    const width = Number(last) - Number(first);
    ids += Number.isNaN(width) ? Infinity : Math.max(0, width);
  }
  return ids;
}

/** A MID without a port means the default one. */
function keysOf(mid: Mid, codec: Codec): string[] {
  const isDefault = 'port' in mid && mid.port === defaultPort(codec.encoding, 'udp');
  return isDefault ? [midKey(mid), midKey({ ...mid, port: undefined })] : [midKey(mid)];
}

export class Restraint {
  private readonly keys: Set<string>;
  private readonly spellings: Buffer[];
  private readonly own = new WeakMap<Mid, Buffer>();

  constructor(
    private readonly codec: Codec,
    watchers: readonly Mid[],
    private readonly maxAckRange: number,
  ) {
    this.keys = new Set(watchers.flatMap((mid) => keysOf(mid, codec)));
    this.spellings = watchers.map((mid) => spellMid(codec, mid));
  }

  /** A stack may walk through an acknowledged range id by id, as Erlang/OTP's does. */
  acknowledgesTooMuch(bytes: Uint8Array): boolean {
    const ids = this.codec.encoding === 'ber' ? berAckedIds(bytes, 0, bytes.length, 0) : textAckedIds(asBuffer(bytes));
    return Math.min(ids, 2 ** 32 - 1) > this.maxAckRange;
  }

  /** A message in a watcher's name may rightly take that watcher out of service. */
  impersonates(message: Uint8Array, sender: Mid): boolean {
    const bytes = asBuffer(message);
    if (this.bears(bytes, sender)) return false;
    try {
      return this.keys.has(midKey(this.codec.decode(bytes).mid));
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      const { header } = error.readable;
      return header ? this.keys.has(midKey(header.mid)) : this.spellings.some((mid) => bytes.includes(mid));
    }
  }

  private bears(bytes: Buffer, sender: Mid): boolean {
    let spelling = this.own.get(sender);
    if (!spelling) this.own.set(sender, (spelling = spellMid(this.codec, sender)));
    const at = bytes.indexOf(spelling);
    if (at < 0 || at > MID_WITHIN) return false;
    return this.codec.encoding === 'ber' || (bytes[at - 1]! <= 0x20 && bytes[at + spelling.length]! <= 0x20);
  }
}
