// What a reader should know of a run, though it does not change the verdict.
import { counted, formatCount, formatDuration, formatNumber } from '../support/format.js';
import { growthOf, type Drift } from './drift.js';
import type { Measured } from './measured.js';
import type { RunTotals } from './run-totals.js';
import { unreleasedCalls, type RuleResult } from './verdict-rules.js';
import { present } from './verdict.js';

/** A rising latency is worth a warning from this factor and this difference on. */
const DRIFT = { factor: 2, minMs: 1 };

function risingLatency({ latencyTrend }: Drift): string | undefined {
  const [name, trend] =
    Object.entries(latencyTrend ?? {}).find(
      ([, each]) =>
        each.direction === 'rising' && growthOf(each) >= DRIFT.factor && each.lastMs - each.firstMs >= DRIFT.minMs,
    ) ?? [];
  return (
    trend &&
    `The latency drifted: ${name} rose from ${formatNumber(trend.firstMs)} to ${formatNumber(trend.lastMs)} ms over the run. ` +
      "If the load did not rise too, look for a leak in the target. The threshold 'drift<2x' fails a run whose p50 doubles."
  );
}

function noCallEnded({ plan }: RunTotals, { calls }: Measured, { contexts }: Drift): string | false {
  return (
    plan.thresholds.contextAge === undefined &&
    calls?.completed === 0 &&
    contexts !== null &&
    contexts.neverReleased > 0 &&
    `The target released none of its ${counted(calls.open, 'call')} in ${formatDuration(1000 * contexts.oldestSeconds)}. ` +
      'To tell long calls from forgotten ones, run for longer or set thresholds.contextAge.'
  );
}

export function warningsOf(run: RunTotals, measured: Measured, drift: Drift, rules: readonly RuleResult[]): string[] {
  const { stillAuditing, otherMid, otherVersion } = measured.notices;
  const holds = (name: string): boolean => rules.some((rule) => rule.name === name && rule.outcome === 'pass');
  const afterOverload = run.contextsBeforeOverload && holds('unreleased-call') && unreleasedCalls(run.contexts, run);
  return present([
    ...rules.map(
      ({ name, waiver, detail }) =>
        waiver && `The rule ${name} is waived (${waiver})${detail ? `, and was broken: ${detail}` : '.'}`,
    ),
    risingLatency(drift),
    noCallEnded(run, measured, drift),
    afterOverload && `This came after the search had overloaded the target: ${afterOverload.detail}`,
    stillAuditing &&
      'The target was still auditing when the drain ended, so the provoked load is incomplete. Raise drain.',
    otherMid && `${counted(otherMid.count, 'message')} had an unexpected MID; first: ${otherMid.example}.`,
    otherVersion &&
      `${formatCount(otherVersion.count)} of the messages had an unexpected version; first: ${otherVersion.example}.`,
  ]);
}
