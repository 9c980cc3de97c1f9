import { join } from 'node:path';
import { CaptureFile } from '../capture/record/capture-file.js';
import { RunCapture } from '../capture/record/run-capture.js';
import { stageSpan, type Plan } from '../profile/plan.js';
import type { Trial } from '../results/capacity.js';
import { CAPTURE_FILE, RUN_FORMAT_VERSION, type Header, type Interval, type RunRecord } from '../results/records.js';
import type { RunDirectory } from '../results/run-directory.js';
import { RunTotals } from '../results/run-totals.js';
import { summarise, type Summary } from '../results/summary.js';
import type { EmbeddedMsc } from '../serve/embedded-msc.js';
import { clock } from '../support/clock.js';
import { ignore } from '../support/ignore.js';
import { VERSION } from '../support/package-info.js';
import { fixYoungGeneration } from '../support/v8-flags.js';
import { Ending } from './ending.js';
import { WorkerPool } from './pool.js';
import { prepare, type RunRequest } from './prepare.js';
import { awaitStart } from './start-time.js';
import { supervisorOf, type Helm } from './supervisor.js';

export interface RunOptions extends RunRequest {
  directory: RunDirectory;
  command: string[];
  /** Stops the load. The run then drains, and is inconclusive. */
  signal: AbortSignal;
  /** Every socket is open. */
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

function captureOf(plan: Plan, { directory, warn }: RunOptions): RunCapture | undefined {
  if (!plan.pcap) return undefined;
  return new RunCapture(new CaptureFile(join(directory.path, CAPTURE_FILE), plan.pcapLimit, warn));
}

async function runPlan(plan: Plan, embedded: EmbeddedMsc | undefined, options: RunOptions): Promise<Summary> {
  const { directory, signal } = options;
  let startAt = Infinity;
  let totals: RunTotals;
  let supervise: (interval: Interval) => void;
  const elapsed = (): number => clock() - startAt;
  const ending = new Ending(elapsed, () => pool.tell({ kind: 'stop' }));
  const { end, interrupt } = ending;
  const keep = (record: RunRecord): void => {
    totals.add(record);
    ending.interruptIfFails(() => directory.append(record));
  };
  const onAbort = (): void => interrupt(signal.reason);
  const capture = captureOf(plan, options);
  const pool = new WorkerPool(plan, capture, (interval) => {
    keep({ interval });
    options.onInterval(interval, totals);
    if (end.stoppedMs === undefined) supervise(interval);
  });
  const helm: Helm = {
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
    await pool.allAre('ready');
    const header = headerOf(plan, await awaitStart(plan.startAt, signal, options.warn), options.command);
    totals = new RunTotals(header);
    supervise = supervisorOf(totals, helm);
    directory.append({ header });
    const delay = header.startedAt - Date.now();
    startAt = clock() + delay;
    const at = process.hrtime.bigint() + BigInt(Math.round(delay * 1e6));
    if (!end.interruption) pool.tell({ kind: 'start', at });
    embedded?.start(at, stageSpan(plan));
    await pool.finished(interrupt);
  } finally {
    signal.removeEventListener('abort', onAbort);
    await pool.close();
    end.capture = capture?.close(startAt < Infinity);
  }
  end.mscCounts = await embedded?.stop().catch(interrupt);
  // First, so that a failure to write it is in the summary.
  ending.interruptIfFails(() => directory.append({ end }));
  totals.add({ end });
  return summarise(totals);
}

/** Runs a profile, and appends its records to the directory's log as they come. */
export async function run(options: RunOptions): Promise<Summary> {
  fixYoungGeneration();
  const { plan, embedded } = await prepare(options);
  try {
    return await runPlan({ ...plan, isSearch: options.isSearch }, embedded, options);
  } finally {
    await embedded?.stop().catch(ignore);
  }
}
