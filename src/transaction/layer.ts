import { CODECS, type Codecs } from '../h248/codecs.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Random } from '../support/random.js';
import { ObjectPool } from '../support/object-pool.js';
import type { Notices } from './notices.js';
import type { OpenRequest } from './open-request.js';
import { Outbox } from './outbox.js';
import { ReplyCache } from './reply-cache.js';
import type { Route } from './route.js';
import type { TransactionSettings } from './settings.js';
import type { SocketTimes } from './socket-times.js';
import { TimerQueue } from './timers.js';

const MESSAGE_ERRORS_PER_SECOND = 100;
/** A deadline further off than this may be given early. */
export const LOOKAHEAD_MS = 50;

/**
 * What all the requesters and responders of one thread share. It has no socket and no clock:
 * the host passes in bytes and the time, and calls `advance` again no later than it says.
 */
export class TransactionLayer {
  readonly timers = new TimerQueue();
  readonly outbox: Outbox;
  readonly replies: ReplyCache;
  readonly spareRequests = new ObjectPool<OpenRequest>();
  /** Our requests that have no outcome yet. */
  inFlight = 0;
  /** Peers' requests that have no reply yet. */
  running = 0;
  /** The size of the messages that hold segments of unfinished replies. */
  segmentBytes = 0;
  /** How long this thread has been paused so far. T-MAX does not run meanwhile, because no reply could be read. */
  pausedMs = 0;
  /** The host sets this if it has sockets. */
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
    this.replies = new ReplyCache(settings.longTimer, settings.replyCacheBytes, random() * 2 ** 32);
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

  /** Limited in rate, or a peer that answers our errors with more nonsense would keep both of us busy for ever. */
  refuseMessage(route: Route, error: ErrorDescriptor, now: number): void {
    if (now >= this.errorWindowEnd) {
      this.errorWindowEnd = now + 1000;
      this.errorsInWindow = 0;
    }
    if (this.errorsInWindow++ < MESSAGE_ERRORS_PER_SECOND) this.outbox.sendError(route, error);
  }
}
