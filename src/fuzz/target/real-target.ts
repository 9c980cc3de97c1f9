import { setTimeout as sleep } from 'node:timers/promises';
import { TRAITS } from '../../net/transport.js';
import type { Plan } from '../../profile/plan.js';
import { clock } from '../../support/clock.js';
import { UsageError } from '../../support/usage-error.js';
import type { Target } from '../lab.js';
import { isUdpPortClosed } from './closed-port.js';
import { runCommand } from './command.js';
import { ProcessGroup } from './process-group.js';

const KEPT_OUTPUT = 16_384;
const HEALTH_EVERY_MS = 2000;
const HEALTH_RETRY_MS = 100;
/** For a dying process to end, and its last words to arrive. */
const LAST_WORDS_MS = 100;

/** The target as the profile lets us control it: a process of ours, restart and health commands, or not at all. */
export class RealTarget implements Target {
  readonly canRestart: boolean;
  private process: ProcessGroup | undefined = undefined;
  private written = '';
  private sign: string | undefined = undefined;
  /** Aborted at a restart, so that a look at the old target says nothing about the new. */
  private life = new AbortController();
  private isTryingPort = false;
  private healthCheck: Promise<void> | undefined = undefined;
  private healthTimer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly plan: Plan,
    private readonly signal: AbortSignal,
  ) {
    this.canRestart = plan.fuzz.start !== undefined || plan.fuzz.restart !== undefined;
  }

  get death(): string | undefined {
    const ending = this.process?.ending;
    return ending ? `the target's process ${ending}` : this.sign;
  }

  /** Starts the process, if there is to be one, and waits for the health command. Throws a UsageError if that fails. */
  async start(): Promise<void> {
    const { start, health, startWithin, hangAfter } = this.plan.fuzz;
    if (start !== undefined) {
      // Its input stays open, since some servers end with it.
      const { child } = (this.process = new ProcessGroup(start, 'pipe'));
      const keep = (text: string): string => (this.written = (this.written + text).slice(-KEPT_OUTPUT));
      for (const stream of [child.stdout, child.stderr]) stream?.setEncoding('utf8').on('data', keep);
    }
    const deadline = clock() + (this.canRestart ? startWithin : hangAfter);
    while (health !== undefined && !this.death) {
      const fault = await runCommand(health, hangAfter, this.signal);
      this.signal.throwIfAborted();
      if (!fault) return;
      if (clock() > deadline) throw new UsageError(`the target is not healthy: the health command ${fault}`);
      await sleep(HEALTH_RETRY_MS);
    }
  }

  watch(): void {
    this.written = '';
    if (this.plan.fuzz.health !== undefined)
      this.healthTimer ??= setInterval(() => void this.checkHealth(), HEALTH_EVERY_MS);
  }

  investigate(probe: () => Uint8Array): void {
    void this.checkHealth();
    if (!TRAITS[this.plan.transport].hasConnections && !this.isTryingPort) void this.tryPort(probe());
  }

  async verify(): Promise<void> {
    await this.healthCheck;
    await this.checkHealth();
  }

  async output(): Promise<string> {
    if (this.process) await sleep(this.process.ending ? LAST_WORDS_MS / 10 : LAST_WORDS_MS);
    return this.written;
  }

  async restart(): Promise<void> {
    const { restart, startWithin } = this.plan.fuzz;
    await this.stop();
    this.signal.throwIfAborted();
    const fault = restart === undefined ? undefined : await runCommand(restart, startWithin, this.signal);
    this.signal.throwIfAborted();
    if (fault) throw new UsageError(`the restart command ${fault}`);
    await this.start();
  }

  async stop(): Promise<void> {
    this.life.abort();
    clearInterval(this.healthTimer);
    await this.healthCheck;
    await this.process?.stop();
    this.process = this.healthTimer = this.sign = undefined;
    this.written = '';
    this.life = new AbortController();
  }

  private async tryPort(probe: Uint8Array): Promise<void> {
    const { signal } = this.life;
    this.isTryingPort = true;
    const isClosed = await isUdpPortClosed(this.plan.target, probe);
    this.isTryingPort = false;
    if (isClosed && !signal.aborted) this.sign ??= "the target's port is closed";
  }

  /** One failure may be the command's own bad luck. */
  private async checkHealth(): Promise<void> {
    const { health, hangAfter } = this.plan.fuzz;
    const { signal } = this.life;
    if (health === undefined || this.death) return;
    const check = async (): Promise<void> => {
      const run = (): Promise<string | undefined> => runCommand(health, hangAfter, signal).catch(() => undefined);
      const fault = (await run()) && !signal.aborted && (await run());
      if (fault && !signal.aborted) this.sign ??= `the health command ${fault}`;
      this.healthCheck = undefined;
    };
    await (this.healthCheck ??= check());
  }
}
