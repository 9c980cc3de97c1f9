import { asBuffer } from '../../h248/buffers.js';
import type { Script } from '../../mc/script.js';
import { TRAITS } from '../../net/transport.js';
import type { Resource } from '../../profile/schema/fuzz.js';
import { entryOf } from '../../support/maps.js';
import type { ProcessSample } from '../../target/processes.js';
import type { HealthCheck } from '../health/health-check.js';
import { Playback, type Recording } from '../replay/playback.js';
import { CALL, gatewaysIn, SET_UP, type FuzzStep } from '../step.js';
import { amountOf, Repetition, type SessionOutcome } from './repetition.js';

/** A stretch of the history in which the target used much of a resource. */
export interface Suspicion {
  readonly resource: Resource;
  readonly from: number;
  readonly to: number;
  /** How much it used. Of two suspicions, the larger is inspected first. */
  readonly amount: number;
  /** The stretch ends with a round whose probe was answered late. */
  readonly isSlowRound?: boolean;
}

const SAMPLE_EVERY_MS = 100;
const MB = 2 ** 20;
/** Growth by this much is suspect. The amount rises each time that nothing is found. */
const FIRST_STEPS = { memory: 4 * MB, descriptors: 3 };
const STEP_GROWTH = 1.5;
/** Inspections that find nothing may take this long at first, and then this share of the time, for each resource. */
const ALLOWANCE_MS = { memory: 3000, descriptors: 3000, cpu: 1000 };
const INSPECTING_SHARE = 0.08;
/** The limits for measuring one half of the suspects. */
const HALF = {
  memory: { growth: 16 * MB, ms: 150 },
  descriptors: { growth: 4, ms: 0 },
  cpu: { growth: 0, ms: 0 },
};
const MAX_SUSPECTS = 4096;
const MAX_STEPS_OF_A_CASE = 32;
const MAX_SUSPICIONS = 3;

/** Groups steps into cases. It leaves out calls, which only the target can repeat, and new MIDs, which any target keeps. */
function casesIn(steps: readonly FuzzStep[]): FuzzStep[][] {
  const cases = new Map<string, FuzzStep[]>();
  for (const step of steps) {
    if (step.role !== 'case' || step.name.startsWith(CALL)) continue;
    if (/mgw\d{10}/i.test(asBuffer(step.bytes).toString('latin1'))) continue;
    const own = entryOf(cases, `${step.gateway} ${step.name}`, () => []);
    if (own.length < MAX_STEPS_OF_A_CASE) own.push(step);
  }
  return [...cases.values()].slice(-MAX_SUSPECTS);
}

/** Returns the chosen steps, each after the requests that had put its gateway into its state. */
function withSetUp(all: readonly FuzzStep[], chosen: readonly FuzzStep[]): FuzzStep[] {
  const wanted = new Set(chosen);
  const open = new Set<number>();
  const isKept = (step: FuzzStep): boolean => {
    if (wanted.has(step)) return Boolean(open.add(step.gateway));
    return step.name.startsWith(SET_UP) && (step.role === 'boot' ? open.delete(step.gateway) : open.has(step.gateway));
  };
  return all.toReversed().filter(isKept).reverse();
}

/** Samples the target's processes while cases run, and looks for the case behind any growth or burst of CPU. */
export class ResourceWatch {
  private last: { sample: ProcessSample; at: number; place: number } | undefined = undefined;
  /** Where the last two rounds began. A case may hold up the probe of the round after its own. */
  private readonly roundPlaces = [0, 0];
  private readonly levels = { memory: Infinity, descriptors: Infinity };
  private readonly steps = { ...FIRST_STEPS };
  private usualCpuPerStep = Infinity;
  private readonly suspicions: Record<Resource, Suspicion[]> = { memory: [], descriptors: [], cpu: [] };
  private readonly spent = { memory: 0, descriptors: 0, cpu: 0 };
  private readonly startedAt: number;

  constructor(
    private readonly health: HealthCheck,
    private readonly resources: readonly Resource[],
  ) {
    const { session } = health;
    this.startedAt = session.now;
    if (resources.length > 0) this.resample();
    if (!this.last) return;
    // Each gateway that connects takes a descriptor.
    const links = TRAITS[session.plan.transport].hasConnections ? session.plan.gateways.count : 0;
    this.levels.memory = this.last.sample.rssBytes;
    this.levels.descriptors = amountOf('descriptors', this.last.sample) + links;
  }

  /**
   * Returns a suspicion if it is time to inspect one. Most targets grow at first, so while `wantsCalls` their memory
   * waits: a pause would spoil the calls that are open.
   */
  afterRound(startedAt: number, wantsCalls: boolean): Suspicion | undefined {
    const { last, roundPlaces } = this;
    if (!last) return undefined;
    const { now, history, plan } = this.health.session;
    const from = roundPlaces.shift()!;
    roundPlaces.push(history.end);
    const amount = now - startedAt;
    if (amount > plan.fuzz.slowdown) this.note({ resource: 'cpu', from, to: history.end, amount, isSlowRound: true });
    if (now - last.at < SAMPLE_EVERY_MS) return undefined;
    this.compare();
    const hasTime = (resource: Resource): boolean =>
      this.spent[resource] < ALLOWANCE_MS[resource] + INSPECTING_SHARE * (now - this.startedAt);
    const waiting = wantsCalls && history.end < plan.fuzz.history / 2 ? 'memory' : undefined;
    const resource = this.resources.find((each) => each !== waiting && this.isSuspect(each) && hasTime(each));
    return resource && this.suspicions[resource].shift();
  }

  /** Returns what is still suspect after the last case. */
  remaining(): Suspicion[] {
    if (this.last) this.compare();
    return this.resources.filter((each) => this.isSuspect(each)).map((each) => this.suspicions[each][0]!);
  }

  /** Takes over the links of the suspects' gateways. */
  *inspect(suspicion: Suspicion): Script<SessionOutcome | undefined> {
    const { resource } = suspicion;
    const start = this.health.session.now;
    const outcome = yield* this.search(suspicion);
    this.spent[resource] += this.health.session.now - start;
    this.resample();
    this.roundPlaces.fill(this.health.session.history.end);
    if (resource !== 'cpu' && this.last) {
      this.levels[resource] = amountOf(resource, this.last.sample);
      this.steps[resource] *= STEP_GROWTH;
      this.suspicions[resource] = [];
    }
    return outcome;
  }

  private isSuspect(resource: Resource): boolean {
    if (!this.last || this.suspicions[resource].length === 0) return false;
    return resource === 'cpu' || amountOf(resource, this.last.sample) >= this.levels[resource] + this.steps[resource];
  }

  private resample(): void {
    const { env, now, history } = this.health.session;
    const sample = env.target.sample();
    this.last = sample && { sample, at: now, place: history.end };
  }

  private compare(): void {
    const { sample, place: from } = this.last!;
    this.resample();
    const { last } = this;
    if (!last || last.place === from) return;
    const count = last.place - from;
    for (const resource of this.resources) {
      let amount = amountOf(resource, last.sample) - amountOf(resource, sample);
      if (resource === 'cpu') {
        const usual = Math.min(this.usualCpuPerStep, amount / count);
        this.usualCpuPerStep = usual + (amount / count - usual) / 8;
        amount -= 3 * usual * count + 2 * this.health.session.plan.fuzz.slowdown;
      }
      if (amount > 0) this.note({ resource, from, to: last.place, amount });
    }
  }

  private note(suspicion: Suspicion): void {
    const { history, plan } = this.health.session;
    const all = [suspicion, ...this.suspicions[suspicion.resource]];
    const kept = all.filter((each) => each === suspicion || each.from > history.end - plan.fuzz.history / 2);
    this.suspicions[suspicion.resource] = kept.sort((a, b) => b.amount - a.amount).slice(0, MAX_SUSPICIONS);
  }

  /** Halves the suspects until one case is left, and then its steps. */
  private *search({ resource, from, to, isSlowRound }: Suspicion): Script<SessionOutcome | undefined> {
    const { health } = this;
    const { session } = health;
    const all = session.history.between(from, to);
    const repetition = new Repetition(health, resource);
    const recordingOf = (chosen: readonly FuzzStep[]): Recording => {
      const steps = withSetUp(all, chosen);
      return {
        steps,
        mids: new Map([...gatewaysIn(steps)].map((number) => [number, session.gateways.get(number)!.mid])),
      };
    };
    const usageOf = function* (chosen: readonly FuzzStep[]): Script<number> {
      const { growth, passes } = yield* repetition.measure(
        recordingOf(chosen),
        HALF[resource].growth,
        HALF[resource].ms,
      );
      return growth / passes;
    };
    let cases = casesIn(all);
    if (cases.length === 0) return undefined;
    if (isSlowRound) {
      // Most rounds are slow only because the machine was busy.
      const start = session.now;
      const playback = new Playback(health, recordingOf(cases.flat()), { linger: 0, isHurried: true });
      const failure = (yield* playback.play()) ?? (yield* health.barrier(0));
      if (failure || session.now - start < session.plan.fuzz.slowdown) return failure;
    }
    const least = resource === 'cpu' ? session.plan.fuzz.slowdown : 0;
    let usage = Infinity;
    for (let misses = 0; cases.length > 1 && !repetition.failure;) {
      const halves = [cases.slice(0, cases.length >> 1), cases.slice(cases.length >> 1)] as const;
      const [first, second] = [yield* usageOf(halves[0].flat()), yield* usageOf(halves[1].flat())];
      [cases, usage] = first > second ? [halves[0], first] : [halves[1], second];
      // Memory that was freed before can hide a leak for a while.
      if (!(usage > least) && ++misses > (resource === 'memory' ? 2 : 0)) return repetition.failure;
    }
    let [steps = []] = cases;
    if (steps.length > 1) usage = yield* usageOf(steps);
    for (const step of steps.length > 1 && usage > least ? steps : []) {
      const rest = steps.filter((each) => each !== step);
      if (rest.length > 0 && (yield* usageOf(rest)) > usage / 2) steps = rest;
    }
    return repetition.failure ?? (yield* repetition.confirm(recordingOf(steps)));
  }
}
