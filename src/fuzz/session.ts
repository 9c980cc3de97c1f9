import type { Mid } from '../h248/model/mid.js';
import type { Attached } from '../load/gateway-sockets.js';
import { ScriptRunner, type Script } from '../mc/script.js';
import { Fleet } from '../mgw/fleet.js';
import type { Turn } from '../net/driver.js';
import { codecsFor } from '../profile/codecs.js';
import { transactionSettingsOf } from '../profile/link-plan.js';
import type { Plan } from '../profile/plan.js';
import { provisionOf } from '../profile/provision.js';
import type { Address } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import { seededRandom, type Random } from '../support/random.js';
import type { ManagedTarget } from '../target/managed-target.js';
import type { TargetWatcher } from '../target/watchers.js';
import { NO_IMPAIRMENT } from '../transaction/impairment.js';
import { TransactionLayer } from '../transaction/layer.js';
import { NO_METER, type Meter } from '../transaction/measurement.js';
import { Ids } from './gateway/ids.js';
import { RawGateway, type Network, type Wire } from './gateway/raw-gateway.js';
import { History } from './history.js';
import { versionFor, type FuzzProcedure, type Versions } from './procedures.js';
import type { LiveStep } from './step.js';

// What the fuzzer needs of the world. Sessions and triage do no I/O of their own, so they also run in virtual time.

export interface FuzzEnvironment {
  readonly target: Required<TargetWatcher> & Pick<ManagedTarget, 'canRestart' | 'restart'>;
  readonly signal: AbortSignal;
  readonly epochOffset: number;
  now(): number;
  /** Opens the link of gateway `number`, counted from 1. */
  open(number: number, create: (mid: Mid, wire: Wire) => Attached): Promise<void>;
  run(turn: Turn): Promise<void>;
}

/** A session sends only what it is told to, so it never needs a reply cache of any size. */
const REPLY_CACHE_BYTES = 1 << 17;

function fleetFor(plan: Plan, meter: Meter, epochOffset: number): Fleet {
  const codecs = codecsFor(plan);
  const settings = { ...transactionSettingsOf(plan), replyCacheBytes: REPLY_CACHE_BYTES };
  const layer = new TransactionLayer(settings, seededRandom(plan.seed), { note: ignore }, codecs);
  const host = { meter, epochOffset, controllers: [], locate: ignore, standingChanged: ignore, reacted: ignore };
  return new Fleet(layer, host, { ...plan.gateways, answer: NO_IMPAIRMENT }, codecs[plan.encoding]);
}

/** A set of gateways on fresh links, from one start of the target to its next failure at most. */
export class FuzzSession implements Network {
  readonly fleet: Fleet;
  readonly target: Address;
  readonly runner: ScriptRunner;
  readonly ids: Ids;
  readonly history: History;
  readonly gateways = new Map<number, RawGateway>();
  /** Only on UDP can a message be lost. */
  readonly isUdp: boolean;
  versions: Versions;
  /** When a reply last came to any gateway. */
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
    this.isUdp = plan.transport === 'udp';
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
        const raw = new RawGateway(this, number, mid, wire, provisionOf(this.plan, number).equipment);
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

  /** A valid request. */
  request(raw: RawGateway, procedure: FuzzProcedure, id: number): Uint8Array {
    const version = Math.min(versionFor(procedure, this.versions), raw.model.equipment.version);
    return raw.request(id, raw.actionsOf(procedure, this.runner.now), version);
  }

  /** Gives the step's place in the history. */
  perform(raw: RawGateway, step: LiveStep): number {
    if (step.role === 'boot') raw.model.reset();
    raw.perform(step);
    return this.history.add(step);
  }

  /** Waits from the present moment, which in a long turn is later than the runner's own. */
  *until(isMet: () => boolean, timeout: number): Script<boolean> {
    this.runner.now = this.now;
    return yield* this.runner.until(isMet, timeout);
  }

  *sleep(duration: number): Script {
    yield* this.until(() => false, duration);
  }

  /** Throws the signal's reason if it is aborted first. */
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
      // Once a turn, so that all that has arrived is known before the script goes on.
      if (this.hasNews || env.target.death) runner.wake(now);
      this.hasNews = false;
      const deadline = fleet.layer.advance(now);
      onTurn(now);
      return runner.isActive ? deadline : undefined;
    });
    if (runner.isActive) env.signal.throwIfAborted();
    return result;
  }
}
