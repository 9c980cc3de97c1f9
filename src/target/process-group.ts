import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../support/usage-error.js';
import { descendantsOf, isAlive, processesWith } from './processes.js';

/** Between SIGTERM and SIGKILL, and again before giving up on a process that cannot die. */
const GRACE_MS = 1000;
const POLL_MS = 5;
/** Once the command has died, only this in their environment tells the children that had left its group. */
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

/** A shell command and all that it starts. None of it outlives this process, unless it is released. */
export class ProcessGroup {
  readonly child: ChildProcess;
  /** How the command ended, in words. Undefined while it runs. */
  ending: string | undefined = undefined;
  hasSucceeded = false;
  readonly ended: Promise<void>;
  private readonly id = randomUUID();
  private members: number[] = [];

  constructor(command: string, stdio: StdioOptions) {
    const env = { ...process.env, [MARK]: this.id };
    const child = (this.child = spawn(command, { shell: true, detached: true, stdio, env }));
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

  /** Whatever is left of it may run on. */
  release(): void {
    running.delete(this);
    if (running.size === 0) process.off('exit', killAll);
    for (const stream of this.child.stdio) stream?.destroy();
    this.child.unref();
  }
}
