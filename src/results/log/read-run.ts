import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { stageSpan, type Plan } from '../../profile/plan/plan.js';
import { rulesOf } from '../../profile/schema/thresholds.js';
import { UsageError } from '../../support/usage-error.js';
import { summarise } from '../summary.js';
import { RunTotals } from '../totals/run-totals.js';
import { LogReader } from './log-reader.js';
import { LOG_FILE, type Header, type RunRecord } from './records.js';
import { holdsLog, isFile } from './run-directory.js';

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
    // Format 1 has no checksums, so a damaged plan shows only when it is used.
    if (header!.formatVersion < 2) summarise(new RunTotals(header!));
    const isWhole = stageSpan(plan)[1] >= 0 && plan.workers >= 1 && plan.target.ip && plan.profileName !== undefined;
    if (isWhole && rulesOf(plan.thresholds)) return plan;
  } catch {
    // Every kind of damage gets the message below.
  }
  throw new UsageError(
    `${path} does not start with the header of a run: it is empty, damaged from byte 0, or another file`,
  );
}

/** Finds the damage in a log of format 1 that its counts give away. */
function impossibleCounts({ procedures }: RunTotals): string | undefined {
  for (const [name, { all }] of procedures) {
    if (all.answered + all.rejected + all.timedOut > all.sent)
      return `run.pb is damaged: it has more outcomes of ${name} than requests`;
  }
  return undefined;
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
    totals.fault ??= header.formatVersion < 2 ? impossibleCounts(totals) : undefined;
    return totals;
  } finally {
    log.close();
  }
}
