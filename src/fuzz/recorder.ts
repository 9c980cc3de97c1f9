import type { Plan } from '../profile/plan/plan.js';
import { PROBE_GATEWAYS } from '../profile/schema/fuzz.js';
import type { FindingRecord, FuzzInterval } from '../results/log/fuzz-records.js';
import { RUN_FORMAT_VERSION, type Header, type Interval, type RunRecord } from '../results/log/records.js';
import type { RunDirectory } from '../results/log/run-directory.js';
import { RunTotals } from '../results/totals/run-totals.js';
import { Recorder } from '../runtime/recorder.js';
import { VERSION } from '../support/package-info.js';
import type { Coverage } from './coverage.js';
import type { RealEnvironment } from './environment.js';
import type { FindingWriter } from './findings/write.js';
import type { Failure } from './health/examine.js';
import type { SessionObserver } from './session-worker.js';
import type { FuzzStep } from './step.js';
import type { FuzzFinding } from './triage/triage.js';

interface FuzzListener {
  /** Called before the first case. */
  onStart?(plan: Plan): void;
  /** Called once a second while cases are running. */
  onProgress?(totals: RunTotals): void;
  /** Called before triage. */
  onFailure?(failure: Failure): void;
  onFinding?(finding: FindingRecord, isDuplicate: boolean): void;
}

export interface RecorderOptions extends FuzzListener {
  directory: RunDirectory;
  command: string[];
}

/** The counts since the last sample, as plain data. */
export interface FuzzSample {
  readonly interval: Interval;
  readonly fuzz: FuzzInterval;
  readonly corpus: readonly Uint8Array[];
}

/** Writes a fuzz run's records and findings as they come. */
export class FuzzRecorder {
  /** Undefined until the run has started, so that a run which cannot start writes nothing. */
  totals: RunTotals | undefined = undefined;
  private readonly firsts = new Map<string, FindingRecord>();
  private endMs = 0;

  constructor(
    private readonly plan: Plan,
    private readonly writer: FindingWriter,
    private readonly options: RecorderOptions,
  ) {}

  started(fuzz: FuzzInterval): void {
    if (this.totals) return;
    const { plan, options } = this;
    const header: Header = {
      formatVersion: RUN_FORMAT_VERSION,
      toolVersion: VERSION,
      startedAt: Date.now(),
      planJson: JSON.stringify(plan),
      command: options.command,
    };
    options.directory.append({ header });
    this.totals = new RunTotals(header);
    this.append({ fuzz });
    options.onStart?.(plan);
  }

  sampled({ interval, fuzz, corpus }: FuzzSample, isProgress: boolean): void {
    this.writer.addToCorpus(corpus);
    this.endMs = Math.max(this.endMs, interval.endMs);
    this.append({ interval });
    // Workers run side by side, so their times do not add up.
    this.append({ fuzz: { ...fuzz, fuzzingMs: fuzz.fuzzingMs / this.plan.workers } });
    if (isProgress && interval.worker === 0) this.options.onProgress?.(this.totals!);
  }

  failed(failure: Failure): void {
    this.options.onFailure?.(failure);
  }

  found(finding: FuzzFinding, signature: string, isKnown: boolean): void {
    const record = this.writer.recordOf(finding, signature, isKnown, this.endMs);
    this.writer.write(finding, record);
    this.firsts.set(signature, record);
    this.append({ finding: record });
    this.options.onFinding?.(record, false);
  }

  foundAgain(signature: string, culprit?: FuzzStep): void {
    const { name: caseName = '', number: caseNumber = 0 } = culprit ?? {};
    const record = { ...this.firsts.get(signature)!, caseName, caseNumber, atMs: this.endMs };
    this.append({ finding: record });
    this.options.onFinding?.(record, true);
  }

  /** `fuzz` has what happened between the sessions: restarts and warnings. */
  end(fuzz: FuzzInterval, interruption: string): RunTotals {
    this.append({ fuzz });
    this.append({ end: { interruption } });
    return this.totals!;
  }

  private append(record: RunRecord): void {
    this.totals!.add(record);
    this.options.directory.append(record);
  }
}

const INTERVAL_MS = 1000;
const TABLES_EVERY = 60;

/** Measures in the sessions' thread, and passes a sample to the recorder once a second. */
export class FuzzSampler implements SessionObserver {
  readonly meter: Recorder;
  private hasStarted = false;
  private startedAt = 0;
  private last = { at: 0, idle: 0, sendFailures: 0, count: 0 };

  constructor(
    private readonly env: Pick<RealEnvironment, 'now' | 'driver'>,
    private readonly gateways: number,
    private readonly coverage: Coverage,
    private readonly recorder: Pick<FuzzRecorder, 'started' | 'sampled'>,
    private readonly worker = 0,
  ) {
    this.meter = new Recorder(() => env.now());
    this.meter.isInStages = true;
  }

  started(): void {
    this.recorder.started(this.coverage.take(false));
    this.hasStarted = true;
    this.last.at = this.startedAt = this.env.now();
    this.last.idle = this.env.driver.idleTime();
  }

  turn(now: number): void {
    const { at, count } = this.last;
    if (now - at >= INTERVAL_MS) this.recorder.sampled(this.take(count % TABLES_EVERY === TABLES_EVERY - 1), true);
  }

  ended(): void {
    if (this.hasStarted) this.recorder.sampled(this.take(true), false);
  }

  private take(withTables: boolean): FuzzSample {
    const { env, last, coverage } = this;
    const now = { at: env.now(), idle: env.driver.idleTime(), sendFailures: env.driver.sendFailures.count };
    const registered = PROBE_GATEWAYS.length + coverage.registered.size;
    const interval = {
      worker: this.worker,
      endMs: now.at - this.startedAt,
      busyMs: Math.max(0, now.at - last.at - (now.idle - last.idle)),
      ...this.meter.take(),
      gateways: { started: this.gateways, registered, everRegistered: registered, lastJoinedMs: 0 },
      sendFailures: now.sendFailures - last.sendFailures,
      mscCounts: {},
    };
    this.last = { ...now, count: last.count + 1 };
    return { interval, fuzz: coverage.take(withTables), corpus: coverage.corpus.splice(0) };
  }
}
