import { join } from 'node:path';
import { CaptureFile } from '../capture/record/capture-file.js';
import { RunCapture } from '../capture/record/run-capture.js';
import { stageSpan, type Plan } from '../profile/plan.js';
import type { Trial } from '../results/capacity.js';
import { CAPTURE_FILE, RUN_FORMAT_VERSION, type End, type Header, type Interval } from '../results/records.js';
import type { RunDirectory } from '../results/run-directory.js';
import { RunTotals } from '../results/run-totals.js';
import { summarise, type Summary } from '../results/summary.js';
import type { EmbeddedMsc } from '../serve/embedded-msc.js';
import { clock } from '../support/clock.js';
import { VERSION } from '../support/package-info.js';
import { reasonOf } from '../support/usage-error.js';
import { fixYoungGeneration } from '../support/young-generation.js';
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

async function runPlan(plan: Plan, embedded: EmbeddedMsc | undefined, options: RunOptions): Promise<Summary> {
  const { directory, signal } = options;
  const end: End = { interruption: '' };
  let startAt = Infinity;
  let totals: RunTotals;
  let supervise: (interval: Interval) => void;
  const troubles = new Set<string>();
  const stop = (stopReason?: string): void => {
    if (end.stoppedMs !== undefined) return;
    end.stopReason = stopReason;
    end.stoppedMs = Math.max(0, clock() - startAt);
    pool.tell({ kind: 'stop' });
  };
  const interrupt = (reason: unknown): undefined => {
    end.interruption = [...troubles.add(reasonOf(reason))].join('; ');
    stop();
  };
  const keep = (write: () => void): void => {
    try {
      write();
    } catch (error) {
      interrupt(error);
    }
  };
  const onAbort = (): void => interrupt(signal.reason);
  const capture = plan.pcap
    ? new RunCapture(new CaptureFile(join(directory.path, CAPTURE_FILE), plan.pcapLimit, options.warn))
    : undefined;
  const pool = new WorkerPool(plan, capture, (interval) => {
    totals.add({ interval });
    keep(() => directory.append({ interval }));
    options.onInterval(interval, totals);
    if (end.stoppedMs === undefined) supervise(interval);
  });
  const helm: Helm = {
    elapsed: () => clock() - startAt,
    steer: (steer) => pool.tell({ kind: 'steer', steer }),
    record: (trial) => {
      const record = { trialJson: JSON.stringify(trial) };
      totals.add(record);
      keep(() => directory.append(record));
      options.onTrial?.(trial);
    },
    finish: stop,
  };
  try {
    signal.addEventListener('abort', onAbort);
    if (signal.aborted) onAbort();
    await pool.allAre('open');
    options.onOpen(plan);
    await pool.allAre('ready');
    const startedAt = await awaitStart(plan.startAt, signal, options.warn);
    const header: Header = {
      formatVersion: RUN_FORMAT_VERSION,
      toolVersion: VERSION,
      startedAt,
      planJson: JSON.stringify(plan),
      command: options.command,
    };
    totals = new RunTotals(header);
    supervise = supervisorOf(totals, helm);
    directory.append({ header });
    const delay = startedAt - Date.now();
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
  keep(() => directory.append({ end }));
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
    await embedded?.stop().catch(() => undefined);
  }
}
