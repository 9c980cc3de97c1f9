import { CODECS, type Codecs } from '../h248/codecs.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { ObjectPool } from '../support/object-pool.js';
import type { Random } from '../support/random.js';
import { PeerLimits } from './limits.js';
import { Outbox } from './outbox.js';
import { ReplyCache } from './reply-cache.js';
import type { OpenRequest } from './requester.js';
import type { Route, SocketTimes } from './route.js';
import type { TransactionSettings } from './settings.js';
import { TimerQueue } from './timers.js';

/** Things that a peer did which no transaction's outcome shows. */
export type NoticeKind =
  /** A message that could not be decoded. */
  | 'undecodable'
  /** An undecodable message from a host that is not the peer. */
  | 'foreignMessage'
  /** A request of ours that repeats a name of the peer's, which its present encoding cannot hold. */
  | 'unencodable'
  /** An error about a whole message, or about transaction 0. */
  | 'messageError'
  /** A reply to no open request: a duplicate, or one that came too late. */
  | 'strayReply'
  | 'pending'
  /** A reply from another address than its request went to. */
  | 'otherSource'
  /** A message under another MID than the peer had used. */
  | 'otherMid'
  /** A message in another version than was agreed. */
  | 'otherVersion'
  /** A reply that does not match its request. */
  | 'wrongReply'
  /** An error which says that the MSC Server does not know a gateway that has registered. */
  | 'forgottenGateway'
  /** A limit of ours refused something that may have been lawful. The detail starts with the key to raise. */
  | 'limitReached'
  /** A reply whose segments never all came. */
  | 'missingSegments'
  /** A registration that was accepted with another profile than the one offered. */
  | 'otherProfile'
  /** An address from the peer that could not or may not be used. */
  | 'addressNotFollowed';

export interface Notices {
  /** `detail` may quote the peer, so it is not safe to print as it is. */
  note(kind: NoticeKind, detail: string): void;
  /** This follows the notice `undecodable`, with the route on which the message came. */
  undecodable?(back: Route, detail: string): void;
}

const MESSAGE_ERRORS_PER_SECOND = 100;
/** `advance` may report a deadline early if it is further off than this. */
export const LOOKAHEAD_MS = 50;

/**
 * What all the requesters and responders of one thread share. It has no socket and no clock:
 * the host passes in bytes and the time, and calls `advance` again no later than it says.
 */
export class TransactionLayer {
  readonly timers = new TimerQueue();
  readonly outbox: Outbox;
  readonly replies: ReplyCache;
  readonly limits: PeerLimits;
  readonly spareRequests = new ObjectPool<OpenRequest>();
  /** Our requests that have no outcome yet. */
  inFlight = 0;
  /** Peers' requests that have no reply yet. */
  running = 0;
  /** How long this thread has been paused so far. T-MAX does not run meanwhile, because no reply could be read. */
  pausedMs = 0;
  /** The I/O driver sets this. Tests in virtual time leave it undefined. */
  times: SocketTimes | undefined = undefined;
  private responders = 0;
  private errorWindowEnd = -Infinity;
  private errorsInWindow = 0;

  constructor(
    readonly settings: TransactionSettings,
    readonly random: Random,
    readonly notices: Notices,
    readonly codecs: Codecs = CODECS,
  ) {
    this.outbox = new Outbox(settings);
    this.replies = new ReplyCache(settings.longTimer, settings.limits.replyCache, random() * 2 ** 32);
    this.limits = new PeerLimits(settings.limits, notices);
  }

  /** Runs the timers that are due, sends what is waiting, and gives the next deadline. */
  advance(now: number): number {
    this.timers.expireUntil(now);
    this.outbox.flush();
    return this.timers.nextDeadline(now + LOOKAHEAD_MS);
  }

  newResponderNumber(): number {
    return (this.responders = (this.responders + 1) % 2 ** 30);
  }

  /** Sends an error about a whole message. The rate is limited, or two nodes could trade errors for ever. */
  refuseMessage(route: Route, error: ErrorDescriptor, now: number): void {
    if (now >= this.errorWindowEnd) {
      this.errorWindowEnd = now + 1000;
      this.errorsInWindow = 0;
    }
    if (this.errorsInWindow++ < MESSAGE_ERRORS_PER_SECOND) this.outbox.sendError(route, error);
  }
}
