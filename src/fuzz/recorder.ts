import { Recorder } from '../load/recorder.js';
import type { Plan } from '../profile/plan.js';
import type { FindingRecord } from '../results/fuzz-records.js';
import { RUN_FORMAT_VERSION, type Header, type RunRecord } from '../results/records.js';
import type { RunDirectory } from '../results/run-directory.js';
import { RunTotals } from '../results/run-totals.js';
import { VERSION } from '../support/package-info.js';
import type { CampaignHost } from './campaign.js';
import type { Coverage } from './coverage.js';
import type { FindingWriter } from './findings/write.js';
import type { Failure } from './health/failure.js';
import { PROBE_GATEWAYS } from './health/health-check.js';
import type { RealEnvironment } from './real-environment.js';
import type { Evidence, SessionRunner } from './session-runner.js';
import type { FuzzFinding } from './triage/triage.js';

export interface FuzzListener {
  /** The target is healthy, and the first case follows. */
  onStart?(plan: Plan): void;
  /** Once a second while cases are running. */
  onProgress?(totals: RunTotals): void;
  /** Triage follows, if the target can be restarted. */
  onFailure?(failure: Failure): void;
  onFinding?(finding: FindingRecord, isDuplicate: boolean): void;
}

export interface RecorderOptions extends FuzzListener {
  directory: RunDirectory;
  command: string[];
}

const INTERVAL_MS = 1000;
const TABLES_EVERY = 60;

/** Writes a fuzz run's records and findings as they come. */
export class FuzzRecorder implements CampaignHost {
  readonly meter: Recorder;
  /** Undefined until the run has started, so that one that cannot start leaves nothing behind. */
  totals: RunTotals | undefined = undefined;
  private readonly names = new Map<string, string>();
  private startedAt = 0;
  private last = { at: 0, idle: 0, restarts: 0, sendFailures: 0, count: 0 };

  constructor(
    private readonly env: RealEnvironment,
    private readonly sessions: SessionRunner,
    private readonly coverage: Coverage,
    private readonly writer: FindingWriter,
    private readonly options: RecorderOptions,
  ) {
    this.meter = new Recorder(() => env.now());
    this.meter.isInStages = true;
  }

  started(): void {
    const { env, options } = this;
    const { plan } = this.sessions;
    const header: Header = {
      formatVersion: RUN_FORMAT_VERSION,
      toolVersion: VERSION,
      startedAt: Date.now(),
      planJson: JSON.stringify(plan),
      command: options.command,
    };
    options.directory.append({ header });
    this.totals = new RunTotals(header);
    this.append({ fuzz: this.coverage.take(false) });
    this.last.at = this.startedAt = env.now();
    this.last.idle = env.driver.idleTime();
    options.onStart?.(plan);
  }

  turn(now: number): void {
    if (now - this.last.at < INTERVAL_MS) return;
    this.flush(this.last.count % TABLES_EVERY === TABLES_EVERY - 1);
    this.options.onProgress?.(this.totals!);
  }

  failed({ failure }: Evidence): void {
    this.flush(true);
    this.options.onFailure?.(failure);
  }

  found(finding: FuzzFinding, signature: string): void {
    const record = this.writer.recordOf(finding, signature, this.last.at - this.startedAt);
    const first = this.names.get(signature);
    if (first === undefined) this.writer.write(finding, record);
    this.names.set(signature, (record.name = first ?? record.name));
    this.append({ finding: record });
    this.options.onFinding?.(record, first !== undefined);
  }

  end(interruption: string): RunTotals {
    this.flush(true);
    this.append({ end: { interruption } });
    return this.totals!;
  }

  private flush(withTables: boolean): void {
    const { env, last, sessions, coverage } = this;
    const { restarts } = sessions;
    const now = { at: env.now(), idle: env.driver.idleTime(), restarts, sendFailures: env.driver.sendFailures.count };
    const registered = PROBE_GATEWAYS.length + coverage.registered.size;
    const endMs = now.at - this.startedAt;
    this.append({
      interval: {
        worker: 0,
        endMs,
        busyMs: Math.max(0, now.at - last.at - (now.idle - last.idle)),
        ...this.meter.take(),
        gateways: { started: sessions.plan.gateways.count, registered, everRegistered: registered, lastJoinedMs: 0 },
        sendFailures: now.sendFailures - last.sendFailures,
        mscCounts: {},
      },
    });
    this.append({ fuzz: { ...coverage.take(withTables), restarts: restarts - last.restarts } });
    this.last = { ...now, count: last.count + 1 };
  }

  private append(record: RunRecord): void {
    this.totals!.add(record);
    this.options.directory.append(record);
  }
}
