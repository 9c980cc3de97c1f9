import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { UsageError } from '../support/usage-error.js';
import { LogReader } from './log-reader.js';
import type { RunRecord } from './records.js';
import { RunTotals } from './run-totals.js';

const RECORDS_PER_TURN = 2000;

export interface ReadOptions {
  signal?: AbortSignal;
  /** Hears of every record, the header first, once the totals have it. */
  onRecord?(record: RunRecord, totals: RunTotals): void;
}

function logIn(path: string): string {
  if (!existsSync(path)) throw new UsageError(`there is no directory ${path}`);
  if (!statSync(path).isDirectory()) return path;
  if (!existsSync(join(path, 'run.pb'))) throw new UsageError(`${path} holds no run: it has no run.pb`);
  return join(path, 'run.pb');
}

function totalsFor(log: LogReader): RunTotals {
  const header = log.next()?.header;
  try {
    return new RunTotals(header!);
  } catch {
    throw new UsageError(`${log.path} does not start with the header of a run: it is empty, damaged or another file`);
  }
}

/** Opens a run's directory, or its run.pb, and reads the header. The caller closes the log. */
export function openRun(path: string): { log: LogReader; totals: RunTotals } {
  const log = new LogReader(logIn(path));
  try {
    return { log, totals: totalsFor(log) };
  } catch (error) {
    log.close();
    throw error;
  }
}

/** Adds up a stored run, in memory that does not depend on its length. `summarise` says if a part was missing. */
export async function readRun(path: string, options: ReadOptions = {}): Promise<RunTotals> {
  const { log, totals } = openRun(path);
  try {
    options.onRecord?.({ header: totals.header }, totals);
    for (let count = 1, record; (record = log.next()); count++) {
      totals.add(record);
      options.onRecord?.(record, totals);
      if (count % RECORDS_PER_TURN > 0) continue;
      await setImmediate();
      options.signal?.throwIfAborted();
    }
    totals.close(log.fault);
    return totals;
  } finally {
    log.close();
  }
}
