import type { Mid } from '../h248/model/mid.js';
import type { FuzzProcedure } from '../mc/procedures.js';
import { ScriptRunner, type Script } from '../mc/script.js';
import type { Fleet } from '../mgw/fleet.js';
import type { GatewayHost } from '../mgw/gateway.js';
import type { Turn } from '../net/drivers/driver.js';
import { TRAITS } from '../net/transport.js';
import type { Plan } from '../profile/plan/plan.js';
import { equipmentAt, GatewayFactory, layerFor } from '../runtime/gateway-factory.js';
import type { Attached } from '../runtime/gateway-sockets.js';
import type { Address } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import { seededRandom, type Random } from '../support/random.js';
import type { EdgeMap } from '../target/edge-map.js';
import type { ManagedTarget } from '../target/managed-target.js';
import type { TargetWatcher } from '../target/watchers.js';
import { NO_IMPAIRMENT } from '../transaction/impairment.js';
import { NO_METER, type Meter } from '../transaction/measurement.js';
import { Ids } from './gateway/ids.js';
import { RawGateway, type Network, type Wire } from './gateway/raw-gateway.js';
import { History } from './history.js';
import { versionFor, type Versions } from './procedures.js';
import type { LiveStep } from './step.js';

/** The other workers that fuzz the same target. */
export interface OtherWorkers {
  /** This worker's gateways have the numbers after this one. */
  readonly gatewayOffset: number;
  /** One of them has seen the target fail. */
  readonly isStopped: boolean;
  /** One of them is examining the target, which needs it to be without load. */
  readonly isExamining: boolean;
  /** Says what this worker does from now on. A round that lasts long counts as an examination. */
  begin(activity: 'round' | 'examination' | 'waiting'): void;
  /** Waits until all have opened their session, and returns the MIDs of their probe gateways. */
  meet(probers: readonly Mid[]): Promise<Mid[]>;
}

export interface FuzzEnvironment {
  readonly others?: OtherWorkers;
  readonly target: Required<TargetWatcher> & Pick<ManagedTarget, 'canRestart' | 'restart' | 'alarms' | 'isSanitized'>;
  /** The coverage map of an instrumented target. */
  readonly edges?: EdgeMap;
  readonly signal: AbortSignal;
  readonly epochOffset: number;
  now(): number;
  open(number: number, create: (mid: Mid, wire: Wire) => Attached): Promise<void>;
  run(turn: Turn): Promise<void>;
}

/** A session answers requests itself, so the reply cache can be small. */
const REPLY_CACHE_BYTES = 1 << 17;

function fleetFor(plan: Plan, meter: Meter, epochOffset: number): Fleet<GatewayHost> {
  const layer = layerFor(
    plan,
    seededRandom(plan.seed),
    { note: ignore },
    { limits: { ...plan.limits, replyCache: REPLY_CACHE_BYTES } },
  );
  // A call that the gateway refuses cannot be fuzzed.
  const lenient = { answer: NO_IMPAIRMENT, acceptsAnyRealm: true, unknownPackages: 'ignore' } as const;
  return new GatewayFactory(plan, layer, { meter, epochOffset, controllers: [] }, lenient).fleet;
}

/** A set of gateways on fresh links. It lasts until the target's next failure at most. */
export class FuzzSession implements Network {
  readonly fleet: Fleet<GatewayHost>;
  readonly target: Address;
  readonly runner: ScriptRunner;
  readonly ids: Ids;
  readonly history: History;
  readonly gateways = new Map<number, RawGateway>();
  readonly mayLoseMessages: boolean;
  versions: Versions;
  lastReplyAt = -Infinity;
  private hasNews = false;

  constructor(
    readonly env: FuzzEnvironment,
    readonly plan: Plan,
    readonly random: Random,
    readonly meter: Meter = NO_METER,
  ) {
    this.fleet = fleetFor(plan, meter, env.epochOffset);
    this.target = plan.target;
    this.mayLoseMessages = !TRAITS[plan.transport].isReliable;
    this.runner = new ScriptRunner(this.fleet.layer.timers);
    this.ids = new Ids(Math.floor(random() * 2 ** 32));
    this.history = new History(plan.fuzz.history);
    this.versions = { opening: 1, agreed: plan.gateways.version };
  }

  get now(): number {
    return this.env.now();
  }

  async open(numbers: Iterable<number>): Promise<void> {
    for (const number of numbers) {
      await this.env.open(number, (mid, wire) => {
        const raw = new RawGateway(this, number, mid, wire, equipmentAt(this.plan, number, wire.local));
        this.gateways.set(number, raw);
        return raw;
      });
    }
  }

  close(): void {
    for (const { wire } of this.gateways.values()) wire.close();
  }

  heard(isReply: boolean, now: number): void {
    this.hasNews = true;
    if (isReply) this.lastReplyAt = now;
  }

  request(raw: RawGateway, procedure: FuzzProcedure, id: number): Uint8Array {
    const version = Math.min(versionFor(procedure, this.versions), raw.model.equipment.version);
    return raw.request(id, raw.actionsOf(procedure, this.runner.now), version);
  }

  /** Returns the step's place in the history. */
  perform(raw: RawGateway, step: LiveStep): number {
    if (step.role === 'boot') raw.model.reset();
    raw.perform(step);
    return this.history.add(step);
  }

  /** The timeout runs from the real time, which after a long turn is later than the runner's. */
  *until(isMet: () => boolean, timeout: number): Script<boolean> {
    this.runner.now = this.now;
    return yield* this.runner.until(isMet, timeout);
  }

  *sleep(duration: number): Script {
    yield* this.until(() => false, duration);
  }

  async run<Result>(script: Script<Result>, onTurn: (now: number) => void = ignore): Promise<Result> {
    const { env, runner, fleet } = this;
    let result!: Result;
    env.signal.throwIfAborted();
    runner.start(
      (function* () {
        result = yield* script;
      })(),
      this.now,
    );
    await env.run((now) => {
      if (env.signal.aborted) return undefined;
      // The script wakes once a turn, after everything that has arrived is read.
      if (this.hasNews || env.target.death || env.target.alarms.length > 0) runner.wake(now);
      this.hasNews = false;
      const deadline = fleet.layer.advance(now);
      onTurn(now);
      return runner.isActive ? deadline : undefined;
    });
    if (runner.isActive) env.signal.throwIfAborted();
    return result;
  }
}
