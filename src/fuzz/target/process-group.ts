import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../../support/usage-error.js';

/** Between SIGTERM and SIGKILL, and again before giving up on a process that cannot die. */
const GRACE_MS = 1000;
const POLL_MS = 5;

const running = new Set<ProcessGroup>();
const killAll = (): void => running.forEach((group) => group.signal('SIGKILL'));

/** Empty if the process or thread has ended, which it may do at any moment. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

/** Where there is a /proc, this also finds those that have left the group. */
function descendantsOf(pid: number): number[] {
  try {
    return readdirSync(`/proc/${pid}/task`)
      .flatMap((task) => readProc(`${pid}/task/${task}/children`).match(/\d+/g) ?? [])
      .flatMap((child) => [Number(child), ...descendantsOf(Number(child))]);
  } catch {
    return [];
  }
}

function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** A dead process that nobody has waited for still takes signals, but holds no port. */
function isAlive(pid: number): boolean {
  const stat = readProc(`${pid}/stat`);
  return stat !== '' && !stat.includes(') Z ');
}

/** A shell command and all that it starts. None of it outlives this process, unless it is released. */
export class ProcessGroup {
  readonly child: ChildProcess;
  /** How the command ended, in words. Undefined while it runs. */
  ending: string | undefined = undefined;
  hasSucceeded = false;
  readonly ended: Promise<void>;
  private members: number[] = [];

  constructor(command: string, stdio: StdioOptions) {
    const child = (this.child = spawn(command, { shell: true, detached: true, stdio }));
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
    this.members = [...this.members.filter(isAlive), ...(this.ending ? [] : descendantsOf(pid))];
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

  /** Whatever is left of it may run on. */
  release(): void {
    running.delete(this);
    if (running.size === 0) process.off('exit', killAll);
    for (const stream of this.child.stdio) stream?.destroy();
    this.child.unref();
  }
}
