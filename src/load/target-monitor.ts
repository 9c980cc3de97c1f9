// The main thread's dealings with the target during a load: it starts it, watches it, and runs the incidents' commands.
import { setTimeout as sleep } from 'node:timers/promises';
import { isListening } from '../net/listening.js';
import { formatUrl } from '../net/url.js';
import { commandIncidents, stageSpan, type Plan } from '../profile/plan/plan.js';
import type { Profile } from '../profile/schema/profile.js';
import { RECOVERY_METRICS } from '../profile/schema/threshold-rule.js';
import { rulesOf } from '../profile/schema/thresholds.js';
import type { Incident } from '../profile/schema/traffic.js';
import type { RunRecord, TargetEvent, TargetSample } from '../results/log/records.js';
import type { RunTotals } from '../results/totals/run-totals.js';
import { permittedUrlReader } from '../runtime/locator.js';
import { clock } from '../support/clock.js';
import { formatDuration } from '../support/format.js';
import { ignore } from '../support/ignore.js';
import { entryOf } from '../support/maps.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { describeAlarm } from '../target/crash-reports.js';
import { ManagedTarget } from '../target/managed-target.js';
import { runCommand } from '../target/process-group.js';
import { commandReader, pidReader, type ResourceReader, type Usage } from '../target/resource-readers.js';
import type { TargetSettings } from '../target/watchers.js';

const POLL_MS = 100;
const SAMPLE_EVERY_MS = 1000;
/** The target may end, and its watchers may fail, until this long after an incident's command. */
const AFTERMATH_MS = 5000;
const MAX_TEXT_LENGTH = 2000;
/** Further kinds of alarm within one second are counted with the last. */
const MAX_ALARM_GROUPS = 5;
const FIGURES = ['rssBytes', 'cpuMs', 'descriptors'] as const;

/** What the monitor needs of a run that has started. */
export interface MonitoredRun {
  readonly totals: RunTotals;
  /** Gives the milliseconds since the start of the run. */
  elapsed(): number;
  keep(record: RunRecord): void;
  /** Tells the workers that the command of one incident has ended. */
  commandEnded(): void;
}

/** Refuses settings that cannot work, before anything is started. */
export function checkServer(profile: Profile): void {
  const { role, target, server, thresholds } = profile;
  if (server.start !== undefined && role === 'mgw' && target === undefined)
    throw new UsageError('--start needs --target, the address at which that server will listen');
  const isWatched = [server.start, server.watchPid, server.watchUrl, server.watchCommand].some(Boolean);
  for (const { name, metric } of rulesOf(thresholds)) {
    if (metric === 'rssGrowth' && !isWatched)
      throw new UsageError(`the threshold ${name} needs --start, --watch-pid, --watch-url or --watch-command`);
    if (RECOVERY_METRICS.includes(metric) && commandIncidents(profile).length === 0)
      throw new UsageError(`the threshold ${name} needs an incident of kind command, or an msc-restart with --start`);
  }
}

export class TargetMonitor {
  private readonly stopped = new AbortController();
  private readonly incidentsStopped = new AbortController();
  private readonly readers = new Map<string, ResourceReader>();
  /** Each figure always comes from the reader that gave it first, since two need not measure the same. */
  private readonly owners = new Map<string, string>();
  private readonly failedReaders = new Set<string>();
  private readonly logs: ManagedTarget[] = [];
  private readonly started: ManagedTarget | undefined;
  private readonly alarms = new Map<string, TargetEvent>();
  private readonly early: TargetEvent[] = [];
  private run: MonitoredRun | undefined = undefined;
  private tasks: Promise<unknown>[] = [];
  /** Commands run one after another. */
  private commands = Promise.resolve();
  private incidentUntil = -Infinity;
  private isRunning = false;
  private isRestarted = false;

  constructor(
    private readonly plan: Plan,
    private readonly warn: (text: string) => void,
  ) {
    const { start } = plan.server;
    this.started = start === undefined ? undefined : this.managed({ start });
  }

  /** Starts the target and its watchers. Throws a UsageError if the target does not come up, or the URL is refused. */
  async open(signal: AbortSignal): Promise<void> {
    const { plan, readers, started } = this;
    const { watchPid, watchUrl, watchCommand, logs } = plan.server;
    if (watchPid !== undefined) readers.set(`--watch-pid ${watchPid}`, pidReader(watchPid));
    if (watchUrl !== undefined) readers.set('--watch-url', permittedUrlReader(watchUrl, plan.allowRemote));
    if (watchCommand !== undefined) readers.set('--watch-command', commandReader(watchCommand));
    if (started && readers.size === 0) readers.set('--start', () => Promise.resolve(started.sample() ?? {}));
    for (const path of logs) {
      this.logs.push(this.managed({ logs: [path] }));
      await this.logs
        .at(-1)!
        .start()
        .catch((error: unknown) => this.watcherFailed('--log', error));
    }
    if (started && plan.role === 'mgw' && isListening(plan.target, plan.transport))
      throw new UsageError(
        `something already listens on ${formatUrl(plan.target, plan.transport)}, so --start would not be tested`,
      );
    if (started) await this.launch(started, signal);
  }

  /** Call this once the log has its header. */
  begin(run: MonitoredRun): void {
    this.run = run;
    for (const targetEvent of this.early) run.keep({ targetEvent });
    const incidents = commandIncidents(this.plan).map((incident) => this.repeat(incident, run));
    this.tasks = [
      ...incidents,
      this.every(POLL_MS, () => this.poll()),
      this.every(SAMPLE_EVERY_MS, () => this.sample(run)),
    ];
  }

  /** The load has stopped early, so no further incident begins. */
  stopIncidents(): void {
    this.incidentsStopped.abort();
  }

  /** Takes a last reading, and stops the watchers and the target that it started. */
  async close(): Promise<void> {
    const { run, started } = this;
    this.stopIncidents();
    this.stopped.abort();
    await Promise.all([...this.tasks, this.commands]);
    for (const log of this.logs) await log.verify().then(() => log.stop());
    if (run) await this.poll().then(() => this.sample(run, new AbortController().signal));
    await started?.stop();
  }

  private managed(settings: Pick<TargetSettings, 'start' | 'logs'>): ManagedTarget {
    const { alarms, silence, startWithin } = this.plan.server;
    return new ManagedTarget(
      { ...settings, alarms, silence, startWithin, hangAfter: startWithin },
      this.stopped.signal,
    );
  }

  /** Starts the target, and waits until its health command passes or, without one, until its port is open. */
  private async launch(started: ManagedTarget, signal: AbortSignal): Promise<void> {
    const { role, target, transport, server } = this.plan;
    const { health, startWithin } = server;
    const whyNotReady = async (): Promise<string | undefined> => {
      if (health !== undefined)
        return runCommand(health, startWithin, signal).then((fault) => fault && `the health command ${fault}`);
      const isOpen = role === 'msc' || isListening(target, transport);
      if (isOpen === undefined) this.warn('mcstorm cannot see when the target is ready, so set server.health');
      return isOpen === false ? `nothing listens on ${formatUrl(target, transport)}` : undefined;
    };
    await started.start();
    for (
      let fault, deadline = clock() + startWithin;
      !signal.aborted && (fault = await whyNotReady());
      await sleep(20)
    ) {
      if (started.death)
        throw new UsageError(
          `${started.death} before it was ready\n${(await started.output()).slice(-MAX_TEXT_LENGTH)}`.trim(),
        );
      if (clock() > deadline)
        throw new UsageError(
          `the target was not ready within ${formatDuration(startWithin)} (server.startWithin): ${fault}`,
        );
    }
    this.isRunning = true;
  }

  /** Waits until this time of the run. Gives false if the signal came first. */
  private async until(atMs: number, { signal }: AbortController): Promise<boolean> {
    for (let wait; !signal.aborted && (wait = atMs - this.run!.elapsed()) > 0;)
      await sleep(Math.min(Math.ceil(wait), 1e9), undefined, { signal }).catch(ignore);
    return !signal.aborted;
  }

  private async every(periodMs: number, work: () => Promise<void>): Promise<void> {
    for (
      let atMs = 0;
      await this.until(atMs, this.stopped);
      atMs = periodMs * (Math.floor(this.run!.elapsed() / periodMs) + 1)
    )
      await work();
  }

  private async repeat(incident: Incident, run: MonitoredRun): Promise<void> {
    const [start, end] = stageSpan(this.plan);
    for (let atMs = start + incident.at; atMs < end; atMs += incident.every ?? Infinity) {
      if (!(await this.until(atMs, this.incidentsStopped))) return;
      await (this.commands = this.commands.then(() => this.cause(incident, atMs)));
      run.commandEnded();
    }
  }

  private async cause({ command, for: length }: Incident, atMs: number): Promise<void> {
    const { plan, started, stopped } = this;
    if (this.incidentsStopped.signal.aborted) return;
    this.incidentUntil = Infinity;
    try {
      if (command === undefined) {
        this.isRunning = false;
        await started!.stop();
        this.isRestarted = true;
        if (await this.until(atMs + length, stopped)) await this.launch(started!, stopped.signal);
      } else if ((plan.shard?.index ?? 0) === 0) {
        // The shards share one target, so only the first runs the command.
        const fault = await runCommand(command, plan.server.startWithin, stopped.signal);
        if (fault)
          this.note(
            'commandFailed',
            '',
            stopped.signal.aborted ? 'its command outlasted the run' : `its command ${fault}`,
            atMs,
          );
      }
    } catch (error) {
      // A target that does not come up again is at fault itself.
      if (!stopped.signal.aborted) this.note('exit', '', reasonOf(error));
    }
    this.incidentUntil = Math.max(this.run!.elapsed(), atMs + length) + AFTERMATH_MS;
  }

  private get isInIncident(): boolean {
    const { run } = this;
    if (!run) return false;
    return (
      run.elapsed() < this.incidentUntil || Boolean(run.totals.recoveries.figures()?.incidents.at(-1)?.gatewaysMissing)
    );
  }

  private async poll(): Promise<void> {
    const { started, alarms } = this;
    const atMs = Math.max(0, this.run!.elapsed());
    for (const alarm of [started, ...this.logs].flatMap((source) => source?.alarms.splice(0) ?? [])) {
      const text = (alarm.text.includes('\n') ? `${describeAlarm(alarm)}\n${alarm.text}` : alarm.text).slice(
        0,
        MAX_TEXT_LENGTH,
      );
      const own = text
        .split('\n', 1)[0]!
        .replace(/0x[\da-f]+|\d+/gi, '')
        .slice(0, 200);
      const group = alarms.size < MAX_ALARM_GROUPS || alarms.has(own) ? own : 'other';
      entryOf(alarms, group, (): TargetEvent => ({ atMs, kind: 'alarm', group, count: 0, text })).count++;
    }
    if (!this.isRunning || !started?.death) return;
    this.isRunning = false;
    const [kind, death] = [this.isInIncident ? 'incidentExit' : 'exit', started.death] as const;
    this.note(kind, '', `${death}\n${(await started.output()).slice(-MAX_TEXT_LENGTH)}`.trim(), atMs);
  }

  private async sample(run: MonitoredRun, signal = this.stopped.signal): Promise<void> {
    for (const targetEvent of this.alarms.values()) run.keep({ targetEvent });
    this.alarms.clear();
    const sample: TargetSample = { atMs: 0, isRestarted: this.isRestarted };
    for (const [name, read] of this.readers) {
      // The last reading does not wait for a watcher that has been failing.
      if (this.stopped.signal.aborted && this.failedReaders.has(name)) continue;
      const usage: Usage = await read(signal).catch((error: unknown) => {
        if (!signal.aborted && !this.isInIncident) this.watcherFailed(name, error);
        return {};
      });
      for (const figure of FIGURES) {
        if (usage[figure] === undefined || entryOf(this.owners, figure, () => name) !== name) continue;
        Object.assign(sample, { [figure]: usage[figure], atMs: Math.max(0, run.elapsed()) });
        sample.isRestarted ||= usage.isRestarted;
      }
    }
    if (FIGURES.every((figure) => sample[figure] === undefined)) return;
    if (sample.isRestarted) this.isRestarted = false;
    run.keep({ targetSample: sample });
  }

  private watcherFailed(name: string, error: unknown): void {
    const text = `${name}: ${reasonOf(error)}`;
    if (!this.failedReaders.has(name)) this.warn(`a watcher has no data: ${text}`);
    this.failedReaders.add(name);
    this.note('watcherFailed', name, text);
  }

  private note(kind: TargetEvent['kind'], group: string, text: string, atMs = this.run?.elapsed() ?? 0): void {
    const targetEvent = { atMs: Math.max(0, atMs), kind, group, count: 1, text };
    if (this.run) this.run.keep({ targetEvent });
    else this.early.push(targetEvent);
  }
}
