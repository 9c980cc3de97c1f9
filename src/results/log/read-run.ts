import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { stageSpan, type Plan } from '../../profile/plan/plan.js';
import { rulesOf } from '../../profile/schema/thresholds.js';
import { UsageError } from '../../support/usage-error.js';
import { LogReader } from './log-reader.js';
import { LOG_FILE, type Header, type RunRecord } from './records.js';
import { holdsLog, isFile } from './run-directory.js';
import { RunTotals } from '../totals/run-totals.js';

const RECORDS_PER_TURN = 2000;

export interface ReadOptions {
  signal?: AbortSignal;
  /** This is called for every record, the header first. The totals of requests are complete only after the last. */
  onRecord?(record: RunRecord, totals: RunTotals): void;
}

function logIn(path: string): string {
  if (!existsSync(path)) throw new UsageError(`there is no directory ${path}`);
  if (isFile(path)) return path;
  if (!holdsLog(path)) throw new UsageError(`${path} holds no run: it has no ${LOG_FILE}`);
  return join(path, LOG_FILE);
}

function planIn(header: Header | undefined, path: string): Plan {
  try {
    const plan = JSON.parse(header!.planJson) as Plan;
    if (stageSpan(plan)[1] >= 0 && plan.workers >= 1 && plan.target && rulesOf(plan.thresholds)) return plan;
  } catch {
    // Every kind of damage gets the message below.
  }
  throw new UsageError(`${path} does not start with the header of a run: it is empty, damaged or another file`);
}

/** Opens a run's directory, or its run.pb, and reads the header. The caller closes the log. */
export function openRun(path: string): { log: LogReader; header: Header; plan: Plan } {
  const log = new LogReader(logIn(path));
  try {
    const header = log.first()?.header;
    return { log, plan: planIn(header, log.path), header: header! };
  } catch (error) {
    log.close();
    throw error;
  }
}

/** Adds up a stored run, in memory that does not depend on its length. `summarise` says if a part was missing. */
export async function readRun(path: string, options: ReadOptions = {}): Promise<RunTotals> {
  const { log, header } = openRun(path);
  try {
    const totals = new RunTotals(header, { isBatched: true });
    options.onRecord?.({ header }, totals);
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
