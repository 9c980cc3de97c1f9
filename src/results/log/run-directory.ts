import { appendFileSync, closeSync, existsSync, mkdirSync, openSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { LOG_FILE, SUMMARY_FILE, type RunRecord } from './records.js';
import { LogEncoder } from './run-log.js';

export function holdsLog(directory: string): boolean {
  return existsSync(join(directory, LOG_FILE));
}

export function isFile(path: string): boolean {
  return existsSync(path) && !statSync(path).isDirectory();
}

export function checkIsNoFile(out: string): void {
  if (isFile(out)) throw new UsageError(`--out ${out} is a file, and must be a directory`);
}

export function makeDirectory(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw new UsageError(`cannot make the directory ${path}: ${reasonOf(error)}`);
  }
}

/** The files of one run. A directory that already holds a run is never written to. */
export class RunDirectory {
  private readonly encoder = new LogEncoder();
  private log: number | undefined = undefined;

  constructor(readonly path: string) {
    checkIsNoFile(path);
    if (holdsLog(path) || existsSync(join(path, SUMMARY_FILE))) {
      throw new UsageError(
        `${path} already holds a run, and mcstorm never overwrites one. Choose another directory with --out`,
      );
    }
  }

  /** The first record creates the files, so a run that fails to start leaves nothing behind. */
  append(record: RunRecord): void {
    const file = join(this.path, LOG_FILE);
    try {
      if (this.log === undefined) mkdirSync(this.path, { recursive: true });
      appendFileSync((this.log ??= openSync(file, 'wx')), this.encoder.encode(record));
    } catch (error) {
      throw new UsageError(`cannot write ${file}: ${reasonOf(error)}`);
    }
  }

  close(): void {
    if (this.log !== undefined) closeSync(this.log);
    this.log = undefined;
  }
}
