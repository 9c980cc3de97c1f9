import { DialogueJudge, type ContextCensus } from '../../dialogue/dialogue-judge.js';
import type { Mid } from '../../h248/model/mid.js';
import { TRUNK_CALL } from '../../isup/trunk-call.js';
import { scheduleRecurrence, type Arrival } from '../../mc/arrivals.js';
import type { BuiltIns } from '../../mc/template.js';
import { QUIET_MS } from '../../mgw/control/audit-watch.js';
import type { Fleet } from '../../mgw/fleet.js';
import { MAX_HARMLESS_DELAY_MS } from '../../mgw/fleet.js';
import type { Gateway, GatewayHost } from '../../mgw/gateway.js';
import { GATEWAY_INCIDENTS, type GatewayIncident } from '../../mgw/incidents.js';
import { STIMULI, whenReady, type Stimulus } from '../../mgw/stimuli.js';
import { isGatewayIncident } from '../../profile/plan/incidents.js';
import { releaseSpan } from '../../profile/plan/isup-plan.js';
import { keepsGateways, registersFirst, stageSpan, type Plan } from '../../profile/plan/plan.js';
import { onlyAnswers } from '../../profile/plan/stage-times.js';
import type { GatewayCounts } from '../../results/log/records.js';
import { GatewayFactory, layerFor } from '../../runtime/gateway-factory.js';
import { Recorder } from '../../runtime/recorder.js';
import { TrunkRecorder } from '../../runtime/trunk-recorder.js';
import { TrunkSide } from '../../runtime/trunk-side.js';
import { scramble, seededRandom } from '../../support/random.js';
import { shareOf } from '../../support/shard.js';
import type { TransactionLayer } from '../../transaction/layer.js';
import type { Link } from '../../transaction/route.js';
import { timerFor } from '../../transaction/timers.js';
import type { WorkerShare } from '../schedule/worker-share.js';
import type { MutatedTraffic } from '../traffic/mutated-traffic.js';
import type { Party } from '../traffic/user-procedure.js';
import { UserTraffic } from '../traffic/user-traffic.js';
import { CongestionReports } from './congestion-reports.js';
import { Roster } from './roster.js';
import type { Gauges, Role, WorkerEnvironment } from './role.js';

const enum Flag {
  started = 1,
  everRegistered = 2,
  registered = 4,
}

/** Which of a worker's gateways have tried to register, and how that went. */
export class RegistrationCounts {
  readonly counts: GatewayCounts = { started: 0, registered: 0, everRegistered: 0, lastJoinedMs: 0 };
  private readonly flags: Uint8Array;

  constructor(gateways: number) {
    this.flags = new Uint8Array(gateways);
  }

  hasStarted(gateway: number): boolean {
    return this.flags[gateway] !== 0;
  }

  isMissing(gateway: number): boolean {
    return this.flags[gateway] === Flag.started;
  }

  start(gateway: number): void {
    if (this.hasStarted(gateway)) return;
    this.flags[gateway] = Flag.started;
    this.counts.started++;
  }

  end(gateway: number, isRegistered: boolean, elapsed: number): void {
    const before = this.flags[gateway]!;
    if (isRegistered === ((before & Flag.registered) !== 0)) return;
    this.counts.registered += isRegistered ? 1 : -1;
    if (!(before & Flag.everRegistered)) {
      this.counts.everRegistered++;
      this.counts.lastJoinedMs = elapsed;
    }
    this.flags[gateway] = (before ^ Flag.registered) | Flag.everRegistered;
  }
}

/** The embedded MSC Server audits a gateway at once. Any other target is given a third of the drain, within limits. */
const EMBEDDED_QUIET_MS = 100;
const MAX_QUIET_MS = 5000;
const USUAL_REDUCTION = 0.5;
const USUAL_CONTEXT_AGE_MS = 600_000;

function callOf({ connections }: Gateway): Partial<BuiltIns> {
  const [context] = connections.contexts.values();
  const termination = context?.terminations[0];
  return termination
    ? { context: context.id, termination: termination.name, requestId: termination.events?.requestId ?? 0 }
    : {};
}

/** One worker's emulated gateways. */
export class GatewayRole implements Role {
  readonly recorder: Recorder;
  readonly layer: TransactionLayer;
  readonly mix: Record<string, number>;
  readonly isOnce: boolean;
  readonly gateways: Gateway[] = [];
  readonly trunk: TrunkSide | undefined;
  private readonly trunkRecorder: TrunkRecorder | undefined;
  private readonly factory: GatewayFactory;
  private readonly fleet: Fleet<GatewayHost>;
  private readonly judge: DialogueJudge;
  /** How long the target must have been quiet for its audits to count as over. */
  private readonly quietMs: number;
  private readonly registrations: RegistrationCounts;
  private readonly userTraffic: UserTraffic;
  private readonly stimuli = new Map<string, Stimulus>(Object.entries(STIMULI));
  private readonly opening: 'register' | 'warm-register';
  private mutated: MutatedTraffic | undefined = undefined;
  private congestion: CongestionReports | undefined = undefined;
  private roster: Roster | undefined = undefined;
  /** While a search selects gateways, this gives the one for the next arrival. */
  private nextSelected: (() => Gateway | undefined) | undefined = undefined;
  private startedAt = 0;
  private isStopped = false;

  constructor(
    private readonly plan: Plan,
    private readonly workerShare: WorkerShare,
    private readonly environment: WorkerEnvironment,
  ) {
    const recorder = (this.recorder = new Recorder(environment.clock, environment.times, workerShare.size));
    this.layer = layerFor(plan, seededRandom(plan.seed, -1, workerShare.index), recorder);
    this.layer.times = recorder.times;
    this.opening = plan.gateways.boot === 'cold' ? 'register' : 'warm-register';
    this.mix = plan.mix ?? { [this.opening]: 1 };
    this.isOnce = !(plan.mix ?? plan.callCommand) && plan.gateways.register === 'once';
    this.registrations = new RegistrationCounts(workerShare.size);
    this.judge = new DialogueJudge(environment.clock, recorder.calls, (fault, detail) => recorder.note(fault, detail));
    this.quietMs = plan.isEmbeddedTarget
      ? EMBEDDED_QUIET_MS
      : Math.max(QUIET_MS, Math.min(plan.drain / 3, MAX_QUIET_MS));
    const host = {
      ...environment,
      meter: recorder,
      observer: this.judge,
      controllers: [plan.target, ...plan.secondaries],
      registrationChanged: (gateway: Gateway, now: number) => {
        this.registrations.end(gateway.index, gateway.control.isRegistered, now - this.startedAt);
        if (recorder.recovery.isOpen && !gateway.control.isRegistered) recorder.recovery.lost(gateway.index, true, now);
        if (this.fleet.isQuiet) this.tryOnceMore(gateway, now);
      },
      reacted: (name: string, milliseconds: number) => recorder.reacted(name, milliseconds),
    };
    this.factory = new GatewayFactory(plan, this.layer, host);
    this.fleet = this.factory.fleet;
    this.fleet.isPersistent = keepsGateways(plan);
    if (plan.isup) {
      const { peer } = (this.trunk = new TrunkSide(plan, this.layer.timers, workerShare, {
        meter: (this.trunkRecorder = new TrunkRecorder(recorder)),
        note: (kind, detail) => recorder.note(kind, detail),
        observed: host.reacted,
        isRecovering: (since) => since < recorder.recovery.until,
      }));
      this.judge.trunk = peer;
      this.stimuli.set(TRUNK_CALL, ({ index }, arrival) => peer.place(index, arrival));
    }
    this.userTraffic = new UserTraffic(plan, environment.procedures, recorder, this.layer.timers);
    for (const [name, source] of this.userTraffic.sources)
      this.stimuli.set(
        name,
        whenReady((gateway, arrival) => source.start(this.partyOf(gateway), arrival)),
      );
  }

  get isComplete(): boolean {
    return (
      this.isOnce &&
      this.plan.incidents.length === 0 &&
      !this.plan.stages.some(onlyAnswers) &&
      this.registrations.counts.registered === this.workerShare.size
    );
  }

  get isSettled(): boolean {
    if (this.trunk?.ends.isSettled(this.isStopped) === false) return false;
    return this.isStopped || (this.fleet.unfinished === 0 && this.userTraffic.isSettled);
  }

  get quietAt(): number {
    const { bootedAt, provokedAt } = this.fleet;
    const auditedAt = Math.min(Math.max(bootedAt, provokedAt) + this.quietMs, bootedAt + this.plan.drain);
    return Math.max(this.isStopped ? -Infinity : auditedAt, this.trunk?.ends.quietAt ?? -Infinity);
  }

  /** Call this once for each gateway of the share, in order. */
  addGateway(mid: Mid, link: Link): Gateway {
    const index = this.gateways.length;
    const lastId = scramble(this.plan.idSalt ^ scramble(this.workerShare.gatewayAt(index))) >>> 2;
    this.gateways.push(this.factory.create(this.workerShare.gatewayAt(index) + 1, mid, link, lastId, index));
    this.trunk?.addGateway(this.gateways[index]!, this.workerShare.gatewayAt(index));
    return this.gateways[index]!;
  }

  /** Mixes in the profile's share of mutated messages, and gives the gateway that sends them. */
  mixIn(mutated: MutatedTraffic): Gateway {
    this.recorder.observer = this.mutated = mutated;
    return mutated.gateway;
  }

  isReady(now: number): boolean {
    return this.trunk?.isReady(now) ?? true;
  }

  start(at: number): void {
    const { plan } = this;
    this.startedAt = at;
    if (this.trunk) [this.trunk.stagesStart] = stageSpan(plan, at);
    this.mutated?.start(at, this.layer.timers);
    if (registersFirst(plan)) this.bootFrom(0);
    plan.incidents.forEach((incident, index) => isGatewayIncident(incident) && this.scheduleIncident(incident, index));
  }

  select(gateways: number | 'missing' | undefined, now: number): void {
    const { registrations, workerShare, plan } = this;
    if (typeof gateways !== 'number') {
      const missing = gateways && this.gateways.filter(({ index }) => registrations.isMissing(index));
      let turn = 0;
      this.nextSelected = missing && (() => missing[turn++ % missing.length]);
      return;
    }
    const roster = (this.roster ??= new Roster(this.gateways, this.layer.timers, {
      boot: ({ index, link, control }, at) => {
        if (this.isStopped) return;
        registrations.start(index);
        link.restore();
        control.boot(this.opening, at, at);
      },
      left: ({ index }, at) => registrations.end(index, false, at - this.startedAt),
    }));
    roster.resize(shareOf(gateways, workerShare), (1000 * workerShare.count) / plan.gateways.bootRate, now);
    this.nextSelected = () => roster.next();
  }

  fire(procedure: string, planned: number, arrival: Arrival): boolean {
    const index = this.nextSelected ? this.nextSelected()?.index : planned;
    if (index === undefined) return false;
    if (this.isOnce && this.registrations.hasStarted(index)) return true;
    this.registrations.start(index);
    const isStarted = this.stimuli.get(procedure)!(this.gateways[index]!, arrival);
    if (isStarted) this.mutated?.accompany(arrival.plannedAt, arrival.now);
    return isStarted;
  }

  close(): void {
    this.trunk?.close();
  }

  midOf(gateway: number): Mid | undefined {
    return this.gateways[gateway]?.sender.mid;
  }

  resumed(pausedMs: number, now: number): void {
    if (pausedMs >= MAX_HARMLESS_DELAY_MS) this.fleet.resumedAt = now;
    // What the target sent meanwhile may be still unread.
    if (now - pausedMs < this.quietAt) this.fleet.bootedAt += pausedMs;
  }

  windDown(isStopped: boolean, now: number): void {
    this.fleet.isQuiet = true;
    this.isStopped ||= isStopped;
    this.trunk?.ends.windDown(
      Math.min(releaseSpan(this.plan), isStopped ? this.plan.transactions.tMax / 2 : Infinity),
      now,
    );
    if (!isStopped) return this.gateways.forEach((gateway) => this.tryOnceMore(gateway, now));
    this.fleet.isPersistent = false;
    this.userTraffic.stop();
  }

  gauges(isFull: boolean, isLast: boolean): Gauges {
    if (isLast) this.endAudits();
    if (isLast) this.trunk?.ends.close(this.environment.clock());
    return {
      gateways: {
        ...this.registrations.counts,
        inService: this.gateways.reduce((count, gateway) => count + Number(isInService(gateway)), 0),
      },
      mscCounts: {},
      trunkCalls: this.trunkRecorder?.take(this.environment.clock()),
      mutated: this.mutated?.take(),
      congestion: this.congestion?.take(),
      contexts: isFull ? this.census() : undefined,
    };
  }

  /** One failed registration cannot tell a lost message from a gateway that the target ignores. A second one can. */
  private tryOnceMore({ index, control }: Gateway, now: number): void {
    const { started, everRegistered } = this.registrations.counts;
    if (this.isStopped || this.fleet.isPersistent || 2 * everRegistered <= started) return;
    if (!this.recorder.failures.hasFailedOnlyTry(index)) return;
    this.fleet.unfinished++;
    const boot = (at: number): void => {
      this.fleet.unfinished--;
      control.boot(this.opening, at, at);
    };
    this.layer.timers.schedule(timerFor(boot), now);
  }

  private endAudits(): void {
    const { bootedAt, provokedAt } = this.fleet;
    const now = this.environment.clock();
    if (!this.isStopped && now < Math.min(provokedAt, bootedAt + this.plan.drain) + this.quietMs)
      this.recorder.note('stillAuditing', `the last came ${Math.round(now - provokedAt)} ms before the end`);
    for (const { auditWatch } of this.gateways) auditWatch.expire();
  }

  private census(): ContextCensus {
    const { thresholds, isEmbeddedTarget, msc } = this.plan;
    const now = this.environment.clock();
    const usual = Math.max(
      Math.min((now - this.startedAt) / 2, USUAL_CONTEXT_AGE_MS),
      isEmbeddedTarget ? 2 * msc.hold : 0,
      2 * (this.plan.isup?.hold ?? 0),
    );
    return this.judge.census(this.gateways, thresholds.contextAge ?? usual, thresholds.contextAge);
  }

  private partyOf(gateway: Gateway): Party {
    return {
      known: { gateway: this.workerShare.gatewayAt(gateway.index) + 1, ...callOf(gateway) },
      trunks: gateway.equipment.trunks,
      codec: this.fleet.codec,
      canSend: () => gateway.control.isReady,
      request: gateway.request.bind(gateway),
      waiters: () => (gateway.waiters ??= new Set()),
    };
  }

  private bootFrom(index: number): void {
    const gateway = this.gateways[index];
    if (!gateway) return;
    const plannedAt = this.startedAt + (1000 * this.workerShare.gatewayAt(index)) / this.plan.gateways.bootRate;
    const boot = (now: number): void => {
      if (this.isStopped) return;
      this.registrations.start(index);
      gateway.control.boot(this.opening, plannedAt, now);
      this.bootFrom(index + 1);
    };
    this.layer.timers.schedule(timerFor(boot), plannedAt);
  }

  /**
   * Each occurrence hits the next run of gateways by number, the same ones however they are split among workers.
   * All of them act at one moment, which is no plan that a generator could keep, so their requests are timed as sent.
   */
  private scheduleIncident(incident: GatewayIncident, index: number): void {
    const { workerShare, plan, environment } = this;
    const span = stageSpan(plan, this.startedAt);
    const { kind, reduction = USUAL_REDUCTION } = incident;
    if (kind === 'congestion')
      this.congestion ??= new CongestionReports(this.gateways, this.layer.timers, environment.clock, span[0]);
    const hit = Math.ceil(incident.share * workerShare.allGateways - 1e-9);
    const forEach = (gateways: Gateway[], step: (typeof GATEWAY_INCIDENTS.lock)[0]): void => {
      for (const gateway of this.isStopped ? [] : gateways) step(gateway, incident, environment.clock());
    };
    scheduleRecurrence(this.layer.timers, incident, span, (_, occurrence) => {
      const first = (scramble(plan.seed + index) + occurrence * hit) % workerShare.allGateways;
      const isHit = (gateway: Gateway): boolean =>
        (workerShare.gatewayAt(gateway.index) + workerShare.allGateways - first) % workerShare.allGateways < hit;
      const gateways = this.gateways.filter(
        (gateway) => isHit(gateway) && this.registrations.hasStarted(gateway.index),
      );
      if (kind === 'congestion')
        return this.isStopped ? undefined : this.congestion!.begin(gateways, reduction, incident.for);
      const [begin, end] = GATEWAY_INCIDENTS[kind];
      forEach(gateways, begin);
      return () => forEach(gateways, end);
    });
  }
}

function isInService({ control, link, service }: Gateway): boolean {
  return control.isRegistered && !link.isCut && !service.outage;
}
