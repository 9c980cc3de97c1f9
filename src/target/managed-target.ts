import { UsageError } from '../support/usage-error.js';
import type { Alarm } from './crash-reports.js';
import { runCommand } from './process-group.js';
import { isSanitized, type ProcessSample } from './processes.js';
import { PidWatcher, startWatchers, type RunningWatcher, type TargetSettings, type TargetWatcher } from './watchers.js';

const MAX_ALARMS = 100;

/** Starts, restarts and stops the target as far as the settings allow, and combines its watchers into one. */
export class ManagedTarget implements Required<TargetWatcher> {
  readonly canRestart: boolean;
  /** The first alarms since `watch`. A caller may remove those that it has dealt with, which makes room for more. */
  readonly alarms: Alarm[] = [];
  private pidWatcher: PidWatcher | undefined = undefined;
  private watchers: RunningWatcher[] = [];

  constructor(
    private readonly settings: TargetSettings,
    private readonly signal: AbortSignal,
  ) {
    this.canRestart = (settings.start ?? settings.restart) !== undefined;
  }

  get death(): string | undefined {
    for (const { death } of this.watchers) if (death) return death;
    return undefined;
  }

  get pid(): number | undefined {
    return this.watchers.find((watcher) => 'sample' in watcher)?.pid;
  }

  get isSanitized(): boolean {
    return this.pid !== undefined && isSanitized(this.pid);
  }

  /** Throws a UsageError if the target does not become ready. */
  async start(): Promise<void> {
    const { settings, alarms } = this;
    if (settings.watchPid !== undefined) this.pidWatcher ??= new PidWatcher(settings.watchPid);
    this.watchers = startWatchers(settings, (alarm) => alarms.length < MAX_ALARMS && alarms.push(alarm));
    if (this.pidWatcher) this.watchers.unshift(this.pidWatcher);
    for (const watcher of this.watchers) await watcher.ready?.(() => this.death !== undefined, this.signal);
  }

  async restart(): Promise<void> {
    const { restart, startWithin } = this.settings;
    await this.stop();
    this.signal.throwIfAborted();
    const fault = restart === undefined ? undefined : await runCommand(restart, startWithin, this.signal);
    this.signal.throwIfAborted();
    if (fault) throw new UsageError(`the restart command ${fault}`);
    await this.start();
  }

  async stop(): Promise<void> {
    for (const watcher of this.watchers.splice(0).reverse()) await watcher.stop?.();
  }

  watch(): void {
    for (const watcher of this.watchers) watcher.watch?.();
    this.alarms.length = 0;
  }

  sample(): ProcessSample | undefined {
    return this.watchers.find((watcher) => 'sample' in watcher)?.sample!();
  }

  investigate(probe: () => Uint8Array): void {
    if (!this.death) for (const watcher of this.watchers) watcher.investigate?.(probe);
  }

  async verify(): Promise<void> {
    for (const watcher of this.watchers) if (!this.death) await watcher.verify?.();
  }

  async output(): Promise<string> {
    let output = '';
    for (const watcher of this.watchers) output += (await watcher.output?.()) ?? '';
    return output;
  }
}
