import { formatMid } from '../h248/model/mid.js';
import { scheduleRecurrence } from '../mc/arrivals.js';
import { BEFORE_STAGES, commandIncidents, isWarmUp, stageSpan, type Plan } from '../profile/plan/plan.js';
import { isClosedLoop } from '../profile/plan/stage-times.js';
import type { Interval } from '../results/log/records.js';
import type { Steer } from '../results/search/trial-watch.js';
import { FailureSampler } from '../runtime/failure-sampler.js';
import type { Recorded } from '../runtime/recorder.js';
import { ignore } from '../support/ignore.js';
import { scramble, weightedChoice } from '../support/random.js';
import { timerFor } from '../transaction/timers.js';
import type { Gauges, Role } from './roles/role.js';
import { Schedule } from './schedule/schedule.js';
import type { WorkerShare } from './schedule/worker-share.js';

/** At most this many arrivals start between two reads of the sockets, so that a backlog does not hold up replies. */
const STARTS_PER_TURN = 32;
/** An arrival that is this late is counted as unsent, so that a generator that cannot keep up still ends on time. */
const MAX_LAG_MS = 1000;
/** Bounds a worker's memory when nothing is answered. */
const MAX_IN_FLIGHT = 250_000;
/** In a closed loop, a gateway that could not take its turn gets another after this time. */
const LOOP_RETRY_MS = 10;
/** A turn that comes this late shows that the worker was paused. */
const MIN_PAUSE_MS = 50;
/** Every tenth interval also has the figures that need a pass over all gateways. If a run is killed, the latest are used. */
const FULL_EVERY = 10;
/** These ServiceChanges on ROOT would overlap or replace each other. */
const ONE_AT_A_TIME = ['register', 'warm-register', 'communication-up', 'capability-update'];

type Done = (now: number) => void;

/** Takes one worker's role through the stages of the plan. It does no I/O. */
export class LoadLoop {
  /** The profile's `callCommand` has yet to end. */
  awaitsCommand: boolean;
  private schedule: Schedule;
  private readonly samples: FailureSampler;
  private readonly choose: (draw: number) => string;
  /** Arrivals that were not sent are counted under this name. */
  private readonly unsentName: string;
  /** Each gateway of a closed loop has a callback here that starts its next request. */
  private loop: Done[] | undefined = undefined;
  private loopTurns = 0;
  /** The procedures that a gateway of a closed loop starts together. They fill one message. */
  private readonly loopDepth: number;
  /** The stage that the clock is in. */
  private stage = -1;
  private stagesStart = Infinity;
  private stageEnd = Infinity;
  private drainEnd = Infinity;
  /** The latest trial of a capacity search. */
  private trial: { number: number; from: number; to: number } | undefined = undefined;
  /** The next trial, until it starts. */
  private announced: Steer | undefined = undefined;
  private startedAt = 0;
  /** The next turn is due by this time. */
  private turnDueAt = Infinity;
  private intervals = 0;
  private isOver = false;
  private isStopped = false;

  constructor(
    private readonly plan: Plan,
    private workerShare: WorkerShare,
    readonly role: Role,
    /** The driver sleeps at most this long between two turns, whatever the deadline. */
    private readonly maxSleepMs = Infinity,
  ) {
    const midOf = plan.role === 'msc' ? (gateway: number) => role.midOf(gateway) : undefined;
    this.samples = role.recorder.samples = new FailureSampler(workerShare.size, midOf);
    role.layer.outbox.history = this.samples.history;
    role.recorder.isMeasured = (stage) => !isWarmUp(plan, stage);
    role.recorder.stage = BEFORE_STAGES;
    this.awaitsCommand = plan.callCommand !== undefined;
    const [first, second] = Object.keys(role.mix);
    this.schedule = new Schedule(
      plan.callCommand === undefined ? plan.stages : [],
      workerShare,
      plan.seed,
      role.isOnce ? workerShare.allGateways : Infinity,
    );
    this.choose = second === undefined ? () => first! : weightedChoice(role.mix);
    this.loopDepth = ONE_AT_A_TIME.some((name) => name in role.mix) ? 1 : plan.transactions.perMessage;
    this.unsentName = second === undefined ? first! : 'mix';
  }

  start(at: number): void {
    const [start, end] = stageSpan(this.plan, at);
    const share = this.role.share?.();
    if (share) this.schedule = new Schedule(this.plan.stages, (this.workerShare = share), this.plan.seed, Infinity);
    this.startedAt = this.samples.startedAt = at;
    this.stagesStart = this.stageEnd = start;
    this.drainEnd = end + this.plan.drain;
    this.role.recorder.calls.span = [start, end];
    const { recovery, failures } = this.role.recorder;
    // The main thread runs the commands at the same times, and reports the end of each.
    for (const incident of commandIncidents(this.plan))
      scheduleRecurrence(this.role.layer.timers, incident, [start, end], (plannedAt) => {
        if (!this.isStopped) recovery.begin(plannedAt, plannedAt + incident.for, (each) => failures.wasServed(each));
        return undefined;
      });
    this.role.start(at);
  }

  /** From its start, the steered stage replaces the arrivals of the plan or of the last one. */
  steer(steer: Steer): void {
    this.announced = steer;
  }

  get isBetweenTrials(): boolean {
    return this.plan.isSearch === true && this.role.recorder.stage === 0;
  }

  /** Starts nothing more, and waits at most T-MAX for what is open. */
  stop(now: number): void {
    this.isStopped = true;
    this.drainEnd = Math.min(this.drainEnd, now + this.plan.transactions.tMax);
    this.endStages(now);
  }

  /** Does what is due. Gives the next deadline, or undefined once the run is over. */
  turn(now: number): number | undefined {
    const { role } = this;
    if (now >= this.turnDueAt + MIN_PAUSE_MS) this.resume(now - this.turnDueAt, now);
    this.samples.history.now = now;
    if (role.recorder.recovery.isOpen) role.recorder.recovery.advance(now);
    while (now >= this.stageEnd) this.enterNextStage(now);
    const nextStart = this.isStopped
      ? Infinity
      : Math.min(this.startSteered(now), this.startPlanned(now), this.startLoop(now), this.stageEnd);
    const nextTimer = role.layer.advance(now);
    const hasArrivals = !this.isStopped && this.schedule.time < Infinity;
    let deadline = Math.min(nextStart, nextTimer, this.drainEnd);
    if (!hasArrivals && (this.isOver || role.isComplete)) {
      const endAt =
        role.layer.inFlight === 0 && role.isSettled && (this.isStopped || !this.awaitsCommand)
          ? role.quietAt
          : Infinity;
      if (now >= Math.min(endAt, this.drainEnd)) return undefined;
      deadline = Math.min(deadline, endAt);
    }
    this.turnDueAt = Math.max(now, Math.min(deadline, now + this.maxSleepMs));
    return deadline;
  }

  takeInterval(
    isLast: boolean,
  ): Recorded & Gauges & Pick<Interval, 'calls' | 'failureSpread' | 'failures' | 'recoveries'> {
    const { role, plan } = this;
    const { recorder } = role;
    const now = recorder.clock();
    const isFull = ++this.intervals % FULL_EVERY === 0 || isLast;
    const midOf = (gateway: number): string => formatMid(role.midOf(gateway) ?? { kind: 'device', name: 'unknown' });
    const endedAt = isLast && !this.isStopped ? now : undefined;
    return {
      ...role.gauges(isFull, isLast),
      ...recorder.take(),
      calls: recorder.calls.take(now, isLast),
      failures: this.samples.take(),
      recoveries: recorder.recovery.take(this.startedAt, now),
      failureSpread: isFull
        ? recorder.failures.spread(midOf, this.startedAt, plan.transactions.tMax, endedAt)
        : undefined,
    };
  }

  /** Neither T-MAX nor the drain runs during a pause, because the replies could not be read. */
  private resume(pausedMs: number, now: number): void {
    const { role } = this;
    // A little of the pause does count, so that a worker whose every turn is slow still comes to an end.
    const excusedMs = pausedMs - MIN_PAUSE_MS;
    role.layer.pausedMs += excusedMs;
    role.recorder.paused(pausedMs, now);
    role.resumed?.(pausedMs, now);
    this.drainEnd += Math.max(0, Math.min(excusedMs, now - (this.drainEnd - this.plan.drain)));
  }

  /** Gives the start of a steered stage that is yet to come. */
  private startSteered(now: number): number {
    if (!this.announced || this.isOver) return Infinity;
    const { number, rate, startMs, duration, gateways } = this.announced;
    const from = this.startedAt + startMs;
    if (now < from) return from;
    const stage = { pacer: 'constant', rate, duration, warmup: false } as const;
    this.announced = undefined;
    this.schedule = new Schedule([stage], this.workerShare, this.plan.seed, Infinity);
    this.stagesStart = from;
    this.trial = { number, from, to: from + duration };
    this.role.recorder.stage = number;
    this.role.select?.(gateways, now);
    return Infinity;
  }

  private enterNextStage(now: number): void {
    const stage = this.plan.stages[this.stage + 1];
    if (!stage) return this.endStages(now);
    this.stageEnd += stage.duration;
    this.loop = isClosedLoop(stage) ? [] : undefined;
    this.role.recorder.stage = ++this.stage;
    this.role.recorder.isInStages = true;
  }

  private endStages(now: number): void {
    this.isOver = true;
    this.stageEnd = Infinity;
    this.loop = undefined;
    this.role.recorder.isInStages = false;
    if (this.isStopped) this.role.recorder.calls.span = [this.role.recorder.calls.span[0], now];
    this.role.windDown(this.isStopped, now);
  }

  /** Starts an arrival, or gives false if it cannot. The procedure depends only on the arrival's number and the seed. */
  private fire(gateway: number, arrival: number, plannedAt: number, now: number, done: Done): boolean {
    const draw = scramble(scramble(this.plan.seed) + arrival);
    const procedure = this.choose(draw / 2 ** 32);
    const { role } = this;
    role.recorder.isFiring = true;
    const isStarted = role.fire(procedure, gateway, { plannedAt, now, pick: scramble(draw) >>> 2, done });
    role.recorder.isFiring = false;
    return isStarted;
  }

  /** Gives the planned time of the next arrival. */
  private startPlanned(now: number): number {
    const { schedule, trial } = this;
    const { recorder, layer } = this.role;
    const elapsed = now - this.stagesStart;
    for (let count = 0; count < STARTS_PER_TURN && this.stagesStart + schedule.time <= now; count++) {
      recorder.stage = trial ? trial.number : schedule.stage;
      if (layer.inFlight >= MAX_IN_FLIGHT) {
        recorder.unsent(this.unsentName, schedule.skipBefore(elapsed));
      } else if (schedule.time < elapsed - MAX_LAG_MS) {
        recorder.unsent(this.unsentName, schedule.skipBefore(elapsed - MAX_LAG_MS / 2));
      } else {
        const isStarted = this.fire(schedule.gateway, schedule.arrival, this.stagesStart + schedule.time, now, ignore);
        if (!isStarted) recorder.skipped(this.unsentName);
        schedule.advance();
      }
    }
    const isInTrial = trial !== undefined && now >= trial.from && now < trial.to;
    recorder.stage = isInTrial ? trial.number : this.stage < 0 ? BEFORE_STAGES : this.stage;
    return Math.min(this.stagesStart + schedule.time, isInTrial ? trial.to : Infinity);
  }

  /** Starts the gateways of a closed loop. Each then begins more procedures whenever its last ones have all ended. */
  private startLoop(now: number): number {
    const { loop, role, loopDepth } = this;
    if (!loop || loop.length === this.workerShare.size) return Infinity;
    for (let count = 0; count < STARTS_PER_TURN && loop.length < this.workerShare.size; count++) {
      const gateway = loop.length;
      let open = 1;
      const next: Done = (at) => {
        if (--open > 0 || this.loop !== loop || at >= this.stageEnd) return;
        open = loopDepth;
        for (let started = 0; started < loopDepth; started++) {
          const turn = this.loopTurns++ * this.workerShare.count + this.workerShare.index;
          if (!this.fire(gateway, turn, at, at, role.isOnce ? ignore : next) && --open === 0) {
            open = 1;
            role.layer.timers.schedule(timerFor(next), at + LOOP_RETRY_MS);
          }
        }
      };
      loop.push(next);
      next(now);
    }
    return now;
  }
}
