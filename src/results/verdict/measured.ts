import type { Encoding } from '../../h248/codec.js';
import { errorMeaning } from '../../h248/error-codes.js';
import type { DriverName } from '../../net/drivers/driver.js';
import { formatUrl } from '../../net/url.js';
import { isClosedLoop } from '../../profile/plan/stage-times.js';
import type { Occurrences } from '../log/records.js';
import type { Percentiles } from '../totals/histogram.js';
import { linksOf, withoutLinkFigures, type LinkFigures } from '../totals/links.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { CallFigures, Figures, ProvokedFigures } from '../totals/totals.js';
import type { TrunkCallFigures } from '../totals/trunk-totals.js';
import { worstGatewaysOf, type WorstGateway } from './failing-parts.js';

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
  gateways: {
    total: number;
    started: number;
    registered: number;
    inService: number;
    allRegisteredSeconds: number | null;
  };
  worstGateways: WorstGateway[];
  calls: CallFigures | null;
  trunkCalls: TrunkCallFigures | null;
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
    /** The total pause of the worker that was paused the most. */
    pausedMs: number;
    /** This is false if the generator could not have sent the planned load even without retransmitting. */
    couldReachRate: boolean;
  };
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
    longestStallMs: Math.round(Math.max(run.longestStallMs, run.pauses.longestMs)),
    pausedMs: Math.round(run.pauses.totalMs),
    couldReachRate: planned * busyMs <= sends * spanMs,
  };
}

export function measure(run: RunTotals): Measured {
  const { plan, header, elapsedMs: elapsed, loadEndMs: loadEnd, stagesMs, allRegisteredMs } = run;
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
    durationSeconds: seconds(stagesMs),
    drainSeconds: seconds(elapsed - loadEnd),
    answeredPerSecond:
      stagesMs > 0
        ? Math.round((1e4 * (overall.transactions.answered - run.answersOutsideStages)) / stagesMs) / 10
        : null,
    gateways: {
      total: run.gatewayCount,
      started: run.gateways('started'),
      registered: run.gateways('registered'),
      inService: run.gateways('inService'),
      allRegisteredSeconds: allRegisteredMs === null ? null : seconds(allRegisteredMs),
    },
    worstGateways: worstGatewaysOf(run),
    calls: run.calls?.figures(stagesMs) ?? null,
    trunkCalls: run.trunkCalls?.figures(stagesMs) ?? null,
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
