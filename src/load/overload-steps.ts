// Takes the load past a capacity that is not known beforehand, and brings it back. It does no I/O.
import { stageSpan, type Plan } from '../profile/plan/plan.js';
import { comesBack, highestRate } from '../profile/plan/stage-times.js';
import { capacityIn, loadedPoints, OverloadAnalysis } from '../results/overload/overload.js';
import type { RunTotals } from '../results/totals/run-totals.js';
import { UsageError } from '../support/usage-error.js';
import { NOTICE_MS, type RunControl, type Waiting } from './run-control.js';

const GROWTH = 1.5;
/** The analysis needs three whole seconds of a load. */
const MIN_STEP_MS = 3000;
/** A step is too much if under this share of it succeeds, or can be sent. */
const KEPT_UP = 0.9;
/** The peak lasts this many times T-MAX, so that a queue with no bound outgrows the deadline. */
const PEAK_LENGTH = 3;
/** The load comes back to this share of the capacity (RFC 2544 26.5). */
const RETURN = 0.5;
const USUAL_RECOVERY_MS = 60_000;
/** After a recovery the load goes on for this long, so that a relapse shows. */
const AFTER_RECOVERY_MS = 10_000;

function lengthsOf(
  { overload, transactions }: Plan,
  step: number,
): { stepMs: number; peakMs: number; returnMs: number } {
  return {
    stepMs: Math.max(MIN_STEP_MS, step),
    peakMs: Math.max(step, PEAK_LENGTH * Math.max(transactions.tMax, overload!.deadline ?? 0)),
    returnMs: (overload!.recoverWithin ?? USUAL_RECOVERY_MS) + AFTER_RECOVERY_MS,
  };
}

/** If the stages of an overload test do not come back, this adds a last one that is long enough for every step. */
export function withOverloadSteps(plan: Plan): Plan {
  const { overload, stages } = plan;
  if (!overload || comesBack(stages)) return plan;
  const first = stages.at(-1)!;
  const rate = highestRate(first, plan.gateways.count);
  if (rate === 'max' || rate < 1)
    throw new UsageError("an overload test steps up from the last stage's rate, which must be a number from 1 up");
  const { stepMs, peakMs, returnMs } = lengthsOf(plan, first.duration);
  // A step that is in doubt is held twice.
  const steps = 2 * Math.max(0, Math.ceil(Math.log(overload.maxRate / rate) / Math.log(GROWTH))) + 4;
  const duration = steps * (stepMs + 1000) + peakMs + returnMs + 4000;
  return { ...plan, isSteered: true, stages: [...stages, { pacer: 'constant', rate, duration, warmup: false }] };
}

/** The script of a plan from `withOverloadSteps`. Each shard runs its own, and comes to about the same steps. */
export function* overloadSteps(run: RunTotals, control: RunControl): Waiting {
  const { plan } = run;
  const { peak, maxRate } = plan.overload!;
  const [first, steered] = plan.stages.slice(-2);
  const { stepMs, peakMs, returnMs } = lengthsOf(plan, first!.duration);
  const endMs = stageSpan(plan)[1];
  let rate = highestRate(steered!, plan.gateways.count) as number;
  // The rate counts the arrivals of all shards, and one arrival can be several requests.
  const ownRequestsPerArrival = (): number =>
    Math.max(run.gatewayCount / plan.gateways.count, (loadedPoints(run).at(-1)?.offeredPerSecond ?? 0) / rate);
  const keepsUp = (part: 'sentPerSecond' | 'goodPerSecond'): boolean =>
    loadedPoints(run)
      .slice(-2)
      .some((point) => point[part] >= KEPT_UP * point.offeredPerSecond - 1);
  function* hold(wanted: number, duration: number, isDone = () => false): Waiting {
    const startMs = control.elapsed() + NOTICE_MS;
    if (wanted !== rate)
      control.steer({ number: plan.stages.length - 1, rate: (rate = wanted), startMs, duration: endMs - startMs });
    do yield;
    while (control.elapsed() < startMs + duration - 500 && !isDone());
  }

  while (control.elapsed() < endMs - steered!.duration) yield;
  let scale = ownRequestsPerArrival();
  for (;;) {
    if (!keepsUp('goodPerSecond')) yield* hold(rate, stepMs);
    if (!keepsUp('goodPerSecond') || rate >= maxRate) break;
    scale = ownRequestsPerArrival();
    yield* hold(Math.min(Math.round(GROWTH * rate), maxRate), stepMs);
  }
  const found = capacityIn(loadedPoints(run)) / scale;
  if (found === 0 || !new OverloadAnalysis(run).isReached) return control.finish();
  const hasCollapsed = (): boolean => new OverloadAnalysis(run).figures().outcome === 'collapsed';
  const levels = [(1 + peak) / 2, peak].map((factor) => Math.min(Math.round(factor * found), maxRate));
  if (levels[0]! > rate / KEPT_UP && keepsUp('sentPerSecond')) yield* hold(levels[0]!, stepMs);
  yield* hold(Math.max(levels[1]!, Math.min(rate, GROWTH * levels[1]!)), stepMs);
  yield* hold(rate, peakMs - stepMs, hasCollapsed);
  yield* hold(RETURN * found, returnMs, () => 1000 * new OverloadAnalysis(run).recoveredSeconds >= AFTER_RECOVERY_MS);
  control.finish();
}
