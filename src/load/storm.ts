import { CODECS } from '../h248/codecs.js';
import type { Mid } from '../h248/model/mid.js';
import { Fleet, type GatewayHost } from '../mgw/fleet.js';
import { Gateway } from '../mgw/gateway.js';
import { REGISTER, type Measurement } from '../mgw/measurement.js';
import type { Plan } from '../profile/plan.js';
import { isClosedLoop, totalDuration } from '../profile/stages.js';
import type { Interval } from '../results/records.js';
import { scramble, seededRandom } from '../support/random.js';
import { TransactionLayer } from '../transaction/layer.js';
import { Sender, type Link } from '../transaction/route.js';
import { DEFAULT_SETTINGS } from '../transaction/settings.js';
import { timerFor } from '../transaction/timers.js';
import type { Locate } from './locator.js';
import { Recorder } from './recorder.js';
import { RollCall } from './roll-call.js';
import { Schedule } from './schedule.js';
import type { Stripe } from './stripe.js';

/** Requests started between two looks at the sockets, so that a backlog does not hold up replies. */
const STARTS_PER_TURN = 32;
/** A request that is this late is counted as unsent, so that a generator that cannot keep up still ends on time. */
const MAX_LAG_MS = 1000;
/** Bounds a worker's memory when nothing is answered. */
const MAX_IN_FLIGHT = 250_000;

export interface Surroundings {
  clock(): number;
  readonly epochOffset: number;
  readonly locate: Locate;
}

/** One worker's gateways under the plan's load. It does no I/O: links, the clock and look-ups are given to it. */
export class Storm implements GatewayHost {
  readonly recorder = new Recorder();
  readonly epochOffset: number;
  readonly locate: Locate;
  private readonly fleet: Fleet;
  private readonly gateways: Gateway[] = [];
  private readonly rollCall: RollCall;
  private readonly schedule: Schedule;
  private readonly isOnce: boolean;
  private startedAt = 0;
  /** The stage that the clock is in, or the last one. */
  private stage = -1;
  private stageEnd = 0;
  /** The stage that the request now being started counts towards. */
  private countsTowards = 0;
  /** In a closed loop, the next gateway to set going. -1 in any other stage. */
  private nextInLoop = -1;
  /** Registrations that are open, or waiting to be tried again. */
  private unfinished = 0;
  private loadEnd = Infinity;
  private drainEnd = Infinity;
  private isStopped = false;

  constructor(
    private readonly plan: Plan,
    private readonly stripe: Stripe,
    private readonly surroundings: Surroundings,
  ) {
    const layer = new TransactionLayer(
      { ...DEFAULT_SETTINGS, ...plan.transactions },
      seededRandom(plan.seed, -1, stripe.index),
      this.recorder,
    );
    this.epochOffset = surroundings.epochOffset;
    this.locate = surroundings.locate;
    this.fleet = new Fleet(layer, this, plan.gateways, CODECS[plan.encoding], plan.target);
    this.rollCall = new RollCall(stripe.size);
    this.isOnce = plan.gateways.register === 'once';
    this.schedule = new Schedule(plan.stages, stripe, plan.seed, this.isOnce ? stripe.allGateways : Infinity);
  }

  /** Call this once for each gateway of the stripe, in order. */
  addGateway(mid: Mid, link: Link): Gateway {
    const index = this.gateways.length;
    const lastId = scramble(this.plan.idSalt ^ scramble(this.stripe.gatewayAt(index))) >>> 2;
    const gateway = new Gateway(this.fleet, index, new Sender(mid, link), lastId);
    this.gateways.push(gateway);
    return gateway;
  }

  start(at: number): void {
    this.startedAt = this.stageEnd = at;
    this.loadEnd = at + totalDuration(this.plan.stages);
    this.drainEnd = this.loadEnd + this.plan.drain;
  }

  /** Starts nothing more, and waits at most T-MAX for what is open. */
  stop(now: number): void {
    this.isStopped = true;
    this.nextInLoop = -1;
    this.loadEnd = Math.min(this.loadEnd, now);
    this.drainEnd = Math.min(this.drainEnd, now + this.plan.transactions.tMax);
  }

  /** Does what is due. Gives the next deadline, or undefined once the run is over. */
  turn(now: number): number | undefined {
    while (now >= this.stageEnd && !this.isStopped) this.enterNextStage();
    const nextStart = this.isStopped ? Infinity : Math.min(this.startPlanned(now), this.startLoop(now), this.stageEnd);
    const nextTimer = this.fleet.layer.advance(now);
    const hasArrivals = !this.isStopped && this.schedule.time < Infinity;
    const isLoadOver = now >= this.loadEnd || (this.isOnce && this.rollCall.counts.registered === this.stripe.size);
    const isSettled = (this.isStopped ? this.fleet.layer.inFlight : this.unfinished) === 0;
    if (!hasArrivals && isLoadOver && (isSettled || now >= this.drainEnd)) return undefined;
    return Math.min(nextStart, nextTimer, this.drainEnd);
  }

  takeInterval(): Pick<Interval, 'series' | 'notices' | 'gateways'> {
    return { ...this.recorder.take(this.stage), gateways: { ...this.rollCall.counts } };
  }

  begin(procedure: string, plannedAt: number, now: number): Measurement {
    return this.recorder.begin(procedure, this.countsTowards, plannedAt, now);
  }

  registrationEnded(gateway: Gateway, now: number): void {
    this.unfinished--;
    this.rollCall.end(gateway.index, gateway.isRegistered, now - this.startedAt);
    if (this.isOnce) {
      if (!gateway.isRegistered) this.retryLater(gateway, now);
    } else if (gateway.index < this.nextInLoop && gateway.openRegistrations === 0 && now < this.stageEnd) {
      const sentAt = this.surroundings.clock();
      this.register(gateway, sentAt, sentAt);
    }
  }

  private enterNextStage(): void {
    const stage = this.plan.stages[this.stage + 1];
    this.stageEnd += stage?.duration ?? Infinity;
    this.nextInLoop = stage && isClosedLoop(stage) ? 0 : -1;
    if (stage) this.countsTowards = ++this.stage;
  }

  private register(gateway: Gateway, plannedAt: number, now: number): void {
    this.unfinished++;
    this.rollCall.start(gateway.index);
    gateway.register(plannedAt, now);
  }

  /** Gives the planned time of the next arrival. */
  private startPlanned(now: number): number {
    const { schedule, recorder } = this;
    const elapsed = now - this.startedAt;
    for (let count = 0; count < STARTS_PER_TURN && schedule.time <= elapsed; count++) {
      const { stage, time } = schedule;
      if (this.fleet.layer.inFlight >= MAX_IN_FLIGHT) {
        recorder.unsent(REGISTER, stage, schedule.skipBefore(elapsed));
      } else if (time < elapsed - MAX_LAG_MS) {
        recorder.unsent(REGISTER, stage, schedule.skipBefore(elapsed - MAX_LAG_MS / 2));
      } else {
        this.countsTowards = stage;
        const isDue = !this.isOnce || !this.rollCall.hasStarted(schedule.gateway);
        if (isDue) this.register(this.gateways[schedule.gateway]!, this.startedAt + time, this.surroundings.clock());
        schedule.advance();
      }
    }
    this.countsTowards = Math.max(this.stage, 0);
    return this.startedAt + schedule.time;
  }

  /** Sets the gateways of a closed loop going. Each then starts a registration whenever its last one ends. */
  private startLoop(now: number): number {
    if (this.nextInLoop < 0) return Infinity;
    for (let count = 0; count < STARTS_PER_TURN; count++) {
      const gateway = this.gateways[this.nextInLoop];
      if (!gateway) return Infinity;
      this.nextInLoop++;
      const sentAt = this.surroundings.clock();
      if (this.isOnce ? !this.rollCall.hasStarted(gateway.index) : gateway.openRegistrations === 0)
        this.register(gateway, sentAt, sentAt);
    }
    return now;
  }

  /** H.248.1 11.2: a gateway that did not get in waits a random time, and begins again with its primary. */
  private retryLater(gateway: Gateway, now: number): void {
    const { timers, random } = this.fleet.layer;
    const plannedAt = now + random() * this.plan.gateways.retryWithin;
    this.unfinished++;
    timers.schedule(
      timerFor(() => {
        this.unfinished--;
        if (!this.isStopped) this.register(gateway, plannedAt, this.surroundings.clock());
      }),
      plannedAt,
    );
  }
}
