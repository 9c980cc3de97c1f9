// Watchers observe the target from outside H.248. Each lasts from one start of the target to the next.
import { createSocket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';
import { isIp6, type Address } from '../support/address.js';
import { clock } from '../support/clock.js';
import { codeOf, UsageError } from '../support/usage-error.js';
import { ProcessGroup, runCommand } from './process-group.js';

/** The commands are for the shell, and the times are in milliseconds. */
export interface TargetSettings {
  readonly start?: string;
  readonly restart?: string;
  readonly health?: string;
  /** The time limit for starting or restarting the target. */
  readonly startWithin: number;
  /** The time limit for one run of the health command. */
  readonly hangAfter: number;
  /** Where the target listens, if that is a UDP port. */
  readonly udpAddress?: Address;
}

export interface TargetWatcher {
  /** Says how the target died, once that is known. */
  readonly death: string | undefined;
  /** Called when the target first answers over H.248. */
  watch?(): void;
  /** Called when probes go unanswered. It may set `death` later. `probe` builds a valid request. */
  investigate?(probe: () => Uint8Array): void;
  /** Waits until `death` is up to date. */
  verify?(): Promise<void>;
  /** Returns the last output of the target since `watch`. */
  output?(): Promise<string>;
}

export interface RunningWatcher extends TargetWatcher {
  /** Waits until the target is ready, or `isDead`. Throws a UsageError if neither happens. */
  ready?(isDead: () => boolean, signal: AbortSignal): Promise<void>;
  stop?(): Promise<void>;
}

const KEPT_OUTPUT = 16_384;
/** The time for a dying process to end, and for its last output to arrive. */
const LAST_OUTPUT_MS = 100;

/** Runs the start command, and keeps its exit status and last output. */
class ProcessWatcher implements RunningWatcher {
  private readonly process: ProcessGroup;
  private written = '';

  constructor(command: string) {
    // Standard input stays open, since some servers exit when it closes.
    const { child } = (this.process = new ProcessGroup(command, 'pipe'));
    const keep = (text: string): string => (this.written = (this.written + text).slice(-KEPT_OUTPUT));
    for (const stream of [child.stdout, child.stderr]) stream?.setEncoding('utf8').on('data', keep);
  }

  get death(): string | undefined {
    const { ending } = this.process;
    return ending && `the target's process ${ending}`;
  }

  watch(): void {
    this.written = '';
  }

  async output(): Promise<string> {
    await sleep(this.process.ending ? LAST_OUTPUT_MS / 10 : LAST_OUTPUT_MS);
    return this.written;
  }

  stop(): Promise<void> {
    return this.process.stop();
  }
}

const PORT_WAIT_MS = 150;

/** Detects a closed UDP port. Only a connected socket hears ICMP's "port unreachable", and a gateway's is not one. */
class PortWatcher implements RunningWatcher {
  death: string | undefined = undefined;
  private isTrying = false;

  constructor(private readonly address: Address) {}

  investigate(probe: () => Uint8Array): void {
    if (this.isTrying) return;
    this.isTrying = true;
    const { ip, port } = this.address;
    const bytes = probe();
    const socket = createSocket(isIp6(ip) ? 'udp6' : 'udp4');
    const timer = setTimeout(() => socket.close(), PORT_WAIT_MS);
    socket.on('close', () => (this.isTrying = false));
    socket.once('error', (error) => {
      clearTimeout(timer);
      if (codeOf(error) === 'ECONNREFUSED') this.death = "the target's port is closed";
      socket.close();
    });
    socket.on('connect', () => socket.send(bytes));
    socket.connect(port, ip);
  }
}

const HEALTH_EVERY_MS = 2000;
const HEALTH_RETRY_MS = 100;

/** Runs the health command. Only two failures in a row count, since one may be the command's own. */
class CommandWatcher implements RunningWatcher {
  death: string | undefined = undefined;
  private readonly stopped = new AbortController();
  private running: Promise<void> | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly command: string,
    private readonly settings: TargetSettings,
  ) {}

  async ready(isDead: () => boolean, signal: AbortSignal): Promise<void> {
    const { start, restart, startWithin, hangAfter } = this.settings;
    const deadline = clock() + ((start ?? restart) === undefined ? hangAfter : startWithin);
    while (!isDead()) {
      const fault = await runCommand(this.command, hangAfter, signal);
      signal.throwIfAborted();
      if (!fault) return;
      if (clock() > deadline) throw new UsageError(`the target is not healthy: the health command ${fault}`);
      await sleep(HEALTH_RETRY_MS);
    }
  }

  watch(): void {
    this.timer ??= setInterval(() => this.investigate(), HEALTH_EVERY_MS);
  }

  investigate(): void {
    if (!this.death) this.running ??= this.check();
  }

  async verify(): Promise<void> {
    await this.running;
    this.investigate();
    await this.running;
  }

  async stop(): Promise<void> {
    this.stopped.abort();
    clearInterval(this.timer);
    await this.running;
  }

  private async check(): Promise<void> {
    const { signal } = this.stopped;
    const run = (): Promise<string | undefined> =>
      runCommand(this.command, this.settings.hangAfter, signal).catch(() => undefined);
    const fault = (await run()) && !signal.aborted && (await run());
    if (fault && !signal.aborted) this.death = `the health command ${fault}`;
    this.running = undefined;
  }
}

/** Starts the watchers that the settings ask for. If several report a death, the first in this list describes it. */
export function startWatchers(settings: TargetSettings): RunningWatcher[] {
  const { start, udpAddress, health } = settings;
  return [
    ...(start === undefined ? [] : [new ProcessWatcher(start)]),
    ...(udpAddress === undefined ? [] : [new PortWatcher(udpAddress)]),
    ...(health === undefined ? [] : [new CommandWatcher(health, settings)]),
  ];
}
