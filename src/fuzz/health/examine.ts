// The close looks that decide on a finding. Nothing is fuzzed meanwhile, so what they see is not our own load.
import { formatMid } from '../../h248/model/mid.js';
import type { Script } from '../../mc/script.js';
import type { FindingKind } from '../../results/fuzz-records.js';
import { formatNumber } from '../../support/format.js';
import type { FuzzSession } from '../session.js';
import { describeError, type UsualReply } from './baseline.js';
import type { ProbeGateway, Query } from './probe-gateway.js';

export interface Failure {
  readonly kind: FindingKind;
  /** A sentence without its full stop. It may quote the target. */
  readonly description: string;
  /** A sound target may have had a reason of its own, so it counts only if the same cases bring it about again. */
  readonly isDoubtful?: boolean;
}

/** One watcher's request, and how it ought to be answered. */
export interface Check {
  readonly prober: ProbeGateway;
  readonly usual: UsualReply;
}

export interface Examination {
  readonly session: FuzzSession;
  readonly checks: readonly Check[];
  /** How long a fault must last. */
  readonly patience: number;
  crash(): Failure | undefined;
  investigate(): void;
}

/**
 * Rounds are counted, not time, so that a pause of our own is not held against the target. With a fifth of all
 * datagrams lost each way, one check goes unanswered this often in a row with a chance of 10^-22.
 */
const ROUNDS = 50;
const MIN_ROUNDS = 20;
/** A target that is still working off what it was sent gets this many times the patience. */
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

/** Asks until every check has had its usual answer, or the patience is spent. */
export function* examinePresence(examination: Examination): Script<Failure | undefined> {
  const { session, checks, patience } = examination;
  const asked = new Map(checks.map((check): [Check, Query[]] => [check, []]));
  const isOpen = (check: Check): boolean => !asked.get(check)!.some((query) => isAsUsual(check, query));
  const isOver = (): boolean => examination.crash() !== undefined || !checks.some(isOpen);
  const isAnsweredSince = (time: number): boolean =>
    [...asked.values()].some((queries) => queries.some(({ sentAt, reply }) => reply && sentAt >= time));
  // A target that is slow by nature must not be buried under the probes themselves.
  const interval = Math.max(patience / ROUNDS, checks.length * Math.min(...checks.map(({ usual }) => usual.latency)));
  const rounds = Math.max(MIN_ROUNDS, Math.round(patience / interval));
  let halfway = Infinity;
  let isBehind = false;
  for (let round = 0, all = 0; round < rounds && all < MAX_EXTENSIONS * rounds; all++) {
    const start = session.now;
    const isLate = round >= rounds / 2;
    if (isLate) halfway = Math.min(halfway, start);
    // In the second half the sound checks are asked too, to tell harm to one gateway from a hang.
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
  // A request that was refused all along shows only that the target is there.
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
 * One prompt answer clears the target: a busy machine or a lossy link delays some answers, but not all. Where our own
 * timers fire late, the target may be kept from its core just as long, so that is allowed for too.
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
  // The answers of a very slow target are still on their way when the patience is spent.
  const allowed = (): number => (answers() > 0 && answers() < MIN_SLOW_SAMPLES ? MAX_EXTENSIONS : 1) * patience;
  for (let wait = limit; session.now - start < allowed() || queries.length < MIN_SLOW_SAMPLES;) {
    const query = prober.ask(usual.procedure);
    queries.push(query);
    if (!(yield* session.until(() => query.reply !== undefined || isOver(), wait))) {
      wait = Math.min(2 * wait, Math.max(limit, patience / MIN_SLOW_SAMPLES));
      examination.investigate();
    }
    // A pause, for what the request has set off, and so that both sides are woken and not kept waiting for a core.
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
