// `mcstorm msc` on several workers. This thread only prints what they report, and writes their capture.
import type { CaptureFile } from '../capture/record/capture-file.js';
import { RunCapture } from '../capture/record/run-capture.js';
import type { LinkNotice } from '../net/links/link-end.js';
import { formatUrl } from '../net/url.js';
import type { MscOptions, MscService, MscTotals } from '../serve/msc-service.js';
import { poolMemoryFor, type PoolMemory } from '../serve/pool-member.js';
import { addressForPool } from '../serve/set-up.js';
import { clock } from '../support/clock.js';
import { sumOf } from '../support/maps.js';
import { UsageError } from '../support/usage-error.js';
import { fixYoungGeneration } from '../support/v8-flags.js';
import { WorkerPool } from './pool.js';

export interface MscInput {
  options: MscOptions;
  pool: PoolMemory;
  allowRemote: boolean;
  wantsEvents: boolean;
  /** Counts the reports that this thread has yet to handle. */
  backlog: Int32Array;
}

/** `at` is a `process.hrtime.bigint()`. */
export interface MscOrder {
  kind: 'start';
  at: bigint;
  duration: number | undefined;
}

type MscEvent = Parameters<NonNullable<MscService['server']['listener']>>[0];

/** The time of an event is in milliseconds from the start. */
export type MscReport = { event: MscEvent } | { notice: [LinkNotice, string] } | { totals: MscTotals };

export interface PoolRequest extends Pick<MscInput, 'options' | 'allowRemote'> {
  workers: number;
  capture: CaptureFile | undefined;
  signal: AbortSignal;
  duration: number | undefined;
  /** This is called once all workers listen. */
  onOpen(url: string): void;
  onEvent: ((event: MscEvent) => void) | undefined;
  onLinkNotice(kind: LinkNotice, detail: string): void;
}

const WORKER_FILE = new URL('./msc-worker.js', import.meta.url);

/** Serves until the signal is aborted or the time is up, and gives the counts of all workers together. */
export async function servePooled(request: PoolRequest): Promise<MscTotals> {
  const { workers, allowRemote, onEvent, signal, duration } = request;
  if (request.options.isup)
    throw new UsageError('a routed call joins any two gateways, so the MSC Server takes ISUP only with one worker');
  fixYoungGeneration();
  const { profile, transport, via, driver, listen } = request.options;
  const options = { ...request.options, listen: await addressForPool({ ...profile, transport, via, driver }, listen) };
  const backlog = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const input = { options, pool: poolMemoryFor(workers), allowRemote, wantsEvents: onEvent !== undefined, backlog };
  const capture = request.capture && new RunCapture(request.capture);
  const totals: MscTotals[] = [];
  let startedAt = 0;
  const pool = new WorkerPool<MscInput, MscOrder, MscReport>(WORKER_FILE, workers, input, capture, (report) => {
    if ('totals' in report) totals.push(report.totals);
    else if ('notice' in report) request.onLinkNotice(...report.notice);
    else onEvent?.({ ...report.event, at: startedAt + report.event.at });
    Atomics.sub(backlog, 0, 1);
    Atomics.notify(backlog, 0);
  });
  const stop = (): void => pool.tell({ kind: 'stop' });
  let failure: string | undefined;
  try {
    await pool.allAre('ready');
    request.onOpen(formatUrl(options.listen, options.transport));
    startedAt = clock();
    pool.tell(signal.aborted ? { kind: 'stop' } : { kind: 'start', at: process.hrtime.bigint(), duration });
    signal.addEventListener('abort', stop);
    await pool.finished((reason) => {
      failure ??= reason;
      stop();
    });
  } finally {
    await pool.close();
    capture?.drain();
  }
  if (failure) throw new UsageError(`the MSC Server failed: ${failure}`);
  return sumOf(totals) as MscTotals;
}
