// Adapts a step's stored bytes to a new session: its MIDs, its transaction ids, and the ids that the target chose.
import { asBuffer } from '../../h248/buffers.js';
import type { Codec } from '../../h248/codec.js';
import { EncodeError } from '../../h248/errors.js';
import { isSpecificContext, type Message } from '../../h248/model/message.js';
import type { Mid } from '../../h248/model/mid.js';
import { isRoot } from '../../h248/model/termination-id.js';
import { spliceElements } from '../../mutate/syntax/ber-elements.js';
import { isOwnId, shiftId } from '../gateway/ids.js';
import type { Borrowed, FuzzStep, IdOffsets } from '../step.js';
import { decoded, spellId, spellMid } from '../wire-form.js';

const latin1 = (bytes: Uint8Array): string => asBuffer(bytes).toString('latin1');

/** In BER our id follows its tag and length, or a length and a needless leading zero. */
const BEFORE_OWN_ID: readonly number[] = [0x8004, 0x8104, 0x0500];

/** Shifts all of our ids by the same amount, so that duplicates stay duplicates. The length is unchanged. */
export function withShiftedIds(codec: Codec, bytes: Uint8Array, shift: number): Uint8Array {
  // BER has digits too, in the MIDs of unregistered gateways.
  const shifted = latin1(bytes).replace(/(?<![1-9]|[1-9]0)2[01]\d{8}(?!\d)|(?<=mgw)\d{10}/g, (id) =>
    String(shiftId(Number(id), shift)),
  );
  const result = Buffer.from(shifted, 'latin1');
  for (let at = 2; codec.encoding === 'ber' && at + 4 <= result.length; at++) {
    const id = result.readUInt32BE(at);
    if (!isOwnId(id) || !BEFORE_OWN_ID.includes(result.readUInt16BE(at - 2))) continue;
    result.writeUInt32BE(shiftId(id, shift), at);
    at += 3;
  }
  return result;
}

/** Replaces the MID, unless it was mutated. Inside a frame, the new one must have the same length. */
export function withMid(codec: Codec, bytes: Uint8Array, from: Mid, to: Mid, isFramed: boolean): Uint8Array {
  const [old, fresh] = [spellMid(codec, from), spellMid(codec, to)];
  if (old.length === fresh.length || (codec.encoding !== 'ber' && !isFramed)) {
    const [before, ...rest] = latin1(bytes).split(latin1(old));
    const isLonger = (after: string): boolean => codec.encoding !== 'ber' && /^\w/.test(after);
    return Buffer.from(before + rest.map((after) => latin1(isLonger(after) ? old : fresh) + after).join(''), 'latin1');
  }
  const at = isFramed ? -1 : asBuffer(bytes).indexOf(old);
  return at < 0 ? bytes : spliceElements(bytes, at, at + old.length, fresh);
}

/** The tags of a reply, a Pending, an acknowledged range and a SegmentReply, each of which starts with the id. */
const BEFORE_ID: readonly number[] = [0xa2, 0xa1, 0x30, 0xa4];

/** A small id looks like a version or a context id, so it is recognised by the tag before it. */
function berIdOffset(bytes: Buffer, spelling: Buffer): number {
  const isAfterTag = (at: number): boolean =>
    [0, 1, 2, 3, 4].some(
      (more) =>
        BEFORE_ID.includes(bytes[at - more - 2]!) &&
        (more > 0 ? bytes[at - more - 1] === 0x80 + more : bytes[at - 1]! <= 0x80),
    );
  // The search starts at the message body, past the version and the MID.
  const body = bytes.indexOf(0xa2, 8);
  let at = body < 0 ? -1 : bytes.indexOf(spelling, body);
  const first = at;
  while (at >= 0 && !isAfterTag(at)) at = bytes.indexOf(spelling, at + 1);
  return at < 0 && spelling.length > 4 ? first : at;
}

/** Makes a reply answer the request with id `to`, unless its mutation has changed the id. */
export function withAnsweredId(codec: Codec, bytes: Uint8Array, from: number, to: number): Uint8Array {
  if (from === to) return bytes;
  if (codec.encoding === 'ber') {
    const old = spellId(codec, from);
    const at = berIdOffset(asBuffer(bytes), old);
    return at < 0 ? bytes : spliceElements(bytes, at, at + old.length, spellId(codec, to));
  }
  const text = latin1(bytes);
  const token = String.raw`(?<![a-z])(?:P|Reply|PN|Pending|SM|Segment|K|TransactionResponseAck)(?:\s|;[^\r\n]*[\r\n])*[={]`;
  const exact = new RegExp(String.raw`(${token}\s*0*)${from}(?!\d)`, 'gi');
  const loose = new RegExp(String.raw`(=[^{}=\d]*0*)${from}(?!\d)`);
  const replaced = text.replace(text.search(exact) < 0 ? loose : exact, (_, before: string) => `${before}${to}`);
  return Buffer.from(replaced, 'latin1');
}

type Part = Record<string, unknown>;
type Kind = 'contextId' | 'requestId' | 'termination';

const KINDS = new Map<string, Kind>([
  ['contextId', 'contextId'],
  ['requestId', 'requestId'],
  ['termination', 'termination'],
  ['terminations', 'termination'],
]);

const isPart = (value: unknown): value is Part =>
  typeof value === 'object' && value !== null && !(value instanceof Uint8Array);

/** ROOT, wildcards and the reserved contexts mean the same in every run. */
function isChosen(kind: Kind, id: unknown): boolean {
  if (kind === 'termination') return typeof id === 'string' && !isRoot(id) && !/[*$]/.test(id);
  return typeof id === 'number' && (kind === 'requestId' || isSpecificContext(id));
}

/** Adds to an id, or to the number at the end of a termination's name. */
export function plus<Id>(id: Id, offset: number): Id {
  if (typeof id === 'number') return ((id + offset) >>> 0) as Id;
  return typeof id === 'string' ? (id.replace(/\d+$/, (last) => String(Math.max(0, Number(last) + offset))) as Id) : id;
}

/** The mutator `add` moves a live id by one. The name of such a case says which. */
export function borrowedBy({ borrowed, name }: FuzzStep): Borrowed | undefined {
  if (borrowed || !name.includes('/add:')) return borrowed;
  const moved = [...name.matchAll(/(?:\.(requestId|contextId)|transactions\[0\]\.id)\/add:(-?1)/g)];
  const offsets = moved.map(([, kind = 'transactionId', by]): [string, number] => [kind, Number(by)]);
  return moved.length > 0 ? { offsets: Object.fromEntries(offsets) } : undefined;
}

/** Maps the ids that the target chose in the recording, such as a call's circuit, to those that it chooses now. */
export class ChosenIds {
  private readonly fresh = new Map<string, unknown>();

  constructor(private readonly codec: Codec) {}

  clear(): void {
    this.fresh.clear();
  }

  learn(stored: Uint8Array, fresh: Uint8Array): void {
    this.compare(decoded(this.codec, stored)?.transactions, decoded(this.codec, fresh)?.transactions, undefined);
  }

  /** Leaves a message with a syntax fault unchanged, since encoding it again would remove the fault. */
  apply(bytes: Uint8Array, offsets: IdOffsets = {}): Uint8Array {
    const message = this.fresh.size > 0 ? decoded(this.codec, bytes) : undefined;
    try {
      if (!message || Buffer.compare(this.codec.encode(message), bytes) !== 0) return bytes;
      return this.codec.encode(this.replaced(message, undefined, offsets) as Message);
    } catch (error) {
      if (error instanceof EncodeError) return bytes;
      throw error;
    }
  }

  private compare(stored: unknown, fresh: unknown, kind: Kind | undefined): void {
    if (isPart(stored) && isPart(fresh)) {
      for (const key of Object.keys(stored))
        this.compare(stored[key], fresh[key], Array.isArray(stored) ? kind : KINDS.get(key));
    } else if (kind && isChosen(kind, stored) && isChosen(kind, fresh)) {
      const key = `${kind} ${String(stored)}`;
      if (stored === fresh) this.fresh.delete(key);
      else this.fresh.set(key, fresh);
    }
  }

  private replaced(value: unknown, kind: Kind | undefined, offsets: IdOffsets): unknown {
    if (Array.isArray(value)) return value.map((each) => this.replaced(each, kind, offsets));
    if (isPart(value))
      return Object.fromEntries(
        Object.entries(value).map(([key, each]) => [key, this.replaced(each, KINDS.get(key), offsets)]),
      );
    const offset = (kind && offsets[kind]) ?? 0;
    const fresh = kind && this.fresh.get(`${kind} ${String(plus(value, -offset))}`);
    return fresh === undefined ? value : plus(fresh, offset);
  }
}
