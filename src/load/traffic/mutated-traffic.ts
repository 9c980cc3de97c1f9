// Mixes mutated messages into a load. They pause now and then, so that one run shows their effect on the valid requests.
import { asBuffer } from '../../h248/buffers.js';
import type { Mid } from '../../h248/model/mid.js';
import { circuitName } from '../../mc/terminations.js';
import type { Gateway } from '../../mgw/gateway.js';
import { isHarsh } from '../../mutate/harsh.js';
import { Mutator } from '../../mutate/mutator.js';
import { stageSpan, timedStages, type Plan } from '../../profile/plan/plan.js';
import { totalDuration } from '../../profile/plan/stage-times.js';
import type { Mutated } from '../../results/log/records.js';
import { TimeHistogram } from '../../results/totals/histogram.js';
import { GatewayFactory, layerFor } from '../../runtime/gateway-factory.js';
import { ignore } from '../../support/ignore.js';
import { seededRandom } from '../../support/random.js';
import { UsageError } from '../../support/usage-error.js';
import type { Link } from '../../transaction/route.js';
import { timerFor, type TimerQueue } from '../../transaction/timers.js';
import type { WorkerEnvironment } from '../roles/role.js';
import type { WorkerShare } from '../schedule/worker-share.js';

const CYCLE_MS = 4000;
/** The part of each cycle that has mutated messages. */
const DUTY = 0.75;
/** Mutated messages often take their sender out of service, so it registers again after this many. */
const PER_REGISTRATION = 100;
const TICK_MS = 20;
/** The sender's own transaction ids start below this. */
const FIRST_ID = 2 ** 30;

class Side {
  readonly latency = new TimeHistogram();
  timedOut = 0;
}

export class MutatedTraffic {
  readonly gateway: Gateway;
  private readonly mutator: Mutator;
  private readonly during = new Side();
  private readonly between = new Side();
  /** `warmUps` and `stagesStart` are readings of the clock. */
  private warmUps: { from: number; to: number }[] = [];
  private stagesStart = Infinity;
  private cycle = CYCLE_MS;
  private owed = 0;
  private cases = 0;
  private sent = 0;
  private sinceRegistration = 0;
  private isRegistering = false;

  /** The gateway has its own transaction layer, so that the replies that it draws are not counted with the valid traffic. */
  constructor(
    private readonly plan: Plan,
    private readonly workerShare: WorkerShare,
    environment: WorkerEnvironment,
    mid: Mid,
    private readonly link: Link,
  ) {
    const { encoding, seed, mutated } = plan;
    const layer = layerFor(plan, seededRandom(seed, -2, workerShare.index), { note: ignore }, { perMessage: 1 });
    const { codecs } = layer;
    const factory = new GatewayFactory(plan, layer, environment);
    this.gateway = factory.create(workerShare.mutatingGateway, mid, link, plan.idSalt >>> 3);
    this.mutator = new Mutator({ encoding, codecs, seed, groups: mutated.groups, gateways: plan.gateways });
    if (this.mutator.isEmpty) throw new UsageError(`mutated.groups: none of them has a mutator for ${encoding}`);
  }

  start(at: number, timers: TimerQueue): void {
    [this.stagesStart] = stageSpan(this.plan, at);
    this.warmUps = timedStages(this.plan, at).filter(({ warmup }) => warmup);
    this.cycle = Math.min(CYCLE_MS, totalDuration(this.plan.stages.filter(({ warmup }) => !warmup)) / 2);
    const tick = timerFor((now) => {
      if (this.sinceRegistration === 0 && !this.gateway.control.route) this.register(now);
      this.gateway.layer.advance(now);
      timers.schedule(tick, now + TICK_MS);
    });
    timers.schedule(tick, at);
  }

  /** Sends the mutated messages that go with one valid arrival. */
  accompany(plannedAt: number, now: number): void {
    if (this.sideAt(plannedAt) !== this.during) return;
    const { share } = this.plan.mutated;
    for (this.owed += share / (1 - share) / DUTY; this.owed >= 1; this.owed--) this.sendNext(now);
  }

  observe(plannedAt: number, latency: number | undefined): void {
    const side = this.sideAt(plannedAt);
    if (latency !== undefined) side?.latency.record(latency);
    else if (side) side.timedOut++;
  }

  take(): Mutated {
    const { sent, during, between } = this;
    const taken = {
      sent,
      latencyDuring: during.latency.take(),
      latencyBetween: between.latency.take(),
      timedOutDuring: during.timedOut,
      timedOutBetween: between.timedOut,
    };
    this.sent = during.timedOut = between.timedOut = 0;
    return taken;
  }

  private sideAt(time: number): Side | undefined {
    if (time < this.stagesStart || this.warmUps.some(({ from, to }) => time >= from && time < to)) return undefined;
    return (time - this.stagesStart) % this.cycle < DUTY * this.cycle ? this.during : this.between;
  }

  private register(now: number): void {
    if (this.isRegistering) return;
    this.isRegistering = true;
    this.sinceRegistration = 0;
    this.gateway.control.boot('warm-register', now, now, () => (this.isRegistering = false));
  }

  /** Skips harsh cases, and those that touch the header, whose MID could become that of a valid gateway. */
  private sendNext(now: number): void {
    const { workerShare, plan, gateway } = this;
    const { sender, equipment, fleet } = gateway;
    const version = gateway.control.route?.version ?? equipment.version;
    const header = sender.header(fleet.codec, version);
    for (let tries = 0; tries < PER_REGISTRATION; tries++) {
      const { bytes } = this.mutator.caseAt(this.cases * workerShare.count + workerShare.index, {
        version,
        mid: sender.mid,
        transactionId: FIRST_ID + ((plan.idSalt + this.cases++) % FIRST_ID),
        circuit: circuitName(equipment.trunks.first, 1),
        circuitGroup: circuitName(equipment.trunks.first, '*'),
      });
      if (asBuffer(bytes).indexOf(header) < 0) continue;
      if (isHarsh(bytes, plan.encoding === 'ber', { isKnown: false, agreedVersion: version })) continue;
      this.link.send(bytes, plan.target);
      this.sent++;
      break;
    }
    if (++this.sinceRegistration >= PER_REGISTRATION) this.register(now);
  }
}
