import type { Encoding } from '../h248/codec.js';
import { errorMeaning } from '../h248/error-codes.js';
import type { DriverName } from '../net/driver.js';
import { formatUrl } from '../net/url.js';
import { isClosedLoop, totalDuration } from '../profile/stages.js';
import type { Occurrences } from './records.js';
import type { RunTotals } from './run-totals.js';
import type { Figures } from './totals.js';
import { judge, type Judgement } from './verdict.js';

export const SUMMARY_FORMAT_VERSION = 1;

/** What was measured. docs/results.md describes each field. */
export interface Measured extends Figures {
  profile: string;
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
  gateways: { total: number; started: number; registered: number; allRegisteredSeconds: number | null };
  procedures: Record<string, Figures>;
  stages: (Figures & { pacer: string; durationSeconds: number; warmup: boolean })[];
  errors: (Occurrences & { code: number; meaning: string })[];
  notices: Record<string, Occurrences>;
  generator: { busyShare: number | null; sendFailures: number; receiveDrops: number | null };
}

export interface Summary extends Judgement, Measured {
  formatVersion: number;
  toolVersion: string;
}

function seconds(milliseconds: number): number {
  return Math.round(milliseconds) / 1000;
}

function generatorOf(run: RunTotals): Measured['generator'] {
  const workers = [...run.workers.values()];
  const shares = workers.filter(({ loadMs }) => loadMs > 0).map(({ busyMs, loadMs }) => busyMs / loadMs);
  const knowsDrops = workers.length > 0 && workers.every(({ receiveDrops }) => receiveDrops !== undefined);
  return {
    busyShare: shares.length > 0 ? Math.round(1000 * Math.max(...shares)) / 1000 : null,
    sendFailures: run.sendFailures,
    receiveDrops: knowsDrops ? workers.reduce((sum, { receiveDrops = 0 }) => sum + receiveDrops, 0) : null,
  };
}

function measure(run: RunTotals): Measured {
  const { plan, header } = run;
  const workers = [...run.workers.values()];
  const elapsed = Math.max(0, ...workers.map(({ endMs }) => endMs));
  const loadMs = Math.min(elapsed, totalDuration(plan.stages), run.end?.stoppedMs ?? Infinity);
  const areAllIn = run.gateways('everRegistered') === plan.gateways.count;
  return {
    profile: plan.profileName,
    target: formatUrl(plan.target),
    embeddedTarget: plan.isEmbeddedTarget,
    encoding: plan.encoding,
    driver: plan.driver,
    workers: plan.workers,
    seed: plan.seed,
    startedAt: new Date(header.startedAt).toISOString(),
    closedLoop: plan.stages.some(isClosedLoop),
    durationSeconds: seconds(loadMs),
    drainSeconds: seconds(elapsed - loadMs),
    gateways: {
      total: plan.gateways.count,
      started: run.gateways('started'),
      registered: run.gateways('registered'),
      allRegisteredSeconds: areAllIn
        ? seconds(Math.max(...workers.map(({ gateways }) => gateways.lastJoinedMs)))
        : null,
    },
    ...run.overall.figures(),
    procedures: Object.fromEntries([...run.procedures].map(([name, totals]) => [name, totals.figures()])),
    stages: plan.stages.map(({ pacer, duration, warmup }, index) => ({
      pacer,
      durationSeconds: seconds(duration),
      warmup,
      ...run.stages[index]!.figures(),
    })),
    errors: [...run.errors]
      .map(([code, seen]) => ({ code, meaning: errorMeaning(code), ...seen }))
      .sort((a, b) => b.count - a.count),
    notices: Object.fromEntries(run.notices),
    generator: generatorOf(run),
  };
}

export function summarise(run: RunTotals): Summary {
  const measured = measure(run);
  const interruption = run.end?.interruption ?? 'the run has no end record';
  return {
    formatVersion: SUMMARY_FORMAT_VERSION,
    ...judge(measured, run.plan, interruption),
    toolVersion: run.header.toolVersion,
    ...measured,
  };
}
