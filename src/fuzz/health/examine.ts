// The checks that decide whether the target has failed. Fuzzing pauses meanwhile, so our load is not the cause.
import { formatMid } from '../../h248/model/mid.js';
import type { Script } from '../../mc/script.js';
import type { Resource } from '../../profile/schema/fuzz.js';
import type { FindingKind } from '../../results/log/fuzz-records.js';
import { formatNumber } from '../../support/format.js';
import type { FuzzSession } from '../session.js';
import { describeError, type UsualReply } from './baseline.js';
import type { ProbeGateway, Query } from './probe-gateway.js';

export interface Failure {
  readonly kind: FindingKind;
  readonly description: string;
  /** A healthy target may do this too, so it counts only if the same cases cause it again. */
  readonly isDoubtful?: boolean;
  /** What the steps use up, if the kind is `leak` or `cpu`. */
  readonly resource?: Resource;
}

/** After such a failure the target still works, so a run can go on without a restart. */
export function isSurvived(kind: FindingKind): boolean {
  return kind === 'alarm' || kind === 'leak' || kind === 'cpu';
}

export interface Check {
  readonly prober: ProbeGateway;
  readonly usual: UsualReply;
}

export interface Examination {
  readonly session: FuzzSession;
  readonly checks: readonly Check[];
  /** How long a fault must last to be a failure. */
  readonly patience: number;
  crash(): Failure | undefined;
  investigate(): void;
}

/**
 * We count rounds, not time, so that our own pauses are not held against the target. With 20% loss each way, the chance
 * that a check goes unanswered in all of them is 10^-22.
 */
const ROUNDS = 50;
const MIN_ROUNDS = 20;
/** A target that is still working through its queue gets this many times the patience. */
const MAX_EXTENSIONS = 6;
const SLOWDOWN_FACTOR = 4;
const LATENESS_FACTOR = 2;
const MIN_SLOW_SAMPLES = 10;

export function isAsUsual({ usual }: Check, query: Query): boolean {
  return usual.isAccepted ? query.isAccepted : query.reply !== undefined;
}

const seconds = (milliseconds: number): string => `${formatNumber(milliseconds / 1000)} s`;

function harm({ prober, usual }: Check, queries: Query[], patience: number): Failure {
  const error = queries.findLast((query) => query.error)?.error;
  const outcome = error ? `refuses with ${describeError(error)}` : 'no longer answers';
  const whose = `${usual.procedure} of ${formatMid(prober.raw.mid)}, which was never fuzzed`;
  return { kind: 'bystander', description: `for ${seconds(patience)} the target ${outcome} the valid ${whose}` };
}

/** Repeats the checks until each has had its usual reply, or the patience runs out. */
export function* examinePresence(examination: Examination): Script<Failure | undefined> {
  const { session, checks, patience } = examination;
  const asked = new Map(checks.map((check): [Check, Query[]] => [check, []]));
  const isOpen = (check: Check): boolean => !asked.get(check)!.some((query) => isAsUsual(check, query));
  const isOver = (): boolean => examination.crash() !== undefined || !checks.some(isOpen);
  const isAnsweredSince = (time: number): boolean =>
    [...asked.values()].some((queries) => queries.some(({ sentAt, reply }) => reply && sentAt >= time));
  // The probes themselves must not overload a slow target.
  const interval = Math.max(patience / ROUNDS, checks.length * Math.min(...checks.map(({ usual }) => usual.latency)));
  const rounds = Math.max(MIN_ROUNDS, Math.round(patience / interval));
  let halfway = Infinity;
  let isBehind = false;
  for (let round = 0, all = 0; round < rounds && all < MAX_EXTENSIONS * rounds; all++) {
    const start = session.now;
    const isLate = round >= rounds / 2;
    if (isLate) halfway = Math.min(halfway, start);
    // The second half also repeats the checks that passed, to tell harm to one gateway from a hang.
    for (const check of isBehind ? [] : checks) {
      if (isOpen(check) || isLate) asked.get(check)!.push(check.prober.ask(check.usual.procedure));
    }
    if (yield* session.until(isOver, interval)) return examination.crash();
    examination.investigate();
    isBehind = session.lastReplyAt >= start && !isAnsweredSince(start);
    if (!isBehind) round++;
    else if (!isAnsweredSince(-Infinity)) [round, halfway] = [0, Infinity];
  }
  if (isBehind) halfway = Math.min(halfway, session.lastReplyAt);
  const open = checks.filter(isOpen);
  // A request that the target has always rejected shows only that it is alive.
  const harmed = open.find(({ usual }) => usual.isAccepted);
  if (isAnsweredSince(halfway)) return harmed && harm(harmed, asked.get(harmed)!, patience);
  if (session.lastReplyAt >= halfway)
    return { kind: 'slowdown', description: `the target has fallen more than ${seconds(patience / 2)} behind` };
  return { kind: 'hang', description: `the target answered no valid request for ${seconds(patience)}` };
}

export function slowLimit({ plan }: FuzzSession, { latency }: UsualReply): number {
  return SLOWDOWN_FACTOR * latency + plan.fuzz.slowdown;
}

/**
 * One prompt reply clears the target, since load or loss delays only some replies. If our own timers fire late, the
 * target may be waiting as long for a core, so the limit grows by that much.
 */
export function* examineSpeed(examination: Examination, { prober, usual }: Check): Script<Failure | undefined> {
  const { session, patience } = examination;
  const limit = slowLimit(session, usual);
  const queries: Query[] = [];
  const best = (): number => Math.min(...queries.map(({ latency }) => latency));
  const answers = (): number => queries.filter(({ reply }) => reply).length;
  let lateness = 0;
  const isOver = (): boolean => examination.crash() !== undefined || best() <= limit + LATENESS_FACTOR * lateness;
  const start = session.now;
  // A very slow target's replies are still on their way when the patience runs out.
  const allowed = (): number => (answers() > 0 && answers() < MIN_SLOW_SAMPLES ? MAX_EXTENSIONS : 1) * patience;
  for (let wait = limit; session.now - start < allowed() || queries.length < MIN_SLOW_SAMPLES;) {
    const query = prober.ask(usual.procedure);
    queries.push(query);
    if (!(yield* session.until(() => query.reply !== undefined || isOver(), wait))) {
      wait = Math.min(2 * wait, Math.max(limit, patience / MIN_SLOW_SAMPLES));
      examination.investigate();
    }
    // The pause lets the target finish what the request caused, and leaves a core free for each side.
    const dueAt = session.now + limit;
    if (yield* session.until(isOver, limit)) return examination.crash();
    lateness = Math.max(lateness, session.now - dueAt);
  }
  if (isOver()) return examination.crash();
  if (answers() < MIN_SLOW_SAMPLES) return yield* examinePresence(examination);
  const times = `at least ${formatNumber(best())} ms, where it took ${formatNumber(usual.latency)} ms before`;
  return {
    kind: 'slowdown',
    description: `for ${seconds(patience)} without load, each ${usual.procedure} took ${times}`,
  };
}
