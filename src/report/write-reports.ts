import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readRun } from '../results/log/read-run.js';
import { SUMMARY_FILE } from '../results/log/records.js';
import { holdsLog, isFile, makeDirectory } from '../results/log/run-directory.js';
import { summarise, type Summary } from '../results/summary.js';
import { UsageError } from '../support/usage-error.js';
import { HlogWriter } from './hlog.js';
import { htmlReport } from './html/page.js';
import { ReportFile } from './report-file.js';
import { summaryJunit } from './junit.js';

export interface ReportOptions {
  /** Where the files go. By default they go beside run.pb, in place of those that are there. */
  out?: string;
  signal?: AbortSignal;
}

/** `path` is a run's directory or its run.pb. */
export function directoryOf(path: string): string {
  return isFile(path) ? dirname(path) : path;
}

function prepareOut(out: string, own: string): void {
  if (holdsLog(out) && realpathSync(out) !== realpathSync(own))
    throw new UsageError(`${out} holds another run, and mcstorm never overwrites one`);
  makeDirectory(out);
}

/** Derives summary.json, junit.xml, report.html and latency.hlog from run.pb alone, in one pass over it. */
export async function writeReports(path: string, { out, signal }: ReportOptions = {}): Promise<Summary> {
  const file = (name: string): ReportFile => new ReportFile(join(out ?? directoryOf(path), name));
  const hlogFile = file('latency.hlog');
  const hlog = new HlogWriter((text) => hlogFile.write(text));
  try {
    const run = await readRun(path, {
      signal,
      onRecord: (record, totals) => {
        if (record.header && out !== undefined) prepareOut(out, directoryOf(path));
        hlog.add(record, totals);
      },
    });
    hlog.finish();
    const summary = summarise(run);
    const failures = [
      file(SUMMARY_FILE)
        .write(`${JSON.stringify(summary, undefined, 2)}\n`)
        .finish(),
      file('junit.xml').write(summaryJunit(summary)).finish(),
      file('report.html').write(htmlReport({ summary, run })).finish(),
      hlogFile.finish(),
    ].filter(Boolean);
    if (failures.length > 0) throw new UsageError(failures.join('\n'));
    return summary;
  } finally {
    hlogFile.discard();
  }
}
