import type { Encoding } from '../h248/codec.js';
import { errorMeaning } from '../h248/error-codes.js';
import type { DriverName } from '../net/driver.js';
import { formatUrl } from '../net/url.js';
import { stageSpan } from '../profile/plan.js';
import { isClosedLoop } from '../profile/stages.js';
import { capacityOf, judgeCapacity, type Capacity } from './capacity.js';
import { driftOf, type Drift } from './drift.js';
import { judgeFuzz, type FuzzFigures } from './fuzz-totals.js';
import type { Percentiles } from './histogram.js';
import { linksOf, withLinkTroubles, withoutLinkFigures, type LinkFigures } from './links.js';
import type { MutatedFigures } from './mutated-totals.js';
import { CAPTURE_FILE, type Capture, type Occurrences } from './records.js';
import type { RunTotals } from './run-totals.js';
import { mergedShardsOf, shardOf, withLateShards, type ShardStart } from './shards.js';
import { checkThresholds, type ThresholdResult } from './thresholds.js';
import type { Figures, ProvokedFigures } from './totals.js';
import { judge, type Ending, type Judgement } from './verdict.js';

const SUMMARY_FORMAT_VERSION = 1;

export type ErrorFigures = Occurrences & { code: number; meaning: string };

/** What was measured. docs/results.md describes each field. */
export interface Measured extends Figures {
  profile: string;
  role: 'mgw' | 'msc';
  target: string;
  embeddedTarget: boolean;
  encoding: Encoding;
  driver: DriverName;
  workers: number;
  seed: number;
  startedAt: string;
  closedLoop: boolean;
  durationSeconds: number;
  drainSeconds: number;
  answeredPerSecond: number | null;
  gateways: { total: number; started: number; registered: number; allRegisteredSeconds: number | null };
  procedures: Record<string, Figures>;
  stages: (Figures & { pacer: string; durationSeconds: number; warmup: boolean })[];
  errors: ErrorFigures[];
  provoked: ProvokedFigures & {
    procedures: Record<string, ProvokedFigures>;
    errors: ErrorFigures[];
    reactionMs: Record<string, Percentiles | null>;
  };
  msc: Record<string, number> | null;
  links: LinkFigures | null;
  notices: Record<string, Occurrences>;
  generator: {
    busyShare: number | null;
    sendFailures: number;
    receiveDrops: number | null;
    longestStallMs: number;
    /** False if it could not have sent what was planned even without retransmitting. */
    couldReachRate: boolean;
  };
}

export interface Summary extends Judgement, Measured {
  formatVersion: number;
  toolVersion: string;
  /** False if the run was interrupted, or its log has no end or is damaged. */
  complete: boolean;
  /** A threshold, or a target that did not recover, ended it before its time. */
  stoppedEarly: boolean;
  thresholds: ThresholdResult[];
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

function seconds(milliseconds: number): number {
  return Math.round(milliseconds) / 1000;
}

function errorsOf(errors: Map<number, Occurrences>): ErrorFigures[] {
  return [...errors]
    .map(([code, seen]) => ({ code, meaning: errorMeaning(code), ...seen }))
    .sort((a, b) => b.count - a.count);
}

function byName<Source, Result>(all: Map<string, Source>, convert: (source: Source) => Result): Record<string, Result> {
  return Object.fromEntries([...all].map(([name, source]) => [name, convert(source)]));
}

function generatorOf(run: RunTotals): Measured['generator'] {
  const workers = [...run.workers.values()];
  const shares = workers.flatMap(({ busyMs, fromMs, loadMs }) => (loadMs > fromMs ? busyMs / (loadMs - fromMs) : []));
  const { planned, sends, busyMs, spanMs } = run.behind;
  const knowsDrops = workers.length > 0 && workers.every(({ receiveDrops }) => receiveDrops !== undefined);
  return {
    busyShare: shares.length > 0 ? Math.round(1000 * Math.max(...shares)) / 1000 : null,
    sendFailures: run.sendFailures,
    receiveDrops: knowsDrops ? workers.reduce((sum, { receiveDrops = 0 }) => sum + receiveDrops, 0) : null,
    longestStallMs: Math.round(run.longestStallMs),
    couldReachRate: planned * busyMs <= sends * spanMs,
  };
}

export function measure(run: RunTotals): Measured {
  const { plan, header, elapsedMs: elapsed, loadEndMs: loadEnd, allRegisteredMs } = run;
  const [loadStart] = stageSpan(plan);
  const overall = run.overall.figures();
  return {
    profile: plan.profileName,
    role: plan.role,
    target: formatUrl(plan.target, plan.transport),
    embeddedTarget: plan.isEmbeddedTarget,
    encoding: plan.encoding,
    driver: plan.driver,
    workers: plan.workers,
    seed: plan.seed,
    startedAt: new Date(header.startedAt).toISOString(),
    closedLoop: plan.stages.some(isClosedLoop),
    durationSeconds: seconds(Math.max(0, loadEnd - loadStart)),
    drainSeconds: seconds(elapsed - loadEnd),
    answeredPerSecond:
      loadEnd > loadStart
        ? Math.round((1e4 * (overall.transactions.answered - run.answersOutsideStages)) / (loadEnd - loadStart)) / 10
        : null,
    gateways: {
      total: run.gatewayCount,
      started: run.gateways('started'),
      registered: run.gateways('registered'),
      allRegisteredSeconds: allRegisteredMs === null ? null : seconds(allRegisteredMs),
    },
    ...overall,
    procedures: byName(run.procedures, (totals) => totals.figures()),
    stages: plan.stages.map(({ pacer, duration, warmup }, index) => ({
      pacer,
      durationSeconds: seconds(duration),
      warmup,
      ...run.stages[index]!.figures(),
    })),
    errors: errorsOf(run.errors),
    provoked: {
      ...run.provoked.figures(),
      procedures: byName(run.provokedProcedures, (totals) => totals.figures()),
      errors: errorsOf(run.refusals),
      reactionMs: byName(withoutLinkFigures(run.reactions), (times) => times.percentiles()),
    },
    msc: Object.keys(run.mscCounts).length > 0 ? run.mscCounts : null,
    links: linksOf(run),
    notices: Object.fromEntries(withoutLinkFigures(run.notices)),
    generator: generatorOf(run),
  };
}

function judgeLoad(run: RunTotals, measured: Measured, ending: Ending): Judgement & Pick<Summary, 'thresholds'> {
  const thresholds = checkThresholds(run);
  const judgement = judge(measured, run.plan, ending.interruption, thresholds, ending.stopReason);
  return { ...withLateShards(withLinkTroubles(judgement, measured), run.plan, run.header.startedAt), thresholds };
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
  const { thresholds, ...judgement } = fuzz
    ? { ...judgeFuzz(fuzz, interruption), thresholds: [] }
    : capacity
      ? judgeCapacity(capacity, run.rules, ending)
      : judgeLoad(run, measured, ending);
  return {
    formatVersion: SUMMARY_FORMAT_VERSION,
    ...judgement,
    complete: !interruption,
    stoppedEarly: Boolean(ending.stopReason),
    toolVersion: header.toolVersion,
    ...measured,
    ...(fuzz && { durationSeconds: fuzz.fuzzingSeconds, drainSeconds: 0 }),
    shard: shardOf(plan, header.startedAt),
    shards: mergedShardsOf(plan, header.startedAt),
    thresholds,
    drift: driftOf(run),
    capture: end?.capture ? captureOf(end.capture) : null,
    capacity,
    mutated: run.mutated?.figures() ?? null,
    fuzz,
  };
}
