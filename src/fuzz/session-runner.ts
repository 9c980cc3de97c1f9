import type { Plan } from '../profile/plan/plan.js';
import { ignore } from '../support/ignore.js';
import { NotHealthy, type Baseline } from './health/baseline.js';
import type { Recording } from './replay/playback.js';
import type { FuzzEnvironment } from './session.js';
import type {
  Evidence,
  ReplayTask,
  SessionRequest,
  SessionResult,
  SessionTask,
  SessionWorker,
} from './session-worker.js';

export interface RerunOptions extends Omit<ReplayTask, 'kind' | 'recording'> {
  /** Restarts the target first, unless nothing has been sent to it yet. */
  readonly wantsFresh?: boolean;
}

const SHOWN_OUTPUT = 1000;

/** Gives a worker one session after another, and restarts the target between them when needed. */
export class SessionRunner {
  baseline: Baseline | undefined = undefined;
  muted: SessionRequest['muted'] = new Map();
  /** The target has had no session since it started. */
  private isFresh = true;
  private hasFailed = false;

  constructor(
    readonly env: Pick<FuzzEnvironment, 'target' | 'now'>,
    readonly plan: Plan,
    private readonly worker: Pick<SessionWorker, 'run'>,
    private readonly onRestart: () => void = ignore,
  ) {}

  /** Throws NotHealthy if the target is unhealthy and a restart does not help. */
  async run(task: SessionTask, wantsFresh: boolean): Promise<SessionResult> {
    const { plan } = this;
    const { target } = this.env;
    if (target.canRestart && (this.hasFailed || (wantsFresh && !this.isFresh))) {
      await target.restart();
      this.onRestart();
      this.isFresh = true;
    }
    this.hasFailed = false;
    const within = target.canRestart && this.isFresh ? plan.fuzz.startWithin : plan.fuzz.hangAfter;
    const result = await this.worker.run({ task, within, baseline: this.baseline, muted: this.muted });
    if ('why' in result) {
      if (target.canRestart && !this.isFresh) return this.run(task, true);
      throw new NotHealthy(plan, result.why, (await target.output()).trim().slice(-SHOWN_OUTPUT));
    }
    this.baseline = result.baseline;
    this.isFresh = false;
    this.hasFailed = result.evidence !== undefined && result.evidence.failure.kind !== 'alarm';
    return result;
  }

  async replay({ steps, mids }: Recording, options: RerunOptions): Promise<Evidence | undefined> {
    const { wantsFresh = false, ...rest } = options;
    return (await this.run({ kind: 'replay', recording: { steps, mids }, ...rest }, wantsFresh)).evidence;
  }
}
