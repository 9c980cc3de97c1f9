import type { Stage } from '../../profile/schema/stages.js';
import { seededRandom } from '../../support/random.js';
import { NO_ARRIVALS, pacerFor, type Pacer } from './pacers.js';
import type { WorkerShare } from './worker-share.js';

/** A cursor over one share's arrivals in all stages. Times are milliseconds from the start of the run. */
export class Schedule {
  /** When the next arrival is planned, or Infinity when there is none. */
  time = Infinity;
  /** The stage of the next arrival. */
  stage = -1;
  /** The schedule starts in an empty stage, so that V8 has seen a change of stage before the load is heavy. */
  private pacer: Pacer = NO_ARRIVALS;
  private stageStart = 0;
  private stageDuration = 0;
  /** The number, among all arrivals, of the stage's first arrival. */
  private stageFirst = 0;
  /** Within the stage, one past the last arrival that is known to lie in it. */
  private passed = 0;
  private own = 0;

  constructor(
    private readonly stages: readonly Stage[],
    private readonly workerShare: WorkerShare,
    private readonly seed: number,
    /** The schedule ends after this many arrivals of all workers together. */
    private readonly limit: number,
  ) {
    this.seek();
  }

  /** The next arrival's gateway, by its place in the share. */
  get gateway(): number {
    return this.own % this.workerShare.size;
  }

  /** The next arrival's number among all arrivals. */
  get arrival(): number {
    return this.workerShare.arrivalAt(this.own);
  }

  advance(): void {
    this.own++;
    this.seek();
  }

  /** Drops the arrivals of the present stage that were planned before `time`, and tells how many they were. */
  skipBefore(time: number): number {
    const before = this.own;
    this.pass(Math.min(time - this.stageStart, this.stageDuration));
    this.own = Math.max(
      before + 1,
      this.workerShare.arrivalsBefore(Math.min(this.stageFirst + this.passed, this.limit)),
    );
    const skipped = this.own - before;
    this.seek();
    return skipped;
  }

  private pass(offset: number): void {
    this.passed = this.pacer.firstFrom(offset, this.passed);
  }

  private timeOf(arrival: number): number {
    return this.pacer.timeOf(arrival);
  }

  private seek(): void {
    const { arrival } = this;
    while (arrival < this.limit && this.stage < this.stages.length) {
      const wanted = arrival - this.stageFirst;
      // Arrivals are passed one by one, because a pacer that was asked about a time past the end cannot say where the end was.
      while (this.passed <= wanted && this.timeOf(this.passed) < this.stageDuration) this.passed++;
      if (this.passed > wanted) {
        this.time = this.stageStart + this.timeOf(wanted);
        return;
      }
      this.enterNextStage();
    }
    this.time = Infinity;
  }

  private enterNextStage(): void {
    this.stageStart += this.stageDuration;
    this.stageFirst += this.passed;
    this.passed = 0;
    const stage = this.stages[++this.stage];
    if (!stage) return;
    this.stageDuration = stage.duration;
    this.pacer = pacerFor(stage, this.workerShare.allGateways, seededRandom(this.seed, this.stage));
  }
}
