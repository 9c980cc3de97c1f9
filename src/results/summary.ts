import { counted, formatCount, formatDuration, formatNumber } from '../support/format.js';
import { CAPTURE_FILE, type Capture } from './log/records.js';
import { mergedShardsOf, shardOf, type ShardStart } from './log/shards.js';
import { congestionOf, type CongestionFigures } from './overload/congestion.js';
import { analyseOverload, type Overload } from './overload/overload.js';
import { capacityOf, judgeCapacity, type Capacity } from './search/capacity.js';
import { failuresIn, type SampledFailure } from './totals/failure-sample.js';
import { judgeFuzz, type FuzzFigures } from './totals/fuzz-totals.js';
import type { MutatedFigures } from './totals/mutated-totals.js';
import type { RecoveryFigures } from './totals/recoveries.js';
import type { RunTotals } from './totals/run-totals.js';
import { headlineOf, type TargetEventFigures, type TargetResources } from './totals/target-totals.js';
import { driftOf, growthOf, type Drift } from './verdict/drift.js';
import { judgeLoad, type FullJudgement } from './verdict/judge-load.js';
import { measure, type Measured } from './verdict/measured.js';
import { present, type RuleResult } from './verdict/verdict.js';
import { unreleasedCalls } from './verdict/verdict-rules.js';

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

function targetWarnings({ target }: RunTotals): string[] {
  const alarms = target.events('alarm');
  const total = alarms.reduce((sum, alarm) => sum + alarm.count, 0);
  return present([
    ...target
      .events('watcherFailed')
      .map(({ text, count }) => `A watcher had no data${count > 1 ? ` ${formatCount(count)} times` : ''}: ${text}.`),
    alarms[0] &&
      `The target logged ${counted(total, 'alarm')}; the first, ${formatNumber(alarms[0].atSeconds)} s into the run: ${headlineOf(alarms[0])}`,
  ]);
}

function warningsOf(run: RunTotals, measured: Measured, drift: Drift, rules: readonly RuleResult[]): string[] {
  const { stillAuditing, otherMid, otherVersion } = measured.notices;
  const holds = (name: string): boolean => rules.some((rule) => rule.name === name && rule.outcome === 'pass');
  const afterOverload = run.contextsBeforeOverload && holds('unreleased-call') && unreleasedCalls(run.contexts, run);
  return present([
    ...rules.map(
      ({ name, waiver, detail }) =>
        waiver && `The rule ${name} is waived (${waiver})${detail ? `, and was broken: ${detail}` : '.'}`,
    ),
    risingLatency(drift),
    !run.plan.overload &&
      holds('collapse') &&
      "The load passed the target's capacity. If that is meant, add 'overload:' to the profile, and the thresholds will leave that time out.",
    ...targetWarnings(run),
    noCallEnded(run, measured, drift),
    afterOverload && `This came after the search had overloaded the target: ${afterOverload.detail}`,
    stillAuditing &&
      'The target was still auditing when the drain ended, so the provoked load is incomplete. Raise drain.',
    otherMid && `${counted(otherMid.count, 'message')} had an unexpected MID; first: ${otherMid.example}.`,
    otherVersion &&
      `${formatCount(otherVersion.count)} of the messages had an unexpected version; first: ${otherVersion.example}.`,
  ]);
}

const SUMMARY_FORMAT_VERSION = 1;

export interface Summary extends FullJudgement, Measured {
  formatVersion: number;
  toolVersion: string;
  /** This is false if the run was interrupted, or if its log has no end or is damaged. */
  complete: boolean;
  /** A threshold, or a target that did not recover, ended the run early. */
  stoppedEarly: boolean;
  /** Warnings do not change the verdict. They may quote the peer. */
  warnings: string[];
  shard: ShardStart | null;
  /** Only `mcstorm merge` fills this in. */
  shards: ShardStart[] | null;
  drift: Drift;
  failures: SampledFailure[];
  /** This is null unless a watcher gave a sample. */
  targetResources: TargetResources | null;
  targetEvents: TargetEventFigures[];
  /** This is null unless an incident ran a command. */
  recovery: RecoveryFigures | null;
  /** This is null without --pcap. */
  capture: { file: string; messages: number; bytes: number; stoppedBy: string | null } | null;
  /** Only `mcstorm capacity` fills this in. */
  capacity: Capacity | null;
  /** This is null unless the profile has `overload`, or its stages came back from past the capacity. */
  overload: Overload | null;
  /** This is null unless an incident of kind `congestion` ran. */
  congestion: CongestionFigures | null;
  /** This is present only if the profile mixes in mutated messages. */
  mutated: MutatedFigures | null;
  /** Only `mcstorm fuzz` fills this in. */
  fuzz: FuzzFigures | null;
}

function captureOf({ messages, bytes, stoppedBy }: Capture): Summary['capture'] {
  return { file: CAPTURE_FILE, messages, bytes, stoppedBy: stoppedBy || null };
}

export function summarise(run: RunTotals): Summary {
  const { plan, header, end } = run;
  const measured = measure(run);
  const interruption = [end?.interruption ?? 'the run has no end record', run.fault].filter(Boolean).join('; ');
  const ending = { interruption, stopReason: end?.stopReason };
  const fuzz = run.fuzz?.figures(plan.fuzz.failOn, plan.mergedFrom?.length) ?? null;
  const capacity = plan.isSearch ? capacityOf(run.trials, plan.capacity) : null;
  const { thresholds, rules, ...judgement } = fuzz
    ? { ...judgeFuzz(fuzz, interruption), thresholds: [], rules: [] }
    : capacity
      ? judgeCapacity(capacity, run, ending)
      : judgeLoad(run, measured, ending);
  const drift = driftOf(run);
  return {
    formatVersion: SUMMARY_FORMAT_VERSION,
    ...judgement,
    warnings: fuzz ? [] : warningsOf(run, measured, drift, rules),
    complete: !interruption,
    stoppedEarly: Boolean(ending.stopReason),
    toolVersion: header.toolVersion,
    ...measured,
    ...(fuzz && { durationSeconds: fuzz.fuzzingSeconds, drainSeconds: 0 }),
    shard: shardOf(plan, header.startedAt),
    shards: mergedShardsOf(plan, header.startedAt),
    thresholds,
    rules,
    drift,
    failures: failuresIn(run.failures, plan),
    targetResources: run.target.resources(run.loadEndMs),
    targetEvents: run.target.events(),
    recovery: run.recoveries.figures(),
    capture: end?.capture ? captureOf(end.capture) : null,
    capacity,
    overload: analyseOverload(run)?.figures() ?? null,
    congestion: run.congestion ? congestionOf(run.congestion) : null,
    mutated: run.mutated?.figures() ?? null,
    fuzz,
  };
}
