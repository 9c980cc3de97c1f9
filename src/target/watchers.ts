// Watchers observe the target from outside H.248. Each lasts from one start of the target to the next.
import { createSocket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';
import { isIp6, type Address } from '../support/address.js';
import { clock } from '../support/clock.js';
import { codeOf, UsageError } from '../support/usage-error.js';
import { AlarmReader, type AlarmPatterns } from './alarm-reader.js';
import type { Alarm } from './crash-reports.js';
import { LogFile } from './log-file.js';
import { ProcessGroup, runCommand } from './process-group.js';
import { commandLineOf, isAlive, sampleProcess, successorWith, type ProcessSample } from './processes.js';

/** The commands are for the shell, and the times are in milliseconds. */
export interface TargetSettings extends AlarmPatterns {
  readonly start?: string;
  readonly restart?: string;
  readonly health?: string;
  /** The target's log files, which are read for alarms like the output of `start`. */
  readonly logs?: readonly string[];
  /** The process of a target that we did not start. */
  readonly watchPid?: number;
  /** Variables to add to the environment of `start`. */
  readonly environment?: Readonly<Record<string, string>>;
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
  /** Waits until `death` and the alarms are up to date. */
  verify?(): Promise<void>;
  /** Returns the last output of the target since `watch`. */
  output?(): Promise<string>;
  /** Returns what the target's processes use now, if they are known and alive. */
  sample?(): ProcessSample | undefined;
}

export interface RunningWatcher extends TargetWatcher {
  /** Waits until the target is ready, or `isDead`. Throws a UsageError if neither happens. */
  ready?(isDead: () => boolean, signal: AbortSignal): Promise<void>;
  stop?(): Promise<void>;
  /** The process that `sample` reads. */
  readonly pid?: number;
}

const KEPT_OUTPUT = 16_384;
/** The time for a dying process to end, and for its last output to arrive. */
const LAST_OUTPUT_MS = 100;

const POLL_MS = 10;

type OnAlarm = (alarm: Alarm) => void;

/** Reads the target's text for alarms, and keeps the end of it. */
abstract class TextWatcher implements RunningWatcher {
  abstract readonly death: string | undefined;
  protected readonly readers: AlarmReader[] = [];
  private written = '';

  constructor(
    private readonly patterns: AlarmPatterns,
    private readonly onAlarm: OnAlarm,
  ) {}

  watch(): void {
    this.poll();
    this.written = '';
  }

  async verify(): Promise<void> {
    // Output that is already in a pipe takes a turn of the event loop to arrive.
    await sleep(1);
    for (this.poll(); !this.death && this.readers.some(({ isInReport }) => isInReport); this.poll())
      await sleep(POLL_MS);
  }

  async output(): Promise<string> {
    await sleep(this.death ? LAST_OUTPUT_MS / 10 : LAST_OUTPUT_MS);
    await this.verify();
    if (this.death) for (const reader of this.readers) reader.end();
    return this.written;
  }

  /** Fetches the text that does not arrive by itself. */
  protected poll(): void {}

  /** Returns the function that takes the text of one stream. */
  protected addStream(): (text: string) => void {
    const reader = new AlarmReader(this.patterns, this.onAlarm);
    this.readers.push(reader);
    return (text) => {
      this.written = (this.written + text).slice(-KEPT_OUTPUT);
      reader.write(text);
    };
  }
}

/** Runs the start command, and keeps its exit status and last output. */
class ProcessWatcher extends TextWatcher {
  private readonly process: ProcessGroup;

  constructor(command: string, settings: TargetSettings, onAlarm: OnAlarm) {
    super(settings, onAlarm);
    // Standard input stays open, since some servers exit when it closes.
    const { child } = (this.process = new ProcessGroup(command, 'pipe', settings.environment));
    for (const stream of [child.stdout, child.stderr]) stream?.setEncoding('utf8').on('data', this.addStream());
  }

  get death(): string | undefined {
    const { ending } = this.process;
    return ending && `the target's process ${ending}`;
  }

  get pid(): number | undefined {
    return this.process.ending ? undefined : this.process.child.pid;
  }

  sample(): ProcessSample | undefined {
    return this.pid === undefined ? undefined : sampleProcess(this.pid);
  }

  async stop(): Promise<void> {
    await this.process.stop();
    for (const reader of this.readers) reader.end();
  }
}

class LogWatcher extends TextWatcher {
  readonly death = undefined;
  private readonly take = this.addStream();
  private readonly timer = setInterval(() => this.poll(), POLL_MS).unref();

  constructor(
    private readonly file: LogFile,
    patterns: AlarmPatterns,
    onAlarm: OnAlarm,
  ) {
    super(patterns, onAlarm);
  }

  stop(): Promise<void> {
    clearInterval(this.timer);
    this.file.close();
    for (const reader of this.readers) reader.end();
    return Promise.resolve();
  }

  protected override poll(): void {
    const text = this.file.read();
    if (text) this.take(text);
  }
}

const PID_EVERY_MS = 100;

/** Watches a process that we did not start. Unlike other watchers it outlasts restarts, to find the new process. */
export class PidWatcher implements RunningWatcher {
  death: string | undefined = undefined;
  private readonly commandLine: string;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(public pid: number | undefined) {
    if (!isAlive(pid!)) throw new UsageError(`cannot watch process ${pid}: this host's /proc shows no such process`);
    this.commandLine = commandLineOf(pid!);
  }

  watch(): void {
    if (this.timer) return;
    if (this.pid === undefined || !isAlive(this.pid)) this.pid = successorWith(this.commandLine);
    this.timer = setInterval(() => this.investigate(), PID_EVERY_MS).unref();
  }

  investigate(): void {
    if (this.timer && this.pid !== undefined && !isAlive(this.pid)) this.death = 'the watched process ended';
  }

  verify(): Promise<void> {
    return Promise.resolve(this.investigate());
  }

  sample(): ProcessSample | undefined {
    return this.pid === undefined ? undefined : sampleProcess(this.pid);
  }

  stop(): Promise<void> {
    clearInterval(this.timer);
    this.timer = this.death = undefined;
    return Promise.resolve();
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
export function startWatchers(settings: TargetSettings, onAlarm: OnAlarm): RunningWatcher[] {
  const { start, udpAddress, health, logs = [] } = settings;
  // A log that cannot be read must be refused before a process is started.
  const files = logs.map((path) => new LogFile(path));
  return [
    ...(start === undefined ? [] : [new ProcessWatcher(start, settings, onAlarm)]),
    ...files.map((file) => new LogWatcher(file, settings, onAlarm)),
    ...(udpAddress === undefined ? [] : [new PortWatcher(udpAddress)]),
    ...(health === undefined ? [] : [new CommandWatcher(health, settings)]),
  ];
}
