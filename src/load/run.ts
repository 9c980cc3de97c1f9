import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CaptureFile } from '../capture/record/capture-file.js';
import { RunCapture } from '../capture/record/run-capture.js';
import { stageSpan, type Plan } from '../profile/plan/plan.js';
import {
  CAPTURE_FILE,
  RUN_FORMAT_VERSION,
  type End,
  type Header,
  type Interval,
  type RunRecord,
} from '../results/log/records.js';
import type { RunDirectory } from '../results/log/run-directory.js';
import type { Trial } from '../results/search/search.js';
import { summarise, type Summary } from '../results/summary.js';
import { errorsIn, timeoutsIn } from '../results/totals/counts.js';
import { RunTotals } from '../results/totals/run-totals.js';
import { WorkerPool } from '../runtime/pool.js';
import { prepare, type RunRequest } from '../runtime/prepare.js';
import { openSharedSockets, type SharedSockets } from '../runtime/shared-sockets.js';
import type { EmbeddedMsc } from '../serve/embedded-msc.js';
import { poolMemoryFor } from '../serve/pool-member.js';
import { addressForPool } from '../serve/set-up.js';
import { clock } from '../support/clock.js';
import { formatNumber } from '../support/format.js';
import { ignore } from '../support/ignore.js';
import { sumOf } from '../support/maps.js';
import { VERSION } from '../support/package-info.js';
import { reasonOf } from '../support/usage-error.js';
import { fixYoungGeneration } from '../support/v8-flags.js';
import { CallCommand } from './call-command.js';
import { withOverloadSteps } from './overload-steps.js';
import type { RunControl } from './run-control.js';
import { assignmentsOf } from './schedule/worker-share.js';
import { supervisorOf } from './supervisor.js';
import { checkServer, TargetMonitor } from './target-monitor.js';
import type { LoadInput, LoadOrder } from './worker.js';

/** The start is delayed by this much, so that the order reaches every thread in time. */
const START_DELAY_MS = 120;
/** The wall clock is read again this often, because it may be set while a run waits. */
const MAX_SLEEP_MS = 1000;

/** Waits until shortly before `wanted`, and gives the moment at which to start. Both are milliseconds since 1970. */
async function awaitStart(
  wanted: number | undefined,
  signal: AbortSignal,
  warn: (text: string) => void,
): Promise<number> {
  if (wanted === undefined) return Date.now() + START_DELAY_MS;
  for (let wait; !signal.aborted && (wait = wanted - 3 * START_DELAY_MS - Date.now()) > 0;)
    await sleep(Math.min(wait, MAX_SLEEP_MS), undefined, { signal }).catch(() => undefined);
  const earliest = Date.now() + START_DELAY_MS;
  if (signal.aborted) return earliest;
  if (earliest > wanted)
    warn(`this run is late: it starts ${formatNumber((earliest - wanted) / 1000)} s after --start-at`);
  return Math.max(wanted, earliest);
}

/** Records why a run ends. It keeps the first reason to stop, and every interruption. */
export class Ending {
  readonly end: End = { interruption: '' };
  private readonly troubles = new Set<string>();

  constructor(
    private readonly elapsed: () => number,
    private readonly stopWorkers: () => void,
  ) {}

  stop(reason?: string): void {
    const { end } = this;
    if (end.stoppedMs !== undefined) return;
    end.stopReason = reason;
    end.stoppedMs = Math.max(0, this.elapsed());
    this.stopWorkers();
  }

  /** Stops the run and makes it inconclusive. */
  readonly interrupt = (trouble: unknown): undefined => {
    this.end.interruption = [...this.troubles.add(reasonOf(trouble))].join('; ');
    this.stop();
  };

  interruptIfFails(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.interrupt(error);
    }
  }
}

/** A capture of failures keeps this much before and after each second that has any. */
const AROUND_MS = 1000;
const FAULTS = ['undecodable', 'messageError', 'wrongRequest', 'staleRequest', 'unsupportedRequest'];

const WORKER_FILE = new URL('./worker.js', import.meta.url);

export interface LoadRunOptions extends RunRequest {
  directory: RunDirectory;
  command: string[];
  /** Aborting stops the load. The run then drains, and is inconclusive. */
  signal: AbortSignal;
  /** This is called once every socket is open. */
  onOpen(plan: Plan): void;
  onInterval(interval: Interval, totals: RunTotals): void;
  /** These two are for `findCapacity`. */
  isSearch?: boolean;
  onTrial?(trial: Trial): void;
}

function headerOf(plan: Plan, startedAt: number, command: string[]): Header {
  const planJson = JSON.stringify(plan);
  return { formatVersion: RUN_FORMAT_VERSION, toolVersion: VERSION, startedAt, planJson, command };
}

function captureOf(plan: Plan, { directory, warn }: LoadRunOptions): RunCapture | undefined {
  if (!plan.pcap) return undefined;
  const file = new CaptureFile(join(directory.path, CAPTURE_FILE), plan.pcapLimit, warn, plan.pcapKeep === 'last');
  return new RunCapture(file, plan.pcapKeep === 'failures' ? plan.transactions.tMax + 4 * AROUND_MS : undefined);
}

/** Gives the stretches of time, in milliseconds since 1970, that a capture of failures should keep for this interval. */
function troubleIn({ series, notices, endMs }: Interval, { header, plan }: RunTotals): [number, number][] {
  const around = (end: number): [number, number] => [end - 1000 - AROUND_MS, end + AROUND_MS];
  const end = header.startedAt + endMs;
  // A request that has timed out was sent T-MAX earlier.
  if (series.some((each) => timeoutsIn(each) > 0)) return [around(end - plan.transactions.tMax), around(end)];
  return series.some((each) => errorsIn(each) > 0) || notices.some(({ kind }) => FAULTS.includes(kind))
    ? [around(end)]
    : [];
}

async function runPlan(input: LoadInput, embedded: EmbeddedMsc | undefined, options: LoadRunOptions): Promise<Summary> {
  const { plan } = input;
  const { directory, signal } = options;
  let startAt = Infinity;
  let totals: RunTotals;
  let supervise: (interval: Interval) => void;
  const elapsed = (): number => clock() - startAt;
  const ending = new Ending(elapsed, () => {
    pool.tell({ kind: 'stop' });
    monitor.stopIncidents();
    void callCommand?.stop();
  });
  const monitor = new TargetMonitor(plan, options.warn);
  const callCommand = plan.callCommand === undefined ? undefined : new CallCommand(plan);
  const { end, interrupt } = ending;
  const keep = (record: RunRecord): void => {
    totals.add(record);
    ending.interruptIfFails(() => directory.append(record));
  };
  const onAbort = (): void => interrupt(signal.reason);
  const capture = captureOf(plan, options);
  const mscCounts: Interval['mscCounts'][] = [];
  const pool = new WorkerPool<LoadInput, LoadOrder, Interval>(WORKER_FILE, plan.workers, input, capture, (interval) => {
    // The log has the counts of the whole MSC Server.
    mscCounts[interval.worker] = interval.mscCounts;
    interval.mscCounts = sumOf(mscCounts);
    keep({ interval });
    if (plan.pcapKeep === 'failures') for (const span of troubleIn(interval, totals)) capture?.window?.keep(...span);
    options.onInterval(interval, totals);
    if (end.stoppedMs === undefined) supervise(interval);
  });
  const control: RunControl = {
    elapsed,
    steer: (steer) => pool.tell({ kind: 'steer', steer }),
    record: (trial) => {
      keep({ trialJson: JSON.stringify(trial) });
      options.onTrial?.(trial);
    },
    finish: (reason) => ending.stop(reason),
  };
  try {
    signal.addEventListener('abort', onAbort);
    if (signal.aborted) onAbort();
    await pool.allAre('open');
    options.onOpen(plan);
    await monitor.open(signal);
    await pool.allAre('ready');
    const header = headerOf(plan, await awaitStart(plan.startAt, signal, options.warn), options.command);
    totals = new RunTotals(header);
    supervise = supervisorOf(totals, control);
    directory.append({ header });
    const delay = header.startedAt - Date.now();
    startAt = clock() + delay;
    const at = process.hrtime.bigint() + BigInt(Math.round(delay * 1e6));
    if (!end.interruption) pool.tell({ kind: 'start', at });
    embedded?.start(at, stageSpan(plan));
    monitor.begin({ totals, elapsed, keep, commandEnded: () => pool.tell({ kind: 'commandEnded' }) });
    callCommand
      ?.run(elapsed, (targetEvent) => keep({ targetEvent }))
      .then(() => pool.tell({ kind: 'callsEnded' }), interrupt);
    await pool.finished(interrupt);
  } finally {
    signal.removeEventListener('abort', onAbort);
    await callCommand?.stop();
    await pool.close();
    await monitor.close();
    end.capture = capture?.close(startAt < Infinity);
  }
  end.mscCounts = await embedded?.stop().catch(interrupt);
  // The end record is written first, so that the summary reports a failure to write it.
  ending.interruptIfFails(() => directory.append({ end }));
  totals.add({ end });
  return summarise(totals);
}

/** Runs a profile, and appends its records to the directory's log as they come. */
export async function run(options: LoadRunOptions): Promise<Summary> {
  fixYoungGeneration();
  checkServer(options.profile);
  const { plan, embedded } = await prepare({ ...options, sharesSockets: true });
  let shared: SharedSockets | undefined;
  try {
    shared = await openSharedSockets(plan, assignmentsOf(plan));
    const pool = plan.role === 'msc' && plan.workers > 1 ? poolMemoryFor(plan.workers) : undefined;
    if (pool) await addressForPool(plan, plan.target);
    const input = {
      plan: withOverloadSteps({ ...plan, isSearch: options.isSearch }),
      sharedSockets: shared.descriptors,
      pool,
    };
    return await runPlan(input, embedded, options);
  } finally {
    shared?.close();
    await embedded?.stop().catch(ignore);
  }
}
