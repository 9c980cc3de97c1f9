// Judges the MSC Server's half of the dialogue, and counts its calls as the gateways see them. A call is a context.
import { ErrorCode } from '../h248/error-codes.js';
import { ALL_CONTEXTS, CHOOSE_CONTEXT, NULL_CONTEXT, type ActionRequest } from '../h248/model/message.js';
import { formatMid } from '../h248/model/mid.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { TrunkPeer } from '../isup/trunk-peer.js';
import type { CallMeter } from '../mc/call-meter.js';
import type { FailedCommand } from '../mgw/commands/scope.js';
import type { CommandObserver, Gateway } from '../mgw/gateway.js';
import type { ContextEnd } from '../mgw/state/connections.js';
import type { Departed } from '../mgw/state/service-state.js';
import type { Context, Termination } from '../mgw/state/termination.js';
import { describeFailure, faultOf, type RequestFault } from './request-faults.js';

/** The contexts that are open on some gateways. run.proto says what each field means. */
export interface ContextCensus {
  open: number;
  old: number;
  olderThanMs: number;
  oldestMs: number;
  overdue: number;
  suspect: number;
  missedReleases: number;
  longestCallMs: number;
  example: string;
}

/** A context is suspect once it is older than this multiple of the longest call that ended, and this margin. */
const SUSPECT = { factor: 2, marginMs: 500 };
/** A few long calls among short ones are no leak. Chance misses this many releases about once in a thousand runs. */
const LEAK = { suspect: 3, missedReleases: 7 };

/** How many calls the MSC Server has left behind. The census is the sum of those from `workers` threads. */
export function leakedIn(census: Pick<ContextCensus, 'overdue' | 'suspect' | 'missedReleases'>, workers = 1): number {
  const { overdue, suspect, missedReleases } = census;
  // Each thread goes by its own longest call, which by chance alone hides one more release.
  return overdue + (suspect >= LEAK.suspect && missedReleases >= LEAK.missedReleases + workers - 1 ? suspect : 0);
}

export class DialogueJudge implements CommandObserver {
  /** The trunk peer, if there is one, is told what happens to its circuits. */
  trunk: TrunkPeer | undefined = undefined;
  /** These cover the calls that the MSC Server ended of its own accord. */
  private readonly released = { count: 0, heldMs: 0, longestMs: 0 };

  constructor(
    private readonly clock: () => number,
    private readonly calls: CallMeter,
    private readonly report: (fault: RequestFault, detail: string) => void,
  ) {}

  serviceChanged(gateway: Gateway, now: number, departed: Departed | undefined): void {
    this.trunk?.serviceChanged(gateway, now, departed);
  }

  joined(context: Context, now: number, gateway: Gateway, termination: Termination): void {
    this.trunk?.joined(gateway, termination, context, now);
    const { length } = context.terminations;
    if (length === 1) this.calls.began(now);
    if (length !== 2 || context.isSetUp) return;
    context.isSetUp = true;
    this.calls.setUp(now - context.openedAt);
  }

  contextEnded(gateway: Gateway, context: Context, end: ContextEnd): void {
    const { released } = this;
    const now = this.clock();
    this.trunk?.contextEnded(context, end, now);
    if (context.hasFailed) return this.calls.ended('failed', now);
    if (end === 'dropped' || context.isDisturbed) return this.calls.ended('expectedFailure', now);
    this.calls.ended('completed', now);
    if (end === 'moved' || context.hasLostBearer || gateway.hasDisturbed(context)) return;
    released.count++;
    released.heldMs += now - context.openedAt;
    released.longestMs = Math.max(released.longestMs, now - context.openedAt);
  }

  commandFailed(gateway: Gateway, procedure: string, failed: FailedCommand, now: number): void {
    const { contextId, command, error } = failed;
    const fault = faultOf(gateway, failed, now);
    if (fault) this.report(fault, describeFailure(gateway, procedure, failed));
    if (contextId === CHOOSE_CONTEXT && command?.kind === 'add') this.attemptFailed(fault !== undefined, now);
    const context = gateway.connections.contexts.get(contextId);
    if (context && fault) context.hasFailed = true;
    else if (context && (command?.kind === 'add' || error.code === ErrorCode.serviceUnavailable))
      context.isDisturbed = true;
  }

  requestRefused(
    gateway: Gateway,
    procedure: string,
    actions: ActionRequest[],
    error: ErrorDescriptor | undefined,
    now: number,
  ): void {
    // The other errors say that the gateway is between two control associations, which the MSC Server cannot know.
    const isWrong = error?.code === ErrorCode.versionNotSupported && gateway.control.isReady;
    if (isWrong)
      this.report(
        'wrongRequest',
        describeFailure(gateway, procedure, { error, contextId: NULL_CONTEXT, command: undefined }),
      );
    const { contexts } = gateway.connections;
    for (const { contextId, commands } of actions) {
      if (commands.length > 0 && commands.every(({ kind }) => kind.startsWith('audit'))) continue;
      if (contextId === CHOOSE_CONTEXT) this.attemptFailed(isWrong, now);
      for (const context of contextId === ALL_CONTEXTS ? contexts.values() : [contexts.get(contextId)])
        if (context) context[isWrong ? 'hasFailed' : 'isDisturbed'] = true;
    }
  }

  /**
   * Counts the open contexts, and those that the MSC Server seems to have forgotten. `longestCallMs` is the longest that
   * a call may last, if the user has said so. Otherwise the calls that have ended show how long a call lasts.
   */
  census(gateways: readonly Gateway[], olderThanMs: number, longestCallMs: number | undefined): ContextCensus {
    const { count, heldMs, longestMs } = this.released;
    const now = this.clock();
    const isByEvidence = longestCallMs === undefined && count > 0;
    const census = {
      open: 0,
      old: 0,
      olderThanMs,
      oldestMs: 0,
      overdue: 0,
      suspect: 0,
      missedReleases: 0,
      longestCallMs: longestMs,
      example: '',
    };
    let [msWithinLongest, msPastLongest] = [heldMs, 0];
    for (const gateway of gateways) {
      if (gateway.connections.contexts.size === 0) continue;
      for (const context of gateway.connections.contexts.values()) {
        const age = now - context.openedAt;
        census.open++;
        if (age > olderThanMs) census.old++;
        census.oldestMs = Math.max(census.oldestMs, age);
        const { tMax } = gateway.layer.settings;
        if (gateway.hasDisturbed(context) || this.trunk?.awaitsRecovery(context, tMax, now)) continue;
        msWithinLongest += Math.min(age, longestMs);
        msPastLongest += Math.max(0, age - longestMs);
        const isUnreleased = context.terminations.some(({ releasedAt = Infinity }) => now > releasedAt + tMax);
        const isLeftBehind = now > (context.releasedAt ?? Infinity) + tMax;
        if (isUnreleased || isLeftBehind || age > (longestCallMs ?? Infinity)) census.overdue++;
        else if (
          isByEvidence &&
          !this.trunk?.holds(gateway, context) &&
          age > SUSPECT.factor * longestMs + SUSPECT.marginMs
        )
          census.suspect++;
        else continue;
        census.example ||=
          `context ${context.id} on ${formatMid(gateway.sender.mid)} is ${Math.round(age / 100) / 10} s old` +
          (isUnreleased ? ', and its bearer was reported as released' : '') +
          (isLeftBehind
            ? `, and its ISUP call was released ${Math.round((now - context.releasedAt!) / 100) / 10} s ago`
            : '');
      }
    }
    if (isByEvidence) census.missedReleases = (msPastLongest * count) / Math.max(1, msWithinLongest);
    return census;
  }

  /** The first Add of a call was refused, so it has no context. */
  private attemptFailed(isFault: boolean, now: number): void {
    this.calls.began(now);
    this.calls.ended(isFault ? 'failed' : 'expectedFailure', now);
  }
}
