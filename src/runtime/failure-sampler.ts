// Picks the failures that one worker writes to the log with their messages.
import type { EncodedTransaction } from '../h248/codec.js';
import { errorWithText } from '../h248/error-codes.js';
import { EncodeError } from '../h248/errors.js';
import type { TransactionResult } from '../h248/model/message.js';
import { formatMid, type Mid } from '../h248/model/mid.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { SLOWEST_KEPT, type FailureRecord, type WireMessage } from '../results/log/records.js';
import { formatAddress } from '../support/address.js';
import { MessageHistory, type PastMessage } from '../transaction/history.js';
import type { IncomingRequest } from '../transaction/responder.js';
import type { Route } from '../transaction/route.js';
import { MAX_EXAMPLE_LENGTH } from './open-series.js';

/** A request of ours as it went out. */
export interface SentRequest {
  readonly gateway: number | undefined;
  readonly procedure: string;
  readonly route: Route;
  readonly id: number;
  readonly actions: Uint8Array;
  /** The history's time and position just after the request was sent. */
  readonly loggedAt: number;
  readonly position: number;
  /** The history's position when the reply came, if its judgement was put off. Otherwise it is 0. */
  readonly replyPosition: number;
  /** The messages up to the request, if they were saved at its first retransmission. */
  readonly earlier: PastMessage[] | undefined;
}

export type FailureCause = Pick<FailureRecord, 'kind' | 'reason' | 'errorCode' | 'latencyMs'>;

/** A sample has up to this many messages before the request, and as many after it. */
const CONTEXT = 6;
/** Messages other than the request and the reply are cut off at this size. */
const MAX_CONTEXT_BYTES = 2048;
/** A peer chooses its errors, so further groups share one for each kind. */
const MAX_GROUPS = 64;
/** After a sample, its group waits for this share of the time so far, and longer if there are many groups. */
const SPACING = { share: 1 / 16, sharePerGroup: 1 / 100, minMs: 100 };
/** A request displaces the slowest one of its interval only if it is slower by this factor. */
const SLOWER = 1.02;
const MAX_SAVES_PER_INTERVAL = 100;

function isSame(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/**
 * Failures with the same kind, procedure and reason form a group. The first of each group is always taken, and later
 * ones at growing distances, so the log has every reason, covers the whole run and grows only with its logarithm.
 */
export class FailureSampler {
  readonly history: MessageHistory;
  /** When the run started, as a reading of the clock. */
  startedAt = 0;
  /** Only a request with a longer latency can be among the slowest. */
  slowFrom = 0;
  private readonly dueAt = new Map<string, number>();
  private taken: FailureRecord[] = [];
  private slowest: FailureRecord | undefined = undefined;
  /** The longest latencies that have been logged, in falling order. */
  private logged: number[] = [];
  private saves = 0;

  /** `midOf` names a gateway by its index. It is given only with role msc, where the sender is not the gateway. */
  constructor(
    gateways: number,
    private readonly midOf?: (gateway: number) => Mid | undefined,
  ) {
    this.history = new MessageHistory(gateways, midOf !== undefined);
  }

  /** Tells whether a failure of this group should be sampled now. If so, the caller must add it. */
  isDue(group: string, now: number): boolean {
    const { dueAt } = this;
    const key = dueAt.size < MAX_GROUPS || dueAt.has(group) ? group : group.split(' ', 1)[0]!;
    if (now < (dueAt.get(key) ?? -Infinity)) return false;
    const share = Math.max(SPACING.share, dueAt.size * SPACING.sharePerGroup);
    dueAt.set(key, now + Math.max(SPACING.minMs, share * (now - this.startedAt)));
    return true;
  }

  /** Saves the messages up to a request that may time out, since the history will have lost them by then. */
  save({ route, position }: SentRequest): PastMessage[] | undefined {
    return this.saves++ < MAX_SAVES_PER_INTERVAL ? this.history.upTo(position, route.peer, CONTEXT + 1) : undefined;
  }

  addOurs(request: SentRequest, group: string, cause: FailureCause, now: number): void {
    this.taken.push(this.recordOf(request, group, cause, now));
  }

  /** Adds a failure that has no H.248 messages. */
  addBare(failure: Omit<FailureRecord, 'atMs' | 'messages'>, now: number): void {
    this.taken.push({ ...failure, atMs: now - this.startedAt, messages: [] });
  }

  addSlow(request: SentRequest, latencyMs: number, reason: string, now: number): void {
    this.slowest = this.recordOf(request, 'slow', { kind: 'slow', reason, latencyMs }, now);
    this.slowFrom = SLOWER * latencyMs;
  }

  /** Offers a request of the target that we have just answered with an error. */
  refused(
    { id, route, position }: IncomingRequest,
    procedure: string,
    result: TransactionResult,
    error: ErrorDescriptor,
    gateway: number | undefined,
  ): void {
    const { now } = this.history;
    const group = `refused ${procedure} ${error.code}`;
    if (!this.isDue(group, now)) return;
    const messages = this.endingWith(route, position, 'request');
    try {
      const reply = route.codec.encodeTransaction({ ...result, kind: 'reply', id });
      messages.push(this.wire({ at: now, isSent: true, bytes: this.framed(route, reply) }, 'reply'));
    } catch (thrown) {
      // A reply that is too long went out in segments, and is left out here.
      if (!(thrown instanceof EncodeError)) throw thrown;
    }
    const cause = { kind: 'refused', reason: errorWithText(error), errorCode: error.code } as const;
    this.taken.push({ ...this.placeOf(route, gateway, now), ...cause, group, procedure, transactionId: id, messages });
  }

  /** Offers the message that has just arrived on this route. */
  undecodable(route: Route, reason: string): void {
    const { now } = this.history;
    if (!this.isDue('undecodable', now)) return;
    const messages = this.endingWith(route, route.sender.latestMessage, 'reply');
    const place = this.placeOf(route, undefined, now);
    const cause = { kind: 'undecodable', reason: reason.slice(0, MAX_EXAMPLE_LENGTH) } as const;
    this.taken.push({ ...place, ...cause, group: 'undecodable', procedure: '', messages });
  }

  /** Ends the interval. */
  take(): FailureRecord[] {
    const { taken, slowest } = this;
    if (slowest) {
      taken.push(slowest);
      this.logged = [...this.logged, slowest.latencyMs!].sort((a, b) => b - a).slice(0, SLOWEST_KEPT);
    }
    this.slowFrom = SLOWER * (this.logged[SLOWEST_KEPT - 1] ?? 0);
    this.taken = [];
    this.slowest = undefined;
    this.saves = 0;
    return taken;
  }

  private recordOf(request: SentRequest, group: string, cause: FailureCause, now: number): FailureRecord {
    const { history } = this;
    const { route, id, actions, loggedAt, position, procedure } = request;
    // The request is framed anew, because the history may have lost it.
    const bytes = this.framed(route, { id, actions });
    const isOther = (message: PastMessage): boolean => message.at > loggedAt || !isSame(message.bytes, bytes);
    const earlier = request.earlier ?? history.upTo(position, route.peer, CONTEXT + 1);
    const later = history.upTo(request.replyPosition || route.sender.latestMessage, route.peer, CONTEXT, position);
    const reply = cause.kind === 'timedOut' ? undefined : later.findLast(({ isSent }) => !isSent);
    const messages = [
      ...earlier.filter(isOther).map((message) => this.wire(message, '')),
      this.wire({ at: loggedAt, isSent: true, bytes }, 'request'),
      ...later.filter(isOther).map((message) => this.wire(message, message === reply ? 'reply' : '')),
    ];
    const reason = cause.reason.slice(0, MAX_EXAMPLE_LENGTH);
    const place = this.placeOf(route, request.gateway, now);
    return { ...place, ...cause, reason, group, procedure, transactionId: id, messages };
  }

  /** Gives the messages up to `last`, and marks that one as `part`. */
  private endingWith({ peer }: Route, last: number, part: WireMessage['part']): WireMessage[] {
    const past = this.history.upTo(last, peer, CONTEXT + 1);
    return past.map((message) => this.wire(message, message.position === last ? part : ''));
  }

  private framed({ codec, sender, version }: Route, transaction: EncodedTransaction): Uint8Array {
    const part = transaction instanceof Uint8Array ? new Uint8Array(transaction) : transaction;
    return new Uint8Array(codec.frame(sender.header(codec, version), [part]));
  }

  private wire({ at, isSent, bytes }: Omit<PastMessage, 'position'>, part: WireMessage['part']): WireMessage {
    return { atMs: at - this.startedAt, isSent, part, bytes: part ? bytes : bytes.slice(0, MAX_CONTEXT_BYTES) };
  }

  private placeOf(route: Route, gateway: number | undefined, now: number): Pick<FailureRecord, 'atMs' | 'mid'> {
    const mid = this.midOf ? this.midOf(gateway ?? -1) : route.sender.mid;
    return { atMs: now - this.startedAt, mid: mid ? formatMid(mid) : formatAddress(route.peer) };
  }
}
