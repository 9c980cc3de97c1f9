import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, fstatSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatNumber } from '../support/format.js';
import { ignore } from '../support/ignore.js';
import { reasonOf } from '../support/usage-error.js';
import { descendantsOf, isAlive, processesWith } from './processes.js';

/** The wait between SIGTERM and SIGKILL, and again before giving up. */
const GRACE_MS = 1000;
const POLL_MS = 5;
/** Once the command has died, only this variable identifies the children that left its group. */
const MARK = 'MCSTORM_COMMAND_ID';

const running = new Set<ProcessGroup>();
const killAll = (): void => running.forEach((group) => group.signal('SIGKILL'));

function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/**
 * This script ends a command if mcstorm is killed and cannot do so itself. It waits for the end of a pipe that only
 * mcstorm holds. Its arguments are the command's process group and its variable.
 */
const GUARD = `read -r _
for signal in TERM KILL; do
  kill -s $signal -- "-$1" $(grep -lsxzF "$2" /proc/[0-9]*/environ | cut -d/ -f3)
  [ $signal = KILL ] || sleep ${GRACE_MS / 1000}
done`;

function startGuard(pid: number, variable: string): ChildProcess {
  const guard = spawn('/bin/sh', ['-c', GUARD, 'mcstorm-guard', String(pid), variable], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  guard.on('error', ignore).unref();
  return guard;
}

/** A shell command and all that it starts. None of it outlives this process, unless it is released. */
export class ProcessGroup {
  readonly child: ChildProcess;
  /** Says how the command ended. It is undefined while the command runs. */
  ending: string | undefined = undefined;
  hasSucceeded = false;
  readonly ended: Promise<void>;
  private readonly id = randomUUID();
  private readonly guard: ChildProcess | undefined;
  private members: number[] = [];

  constructor(command: string, stdio: StdioOptions, environment: Readonly<Record<string, string>> = {}) {
    const env = { ...process.env, ...environment, [MARK]: this.id };
    const child = (this.child = spawn(command, { shell: true, detached: true, stdio, env }));
    this.guard = child.pid === undefined ? undefined : startGuard(child.pid, `${MARK}=${this.id}`);
    if (running.size === 0) process.on('exit', killAll);
    running.add(this);
    this.ended = new Promise((resolve) => {
      const end = (ending: string): void => resolve(void (this.ending ??= ending));
      child.on('error', (error) => end(`could not be started (${reasonOf(error)})`));
      child.on('exit', (status, signal) => {
        this.hasSucceeded = status === 0;
        end(signal ? `was killed by ${signal}` : `exited with status ${status}`);
      });
    });
  }

  signal(name: NodeJS.Signals): void {
    const { pid } = this.child;
    if (pid === undefined || !running.has(this)) return;
    const roots = [...this.members.filter(isAlive), ...processesWith(`${MARK}=${this.id}`)];
    const descendants = (this.ending ? roots : [pid, ...roots]).flatMap(descendantsOf);
    this.members = [...new Set([...roots, ...descendants])].filter((member) => member !== pid);
    if (!send(-pid, name)) this.child.kill(name);
    for (const member of this.members) send(member, name);
  }

  async stop(): Promise<void> {
    const isGone = (): boolean => this.ending !== undefined && !this.members.some(isAlive);
    for (const name of ['SIGTERM', 'SIGKILL'] as const) {
      this.signal(name);
      for (let waited = 0; waited < GRACE_MS && !isGone(); waited += POLL_MS) await sleep(POLL_MS);
    }
    this.release();
  }

  /** Lets any remaining processes run on. */
  release(): void {
    running.delete(this);
    // The guard must be gone before its pipe closes.
    this.guard?.kill('SIGKILL');
    if (running.size === 0) process.off('exit', killAll);
    for (const stream of this.child.stdio) stream?.destroy();
    this.child.unref();
  }
}

const SHOWN_BYTES = 500;

/** Output goes to a file, not a pipe, so that a server which the command leaves running can write after we exit. */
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

/** Runs a restart or health command. Returns what went wrong, unless it exits with status 0 in time. */
export async function runCommand(
  command: string,
  within: number,
  signal: AbortSignal,
  environment?: Readonly<Record<string, string>>,
): Promise<string | undefined> {
  const file = namelessFile();
  const timer = new AbortController();
  const onAbort = (): void => timer.abort();
  signal.addEventListener('abort', onAbort);
  try {
    const group = new ProcessGroup(command, ['ignore', file, file], environment);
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
