// Implements --out, --json and --quiet for the commands that end with a run's summary.
import { join } from 'node:path';
import { Option } from 'commander';
import { paintFor, VERDICT_STYLES } from '../report/live/frame.js';
import { verdictLines } from '../report/wording.js';
import { writeReports } from '../report/write-reports.js';
import type { RunDirectory } from '../results/log/run-directory.js';
import type { Summary } from '../results/summary.js';
import { printable, shellLine } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';
import { complain, EXIT_CODES } from './terminal.js';

/** The log of a longer run takes a noticeable time to read. */
const LONG_RUN_SECONDS = 3600;

export interface OutputFlags {
  json?: boolean;
  quiet?: boolean;
}

export function outOption(): Option {
  return new Option('--out <dir>', 'for run.pb and the reports; by default a new directory in mcstorm-results');
}

export function defaultDirectory(): string {
  return join('mcstorm-results', `${new Date().toISOString().slice(0, 19).replaceAll(':', '')}Z-${process.pid}`);
}

export function jsonOption(what = 'the summary'): Option {
  return new Option('--json', `print ${what} as JSON, and nothing else, on standard output`);
}

export function quietOption(): Option {
  return new Option('--quiet', 'print only the verdict and its reasons, and any warnings');
}

export function progressStream({ json, quiet }: OutputFlags): NodeJS.WriteStream | undefined {
  return quiet ? undefined : json ? process.stderr : process.stdout;
}

/** `text` is the whole report for the terminal. */
export function printSummary(summary: Summary, text: string, { json, quiet }: OutputFlags): void {
  const word = summary.verdict.toUpperCase();
  const painted = paintFor(process.stdout)(VERDICT_STYLES[summary.verdict], word);
  const shown = quiet ? verdictLines(summary).map(printable).join('\n') : text;
  console.log(json ? JSON.stringify(summary, undefined, 2) : shown.replace(new RegExp(`^${word}\\b`, 'm'), painted));
  process.exitCode ||= EXIT_CODES[summary.verdict];
}

export function printPlace(directory: string, flags: OutputFlags): void {
  progressStream(flags)?.write(`Results are in ${printable(directory)}\n`);
}

/** Prints the summary and then writes the reports, so that a full disk cannot lose both. */
export async function finishRun(
  directory: RunDirectory,
  summary: Summary,
  text: string,
  flags: OutputFlags,
): Promise<void> {
  const { path } = directory;
  printSummary(summary, text, flags);
  directory.close();
  if (summary.durationSeconds > LONG_RUN_SECONDS) progressStream(flags)?.write('Writing the reports...\n');
  try {
    await writeReports(path);
    printPlace(path, flags);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    complain(
      `${error.message}\nOnce that is mended, this makes the reports: ${shellLine(['mcstorm', 'report', path])}`,
    );
    if (summary.complete) process.exitCode = EXIT_CODES.usage;
  }
}
