// Replies in segments (H.248.1 version 3, 8.2.1). Each segment is a well-formed reply; they are numbered from 1.
import { copyOf } from '../h248/buffers.js';
import { tooLarge, type Codec } from '../h248/codec.js';
import { ErrorCode } from '../h248/error-codes.js';
import { EncodeError } from '../h248/errors.js';
import type { ActionReply, TransactionReply, TransactionResult } from '../h248/model/message.js';
import { heapBytesOf, type Account, type PeerLimits } from './limits.js';

/** The most segments that we send for one reply. */
const MAX_SEGMENTS = 256;

/** The encoded reply, if it has at most `room` bytes. It is valid for as long as a result of `encodeTransaction`. */
export function encodeWithin(codec: Codec, reply: TransactionReply, room: number): Uint8Array | undefined {
  try {
    const bytes = codec.encodeTransaction(reply);
    return bytes.length <= room ? bytes : undefined;
  } catch (error) {
    if (error instanceof EncodeError && error.code === ErrorCode.replyTooLarge) return undefined;
    throw error;
  }
}

function halves(actions: ActionReply[]): [ActionReply[], ActionReply[]] {
  if (actions.length > 1) return [actions.slice(0, actions.length >> 1), actions.slice(actions.length >> 1)];
  const { contextId, context, commands, error } = actions[0]!;
  if (commands.length < 2) throw tooLarge();
  const middle = commands.length >> 1;
  return [
    [{ contextId, context, commands: commands.slice(0, middle) }],
    [{ contextId, error, commands: commands.slice(middle) }],
  ];
}

/** Splits between actions, and then between commands. Throws an EncodeError if that is not enough. */
export function encodeSegments(codec: Codec, reply: TransactionReply, room: number): Uint8Array[] {
  const segments: Uint8Array[] = [];
  const rest = [reply.actions ?? []];
  for (let actions = rest.pop(); actions; actions = rest.pop()) {
    if (actions.length === 0 || segments.length === MAX_SEGMENTS) throw tooLarge();
    const segment: TransactionReply = { ...reply, actions, segmentNumber: segments.length + 1 };
    if (rest.length === 0) segment.segmentationComplete = true;
    const bytes = encodeWithin(codec, segment, room);
    if (bytes) segments.push(copyOf(bytes));
    else rest.push(...halves(actions).reverse());
  }
  return segments;
}

/** Gathers the segments of one reply, in any order and with any duplicates. */
export class Reassembly {
  private readonly segments = new Map<number, TransactionReply>();
  private count = Infinity;
  private bytes = 0;

  constructor(
    private readonly limits: PeerLimits,
    private readonly account: Account,
  ) {}

  release(): void {
    this.limits.charge(this.account, -this.bytes);
  }

  /** Gives the whole result once the last gap is filled. */
  add(segment: TransactionReply): TransactionResult | undefined {
    const number = segment.segmentNumber!;
    if (segment.error) return segment;
    if (this.segments.has(number) || this.limits.checkItems(number, 'segments in a reply')) return undefined;
    const bytes = heapBytesOf(segment);
    if (this.limits.take(this.account, bytes, 'a segment of a reply')) return undefined;
    this.bytes += bytes;
    this.segments.set(number, segment);
    if (segment.segmentationComplete) this.count = number;
    if (this.segments.size < this.count) return undefined;
    // Numbering from 1 is usual but unconfirmed, so a segment 0 is taken too.
    const numbers = Array.from({ length: this.count + 1 }, (_, index) => index).slice(this.segments.has(0) ? 0 : 1);
    return numbers.every((each) => this.segments.has(each)) ? { actions: this.joined(numbers) } : undefined;
  }

  private joined(numbers: number[]): ActionReply[] {
    const actions: ActionReply[] = [];
    for (const number of numbers) {
      const [first, ...others] = this.segments.get(number)!.actions ?? [];
      const last = actions.at(-1);
      if (first && last?.contextId === first.contextId && !last.error && !first.context) {
        actions[actions.length - 1] = { ...last, error: first.error, commands: [...last.commands, ...first.commands] };
      } else if (first) {
        actions.push(first);
      }
      for (const action of others) actions.push(action);
    }
    return actions;
  }
}
