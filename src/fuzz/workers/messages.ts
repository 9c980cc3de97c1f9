// What passes between the main thread, which owns the targets and the findings, and the workers, which run sessions.
import type { Mid } from '../../h248/model/mid.js';
import type { UserSeed } from '../../mutate/seeds.js';
import type { Tapped } from '../../net/links/link-end.js';
import type { Plan } from '../../profile/plan/plan.js';
import type { FuzzInterval } from '../../results/log/fuzz-records.js';
import type { Alarm } from '../../target/crash-reports.js';
import type { EdgeMapId } from '../../target/edge-map.js';
import type { FuzzSample } from '../recorder.js';
import type { SessionRequest, SessionResult, Unhealthy } from '../session-worker.js';

export interface CaseInputs {
  readonly seeds: readonly UserSeed[];
  readonly dictionary: readonly string[];
}

/** The workers of one target share an array: this flag, and then for each worker when its activity began. */
export const STOP_FLAG = 0;

export interface WorkerSetUp {
  /** It has this worker's target, number of gateways and share of the cases. */
  readonly plan: Plan;
  readonly gatewayOffset: number;
  readonly shared: Float64Array;
  /** This worker's place in `shared`. */
  readonly place: number;
  readonly canRestart: boolean;
  readonly edges: EdgeMapId | undefined;
}

export interface FuzzInput extends CaseInputs {
  readonly workers: readonly WorkerSetUp[];
  /** One moment, as an hrtime and on the main thread's clock. */
  readonly origin: { readonly hrtime: bigint; readonly now: number };
  readonly isTapped: boolean;
}

export interface TargetNews {
  readonly death: string | undefined;
  readonly pid: number | undefined;
  /** Those since the last news. */
  readonly alarms: readonly Alarm[];
}

/** A worker has one question open at most. */
export type Question = { kind: 'verify' | 'output' } | { kind: 'meet'; probers: readonly Mid[] };

export type FuzzOrder =
  | { kind: 'session'; request: SessionRequest }
  | { kind: 'news'; news: TargetNews }
  /** Alarms that came before this are from before the session. */
  | { kind: 'watching' }
  | { kind: 'answer'; value: unknown };

export type FuzzReport =
  | Question
  | { kind: 'watch' }
  | { kind: 'investigate'; probe: Uint8Array }
  | { kind: 'started'; fuzz: FuzzInterval }
  | { kind: 'sample'; sample: FuzzSample; isProgress: boolean }
  | { kind: 'tapped'; payloads: Tapped[] }
  | { kind: 'result'; result: SessionResult | Unhealthy }
  /** The session was interrupted, or met a fault that the user must fix. */
  | { kind: 'refusal'; reason: string };
