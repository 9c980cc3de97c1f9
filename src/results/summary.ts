import { capacityOf, judgeCapacity, type Capacity } from './capacity.js';
import { driftOf, type Drift } from './drift.js';
import { judgeFuzz, type FuzzFigures } from './fuzz-totals.js';
import { judgeLoad, type FullJudgement } from './judge-load.js';
import { measure, type Measured } from './measured.js';
import type { MutatedFigures } from './mutated-totals.js';
import { CAPTURE_FILE, type Capture } from './records.js';
import type { RunTotals } from './run-totals.js';
import { mergedShardsOf, shardOf, type ShardStart } from './shards.js';
import { warningsOf } from './warnings.js';

const SUMMARY_FORMAT_VERSION = 1;

export interface Summary extends FullJudgement, Measured {
  formatVersion: number;
  toolVersion: string;
  /** False if the run was interrupted, or its log has no end or is damaged. */
  complete: boolean;
  /** A threshold, or a target that did not recover, ended it before its time. */
  stoppedEarly: boolean;
  /** What a reader should know, though it does not change the verdict. They may quote the peer. */
  warnings: string[];
  shard: ShardStart | null;
  /** Only from `mcstorm merge`. */
  shards: ShardStart[] | null;
  drift: Drift;
  /** Only with --pcap. */
  capture: { file: string; messages: number; bytes: number; stoppedBy: string | null } | null;
  /** Only from `mcstorm capacity`. */
  capacity: Capacity | null;
  /** Only if the profile mixes in mutated messages. */
  mutated: MutatedFigures | null;
  /** Only from `mcstorm fuzz`. */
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
    capture: end?.capture ? captureOf(end.capture) : null,
    capacity,
    mutated: run.mutated?.figures() ?? null,
    fuzz,
  };
}
