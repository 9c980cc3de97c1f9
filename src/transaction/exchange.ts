// One request of ours, from its encoding to the judgement of its reply.
import { EncodeError } from '../h248/errors.js';
import { firstError } from '../h248/model/first-error.js';
import type { ActionReply, ActionRequest, TransactionResult } from '../h248/model/message.js';
import { formatMid, type Mid } from '../h248/model/mid.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { ErrorState } from './settings.js';
import type { TransactionLayer } from './layer.js';
import type { Measurement } from './measurement.js';
import type { RequestListener } from './requester.js';
import { mismatchOf } from './reply-match.js';
import type { Route } from './route.js';
import { timerFor } from './timers.js';

export interface Reply {
  readonly actions: ActionReply[];
  /** The first error at any level. */
  readonly error: ErrorDescriptor | undefined;
  /** True if the reply has no error and answers what was asked. */
  readonly isSuccess: boolean;
}

/** The answers that a user's own request must get: any at all, or one of those listed. */
export type Expectation = 'any' | readonly (number | 'success')[];

export interface Request {
  readonly procedure: string;
  readonly actions: ActionRequest[];
  /**
   * Names a state of ours that explains some errors, or lists what the user expects. By default the request must
   * succeed.
   */
  readonly expect?: ErrorState | Expectation;
  /** Tells whether that state holds. Without this function it always does. */
  readonly isInState?: () => boolean;
  /** Says what is wrong with a reply that has no error, if anything. */
  readonly fault?: (actions: ActionReply[]) => string | undefined;
}

/** The reply is undefined after a timeout. */
export type Replied = (reply: Reply | undefined, now: number) => void;

/** What the sending node knows that bears on the judgement of a reply. */
export interface Circumstances {
  /** The gateway that sends or receives the request. */
  readonly gateway: Mid;
  /** Tells whether we have cut the link ourselves since. */
  wasLinkCut(): boolean;
  /** Tells whether the node's state explains an error that the request itself does not expect. */
  explains?(error: ErrorDescriptor, now: number): boolean;
  /** Is told of a timeout before the caller is. */
  unanswered?(now: number): void;
}

/** The request that explains an error may still be on its way. We look for it at doubling intervals up to the longest. */
const FIRST_WAIT_MS = 4;
const LONGEST_WAIT_MS = 512;

/** Notes a reply that does not match its request. Gives the fault, unless there is none or the profile waives it. */
export function matchReply(
  { notices, settings }: TransactionLayer,
  gateway: Mid,
  procedure: string,
  requests: readonly ActionRequest[],
  replies: readonly ActionReply[],
): string | undefined {
  const mismatch = mismatchOf(requests, replies);
  if (mismatch === undefined) return undefined;
  const fault = `the reply to ${procedure} ${mismatch}`;
  notices.note('wrongReply', `${fault} (gateway ${formatMid(gateway)})`);
  return settings.waived['wrong-reply'] ? undefined : fault;
}

function unwantedSuccess({ procedure, expect }: Request): string | undefined {
  return typeof expect === 'object' && expect.length > 0 && !expect.includes('success')
    ? `${procedure} was accepted, though it expects error ${expect.join(' or ')}`
    : undefined;
}

/** Checks and measures the outcome of one request, and passes it on. */
export class Exchange implements RequestListener {
  constructor(
    private readonly layer: TransactionLayer,
    private readonly route: Route,
    private readonly request: Request,
    private readonly measurement: Measurement,
    private readonly circumstances: Circumstances,
    private readonly done: Replied,
  ) {}

  retransmitted(): void {
    this.measurement.retransmitted();
  }

  replied(result: TransactionResult, version: number, now: number): void {
    const { layer, route, request, measurement } = this;
    const actions = result.actions ?? [];
    const error = firstError(result);
    if (error) return this.rejected({ actions, error, isSuccess: false }, error, now);
    if (version !== route.version)
      layer.notices.note('otherVersion', `a reply in version ${version} to a request in version ${route.version}`);
    const fault =
      matchReply(layer, this.circumstances.gateway, request.procedure, request.actions, actions) ??
      unwantedSuccess(request) ??
      request.fault?.(actions);
    if (fault) measurement.unusable(fault);
    measurement.answered(now);
    this.done({ actions, error, isSuccess: !fault }, now);
  }

  timedOut(now: number): void {
    this.measurement.timedOut(this.circumstances.wasLinkCut());
    this.circumstances.unanswered?.(now);
    this.done(undefined, now);
  }

  private rejected(reply: Reply, error: ErrorDescriptor, now: number): void {
    const { layer, request, measurement } = this;
    const { expect = [], isInState } = request;
    const isListed =
      expect === 'any' ||
      (typeof expect === 'string' ? layer.settings.expectedErrors[expect] : expect).includes(error.code);
    if (isListed && isInState?.() === false) return this.awaitState(reply, error, isInState, now);
    measurement.rejected(error, now, isListed || (this.circumstances.explains?.(error, now) ?? false));
    this.done(reply, now);
  }

  /**
   * Waits for the state that would explain an error. The request stays in flight, so the run cannot end before it is
   * counted.
   */
  private awaitState(reply: Reply, error: ErrorDescriptor, isInState: () => boolean, now: number): void {
    const { layer, measurement } = this;
    const arrivedAt = now - (layer.times?.waited() ?? 0);
    let wait = FIRST_WAIT_MS;
    const timer = timerFor((at) => {
      const isExpected = isInState();
      if (!isExpected && wait < LONGEST_WAIT_MS) return layer.timers.schedule(timer, at + (wait *= 2));
      layer.inFlight--;
      measurement.rejected(error, arrivedAt, isExpected);
      this.done(reply, at);
    });
    measurement.postponed?.();
    layer.inFlight++;
    layer.timers.schedule(timer, now + wait);
  }
}

/**
 * A request can repeat a name from a peer that has since changed its encoding, and the name may have no form in the new
 * one. Such a request is not sent: this gives undefined, and `done` later gets an error.
 */
export function encodeRequest(
  { notices, timers }: TransactionLayer,
  { codec }: Route,
  { procedure, actions }: Request,
  now: number,
  done: Replied,
): Uint8Array | undefined {
  try {
    return codec.encodeActions(actions);
  } catch (thrown) {
    if (!(thrown instanceof EncodeError)) throw thrown;
    notices.note('unencodable', `${procedure}: ${thrown.message}`);
    const reply = { actions: [], error: { code: thrown.code }, isSuccess: false };
    timers.schedule(
      timerFor((at) => done(reply, at)),
      now,
    );
    return undefined;
  }
}
