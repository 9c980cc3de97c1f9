import { UsageError } from '../support/usage-error.js';
import { runCommand } from './process-group.js';
import { startWatchers, type RunningWatcher, type TargetSettings, type TargetWatcher } from './watchers.js';

/** Starts, restarts and stops the target as far as the settings allow, and combines its watchers into one. */
export class ManagedTarget implements Required<TargetWatcher> {
  readonly canRestart: boolean;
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

  /** Throws a UsageError if the target does not become ready. */
  async start(): Promise<void> {
    this.watchers = startWatchers(this.settings);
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
