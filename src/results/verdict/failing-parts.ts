// Finds a gateway, a procedure or a stretch of time whose failures a share over the whole run would hide.
import { counted, formatCount, formatNumber } from '../../support/format.js';
import { median } from '../../support/slopes.js';
import type { GatewayFailures, Stretch } from '../log/records.js';
import { errorsIn, failuresOf, lostIn } from '../totals/counts.js';
import type { RunTotals } from '../totals/run-totals.js';
import { overallLimit } from './threshold-result.js';

/** A part that fails, and how many of its failures were timeouts. */
export interface FailingPart {
  detail: string;
  failed: number;
  timedOut: number;
}

interface Share {
  failed: number;
  sent: number;
}

/** Failures that are spread at random make some part look this bad in at most one run of a thousand. */
const MAX_CHANCE = 0.001;
/** A part fails when this share of its requests does, and also this many times the share that the whole may lose. */
const PART = { share: 0.1, factor: 10 };
const MAX_LISTED = 10;
const MAX_NAMED = 3;

/** An upper bound (Chernoff's) on the chance that at least `failed` of `sent` requests fail, each with chance `p`. */
function chanceOf({ failed, sent }: Share, p: number): number {
  const share = failed / sent;
  if (!(share > p)) return 1;
  const served = sent - failed;
  return Math.exp(failed * Math.log(p / share) + (served > 0 ? served * Math.log((1 - p) / (1 - share)) : 0));
}

/** Estimates the chance that a request fails, from the requests outside these parts. With none, it is one half. */
function chanceBesides({ overall: { all } }: RunTotals, parts: readonly Share[]): number {
  const sum = (key: keyof Share): number => parts.reduce((total, part) => total + part[key], 0);
  return (Math.max(0, errorsIn(all) + lostIn(all) - sum('failed')) + 1) / (Math.max(0, all.sent - sum('sent')) + 2);
}

/** A part counts as failing from this share of failed requests. In a run that overloads the target on purpose, all must fail. */
function partLimit({ rules, plan }: RunTotals): number {
  const allowed = Math.max(overallLimit(rules, 'timeouts'), overallLimit(rules, 'errors'));
  return plan.isSearch || plan.overload
    ? 1
    : allowed >= 1
      ? Infinity
      : Math.min(1, Math.max(PART.share, PART.factor * allowed));
}

function shareOf(gateway: GatewayFailures): Share {
  return { failed: failuresOf(gateway), sent: gateway.sent };
}

function failureRank(gateway: GatewayFailures): number {
  return Math.max(failuresOf(gateway) ** 2 / gateway.sent, gateway.inARow - 1);
}

function listedGateways({ workers }: RunTotals): GatewayFailures[] {
  return [...workers.values()]
    .flatMap(({ failureSpread }) => failureSpread?.gateways ?? [])
    .sort((a, b) => failureRank(b) - failureRank(a));
}

/** One entry of `worstGateways` in summary.json. */
export interface WorstGateway extends Pick<GatewayFailures, 'mid' | 'sent' | 'rejected' | 'unusable' | 'timedOut'> {
  latencyMs: { count: number; mean: number; max: number } | null;
  /** The gateway's typical latency is far above that of the others. */
  isSlow: boolean;
}

/** A gateway is slow from this factor and margin above the median gateway. With few replies it takes more to tell. */
const SLOW = { factor: 3, marginMs: 2, fewReplies: 3, factorIfFew: 10 };

/** Gateways that fail often come first, then the slow ones, and then those with a stray failure. */
export function worstGatewaysOf(run: RunTotals): WorstGateway[] {
  const spreads = [...run.workers.values()].flatMap(({ failureSpread }) => failureSpread ?? []);
  const usualMs = median(spreads.flatMap(({ typicalMs }) => typicalMs ?? []));
  const isSlow = ({ timed, typicalMs }: GatewayFailures): boolean =>
    typicalMs >= usualMs * (timed < SLOW.fewReplies ? SLOW.factorIfFew : SLOW.factor) + SLOW.marginMs;
  const rank = (gateway: GatewayFailures): number =>
    Math.max(failureRank(gateway), isSlow(gateway) ? 1 - usualMs / gateway.typicalMs : 0);
  const candidates = [...listedGateways(run), ...spreads.flatMap(({ slowest }) => slowest.filter(isSlow))];
  const rounded = (milliseconds: number): number => Math.round(1000 * milliseconds) / 1000;
  return [...new Map(candidates.map((gateway) => [gateway.mid, gateway])).values()]
    .sort((a, b) => rank(b) - rank(a))
    .slice(0, MAX_LISTED)
    .map((gateway) => {
      const { mid, sent, rejected, unusable, timedOut, timed, meanMs, maxMs } = gateway;
      const latencyMs = timed > 0 ? { count: timed, mean: rounded(meanMs), max: rounded(maxMs) } : null;
      return { mid, sent, rejected, unusable, timedOut, latencyMs, isSlow: isSlow(gateway) };
    });
}

function outcomes(timedOut: number, errors: number): string {
  if (timedOut === 0 || errors === 0) return timedOut > 0 ? 'got no reply' : 'got an error or an unusable reply';
  return `failed (${counted(timedOut, 'timeout')}, ${counted(errors, 'error')})`;
}

function describeGateway(gateway: GatewayFailures): string {
  const { mid, sent, timedOut, inARow } = gateway;
  const failed = failuresOf(gateway);
  const what = outcomes(timedOut, failed - timedOut);
  if (failed === sent) return `Gateway ${mid} was never served: all ${counted(sent, 'request')} ${what}.`;
  const last = inARow > 1 ? `, the last ${formatCount(inARow)} in a row` : '';
  return `Gateway ${mid} was not served like the others: ${formatCount(failed)} of its ${counted(sent, 'request')} ${what}${last}.`;
}

export function failingGateways(run: RunTotals, isClosedLoop: boolean): FailingPart | undefined {
  const listed = listedGateways(run);
  const limit = partLimit(run);
  const neverServed = listed.filter((each) => each.sent > 1 && failuresOf(each) === each.sent);
  const failing = listed.filter((gateway) => {
    const share = shareOf(gateway);
    const p = chanceBesides(run, [...new Set([gateway, ...neverServed])].map(shareOf));
    // In a closed loop a request that is lost near the end is always its gateway's last.
    const inARow = run.plan.isSearch || limit > PART.share ? 0 : gateway.inARow - Number(isClosedLoop);
    const chance = Math.min(
      share.failed > 1 && share.failed >= limit * share.sent ? chanceOf(share, p) : 1,
      inARow > 1 ? p ** inARow : 1,
    );
    return chance * run.gatewayCount < MAX_CHANCE;
  });
  const [first, ...others] = failing;
  if (!first) return undefined;
  const more = others.length > MAX_NAMED ? ' and more' : '';
  const names = others.slice(0, MAX_NAMED).map(({ mid }) => mid);
  return {
    detail: describeGateway(first) + (others.length > 0 ? ` The same goes for ${names.join(', ')}${more}.` : ''),
    failed: failing.reduce((sum, each) => sum + failuresOf(each), 0),
    timedOut: failing.reduce((sum, each) => sum + each.timedOut, 0),
  };
}

/** A procedure with its own threshold on timeouts or errors is left to that. */
export function failingProcedures(run: RunTotals): FailingPart | undefined {
  const failing = [...run.procedures].flatMap(([name, { all }]) => {
    const isJudged = (metric: string): boolean =>
      !run.rules.some((rule) => rule.procedure === name && rule.metric === metric && rule.stage === null);
    const timedOut = isJudged('timeouts') ? lostIn(all) : 0;
    const errors = isJudged('errors') ? errorsIn(all) : 0;
    const share = { failed: timedOut + errors, sent: all.sent };
    const chance = chanceOf(share, chanceBesides(run, [share]));
    if (all.sent === run.overall.all.sent) return [];
    if (share.failed < partLimit(run) * share.sent || chance * run.procedures.size >= MAX_CHANCE) return [];
    const detail = `The procedure ${name} fails: ${formatCount(share.failed)} of its ${counted(all.sent, 'request')} ${outcomes(timedOut, errors)}.`;
    return { detail, failed: share.failed, timedOut };
  });
  if (failing.length === 0) return undefined;
  return {
    detail: failing.map(({ detail }) => detail).join(' '),
    failed: failing.reduce((sum, { failed }) => sum + failed, 0),
    timedOut: failing.reduce((sum, { timedOut }) => sum + timedOut, 0),
  };
}

/**
 * Joins the workers' largest stretch of failures with those that overlap it. Gives undefined if chance explains it, or
 * most gateways were served.
 */
function jointStretch(run: RunTotals, kind: 'worst' | 'final'): Stretch | undefined {
  const all = [...run.workers.values()].flatMap(({ failureSpread }) => failureSpread?.[kind] ?? []);
  const [largest] = all.toSorted((a, b) => b.failed - a.failed);
  if (!largest) return undefined;
  // A worker may have so few gateways that one of them makes a stretch.
  const served = [...run.workers.values()]
    .filter(({ failureSpread: spread }) => spread && !spread[kind] && spread.gateways.length === 0)
    .reduce((sum, { gateways }) => sum + gateways.registered, 0);
  if (2 * served > run.gatewayCount) return undefined;
  const parts = all.filter(({ fromMs, toMs }) => fromMs < largest.toMs && toMs > largest.fromMs);
  const joint = parts.reduce((a, b) => ({
    fromMs: Math.min(a.fromMs, b.fromMs),
    toMs: Math.max(a.toMs, b.toMs),
    sent: a.sent + b.sent,
    failed: a.failed + b.failed,
  }));
  // Any failure of the run could have been the first of a stretch, so each worker's first says nothing.
  const rest = { failed: joint.failed - parts.length, sent: joint.sent - parts.length };
  const p = chanceBesides(run, [joint]);
  return rest.failed > 1 && chanceOf(rest, p) * Math.max(1, p * run.overall.all.sent) < MAX_CHANCE ? joint : undefined;
}

/** A procedure that always fails is no outage, if the target answers it or serves other requests meanwhile. */
function isOneProcedure({ procedures }: RunTotals, { sent, failed }: Stretch): boolean {
  return [...procedures.values()].some(
    ({ all }) => all.sent >= failed && errorsIn(all) + (failed < sent ? lostIn(all) : 0) === all.sent,
  );
}

/** Reports a target that stopped serving and had not come back by the end. */
export function finalOutage(run: RunTotals): FailingPart | undefined {
  const final = partLimit(run) < Infinity ? jointStretch(run, 'final') : undefined;
  if (!final || isOneProcedure(run, final)) return undefined;
  return {
    detail: `The target stopped serving ${formatNumber(final.fromMs / 1000)} s into the run, and did not come back: the last ${counted(final.failed, 'request')} all failed.`,
    failed: final.failed,
    timedOut: Math.min(final.failed, lostIn(run.overall.all)),
  };
}

/** Reports a target that stopped serving for a while. A profile allows that with an `msc-restart`, or with wide limits. */
export function passingOutage(run: RunTotals): FailingPart | undefined {
  const isAllowed = partLimit(run) >= 1 || run.plan.incidents.some(({ kind }) => kind === 'msc-restart');
  const worst = isAllowed ? undefined : jointStretch(run, 'worst');
  if (!worst || isOneProcedure(run, worst)) return undefined;
  const [from, to] = [worst.fromMs, worst.toMs].map((time) => formatNumber(time / 1000));
  return {
    detail: `The target stopped serving from ${from} s to ${to} s into the run: ${formatCount(worst.failed)} of ${counted(worst.sent, 'request')} failed.`,
    failed: worst.failed,
    timedOut: Math.min(worst.failed, lostIn(run.overall.all)),
  };
}
