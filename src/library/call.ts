// The set-up that all calls of the library share: warnings, the abort signal and the directory of results.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { writeReports } from '../report/write-reports.js';
import { RunDirectory } from '../results/log/run-directory.js';
import type { Summary } from '../results/summary.js';
import type { CommonOptions } from './options.js';

/** What summary.json holds, and where the files are, if they were kept. */
export interface Result extends Summary {
  directory: string | null;
}

export interface LibraryCall {
  allowRemote: boolean;
  signal: AbortSignal;
  warn: (text: string) => void;
  /** Runs a callback of the caller's. If it throws, the work stops in good order, and the call then rejects. */
  tell: (callback: () => void) => void;
}

function emitWarning(text: string): void {
  process.emitWarning(text, 'McstormWarning');
}

export async function called<Value>(
  options: CommonOptions,
  work: (call: LibraryCall) => Promise<Value>,
): Promise<Value> {
  const { allowRemote = false, signal, onWarning = emitWarning } = options;
  signal?.throwIfAborted();
  const thrown = new AbortController();
  const tell = (callback: () => void): void => {
    try {
      callback();
    } catch (error) {
      thrown.abort(error);
    }
  };
  const either = AbortSignal.any(signal ? [signal, thrown.signal] : [thrown.signal]);
  const value = await work({ allowRemote, signal: either, warn: (text) => tell(() => onWarning(text)), tell });
  thrown.signal.throwIfAborted();
  return value;
}

/** Without `out`, the files go to a temporary directory, which is kept only if it has findings. */
export async function recorded(
  out: string | undefined,
  work: (directory: RunDirectory) => Promise<Summary>,
): Promise<Result> {
  const directory = new RunDirectory(out ?? mkdtempSync(join(tmpdir(), 'mcstorm-')));
  let isKept = out !== undefined;
  try {
    const summary = await work(directory);
    isKept ||= Boolean(summary.fuzz?.findings.length);
    if (isKept) await writeReports(directory.path);
    return { ...summary, directory: isKept ? resolve(directory.path) : null };
  } finally {
    directory.close();
    if (!isKept) rmSync(directory.path, { recursive: true, force: true });
  }
}
