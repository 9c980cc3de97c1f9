import { closeSync, fstatSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatNumber } from '../support/format.js';
import { ProcessGroup } from './process-group.js';

const SHOWN_BYTES = 500;

/** A file and not a pipe, so that a server which the command leaves running can go on writing once we have gone. */
function namelessFile(): number {
  const directory = mkdtempSync(join(tmpdir(), 'mcstorm-'));
  const file = openSync(join(directory, 'output'), 'a+');
  rmSync(directory, { recursive: true, force: true });
  return file;
}

function endOf(file: number): string {
  const bytes = Buffer.alloc(SHOWN_BYTES);
  const size = readSync(file, bytes, 0, SHOWN_BYTES, Math.max(0, fstatSync(file).size - SHOWN_BYTES));
  return bytes.toString('utf8', 0, size).trim();
}

/** Runs a restart or health command. Gives what went wrong, if it did not exit with status 0 in time. */
export async function runCommand(command: string, within: number, signal: AbortSignal): Promise<string | undefined> {
  const file = namelessFile();
  const timer = new AbortController();
  const onAbort = (): void => timer.abort();
  signal.addEventListener('abort', onAbort);
  try {
    const group = new ProcessGroup(command, ['ignore', file, file]);
    await Promise.race([group.ended, sleep(Math.min(within, 2 ** 31 - 1), 0, { signal: timer.signal }).catch(() => 0)]);
    const { ending = `did not end within ${formatNumber(within / 1000)} s`, hasSucceeded } = group;
    if (group.ending) group.release();
    else await group.stop();
    const output = endOf(file);
    return hasSucceeded ? undefined : `${ending}${output && ` (${output})`}`;
  } finally {
    timer.abort();
    signal.removeEventListener('abort', onAbort);
    closeSync(file);
  }
}
