// Repeats steps beside a harmless control, to tell a leak or a costly case from warm-up, caches and garbage collection.
import type { Script } from '../../mc/script.js';
import type { Resource } from '../../profile/schema/fuzz.js';
import { counted, formatBytes, formatNumber } from '../../support/format.js';
import type { ProcessSample } from '../../target/processes.js';
import type { Failure } from '../health/examine.js';
import type { HealthCheck } from '../health/health-check.js';
import { Playback, type Recording } from '../replay/playback.js';
import type { FuzzStep } from '../step.js';

/** A failure, with the steps to blame if they are known. */
export type SessionOutcome = { -readonly [Key in keyof Failure]: Failure[Key] } & { steps?: readonly FuzzStep[] };

export function amountOf(resource: Resource, sample: ProcessSample): number {
  return resource === 'memory' ? sample.rssBytes : resource === 'cpu' ? sample.cpuMs : (sample.descriptors ?? 0);
}

interface Usage {
  /** In bytes, descriptors or milliseconds. */
  readonly growth: number;
  readonly passes: number;
}

const MB = 2 ** 20;
/** Memory must grow in batch after batch, until it is more than a cache or a young heap would take. */
const BATCH = { growth: 32 * MB, ms: 1000, least: 2 * MB, count: 20 };
const SURE_LEAK = 256 * MB;
/** A slower leak must reach this, and grow through all of the batches. */
const SLOW_LEAK = 64 * MB;
/** AddressSanitizer holds back 256 MB of freed memory, and adds its own to that. */
const SANITIZED_LEAK = 768 * MB;
/** A reply cache may keep this much for a step, besides copies of its messages. */
const CACHED_BYTES = 1024;
const LEAKED_DESCRIPTORS = 200;
const DESCRIPTORS_MS = 5000;
/** Descriptors that are closed within this time have not leaked. */
const CLOSING_MS = 2000;
const CONTROL_MS = 200;
/** A case must use this many times as much as the control. */
const CONTROL_FACTOR = 8;
const CPU_PASSES = 5;
/** Even a good decoder may take this long for an octet of an unusual message. */
const CPU_MS_PER_BYTE = 0.002;
/** Linux counts a process's time in steps of 10 ms. */
const TICK_MS = 12;
const MAX_BUSY_MS = 3000;
const SAMPLE_EVERY_MS = 4;

export class Repetition {
  /** Set if the target fails in another way meanwhile. Nothing more is sent then. */
  failure: Failure | undefined = undefined;

  constructor(
    private readonly health: HealthCheck,
    private readonly resource: Resource,
  ) {}

  /** Returns a failure if the recording uses up the resource, and valid requests do not. */
  *confirm(recording: Recording): Script<SessionOutcome | undefined> {
    const { resource } = this;
    const check = {
      memory: () => this.leakedMemory(recording),
      descriptors: () => this.leakedDescriptors(recording),
      cpu: () => this.burntTime(recording),
    };
    const description = yield* check[resource]();
    if (this.failure || !description) return this.failure;
    return { kind: resource === 'cpu' ? 'cpu' : 'leak', resource, description, steps: recording.steps };
  }

  /** Repeats a recording, or else the probe, at least once and until either limit is reached. */
  *measure(recording: Recording | undefined, maxGrowth: number, maxMs: number): Script<Usage> {
    const { health, resource } = this;
    const { session } = health;
    const playback = recording && new Playback(health, recording, { linger: 0, isHurried: true });
    const [before, start] = [this.amount(), session.now];
    let passes = 0;
    for (
      let growth = 0, sampledAt = start;
      !this.failure && (passes === 0 || (growth < maxGrowth && session.now < start + maxMs));
      passes++
    ) {
      this.failure = yield* playback?.play() ?? health.barrier(0);
      if (passes > 8 && session.now < sampledAt + SAMPLE_EVERY_MS) continue;
      growth = this.amount() - before;
      sampledAt = session.now;
    }
    // A target with several threads may answer the probe while it still works on the case.
    for (
      let last = before, end = session.now + MAX_BUSY_MS;
      resource === 'cpu' && session.now < end;
      yield* session.sleep(TICK_MS)
    ) {
      const now = this.amount();
      if (now === last && session.now - start > TICK_MS) break;
      last = now;
    }
    return { growth: this.amount() - before, passes };
  }

  private amount(): number {
    const sample = this.health.session.env.target.sample();
    return sample ? amountOf(this.resource, sample) : NaN;
  }

  /** Returns what a valid request uses. The lower of two measurements is taken, since the first may include warm-up. */
  private *control(): Script<number> {
    let least = Infinity;
    for (let tries = 0; tries < 2; tries++) {
      const { growth, passes } = yield* this.measure(undefined, Infinity, CONTROL_MS);
      least = Math.min(least, Math.max(0, growth) / passes);
    }
    return least;
  }

  private *leakedMemory(recording: Recording): Script<string | undefined> {
    const { steps } = recording;
    const { isSanitized } = this.health.session.env.target;
    const control = yield* this.control();
    const size = steps.reduce((sum, { bytes, reply }) => sum + bytes.length + (reply?.length ?? 0), 0);
    const least = steps.length * (CONTROL_FACTOR * control + CACHED_BYTES) + 4 * size;
    let [growth, passes, isLevel] = [0, 0, true];
    for (let batch = 0; batch < BATCH.count * (isSanitized ? 2 : 1); batch++) {
      const usage = yield* this.measure(recording, BATCH.growth, BATCH.ms);
      const isGrowing = usage.growth >= Math.max(BATCH.least, least * usage.passes);
      // One batch may be spoilt by a garbage collection.
      if (!isGrowing && isLevel) return undefined;
      [growth, passes, isLevel] = [growth + usage.growth, passes + usage.passes, !isGrowing];
      if (batch >= 3 && growth >= (isSanitized ? SANITIZED_LEAK : SURE_LEAK)) break;
    }
    if (isLevel || growth < (isSanitized ? SANITIZED_LEAK : SLOW_LEAK) || growth < least * passes) return undefined;
    return (
      `the target's memory grew by ${formatBytes(growth / passes)} each time, and by ${formatBytes(growth)} in ` +
      `${counted(passes, 'repeat')}. A valid request took ${formatBytes(Math.round(control))}`
    );
  }

  private *leakedDescriptors(recording: Recording): Script<string | undefined> {
    const control = yield* this.control();
    const before = this.amount();
    const first = yield* this.measure(recording, LEAKED_DESCRIPTORS / 10, CONTROL_MS);
    if (!(first.growth > 1)) return undefined;
    const rest = yield* this.measure(recording, LEAKED_DESCRIPTORS, DESCRIPTORS_MS);
    yield* this.health.session.sleep(CLOSING_MS);
    const [growth, passes] = [this.amount() - before, first.passes + rest.passes];
    if (!(growth >= LEAKED_DESCRIPTORS && growth > CONTROL_FACTOR * control * passes)) return undefined;
    return `the target kept ${counted(growth, 'more descriptor')} open after ${counted(passes, 'repeat')}`;
  }

  /** Every pass must be costly, since compiling and garbage collection make only some so. */
  private *burntTime(recording: Recording): Script<string | undefined> {
    const { steps } = recording;
    const { slowdown } = this.health.session.plan.fuzz;
    const limit = steps.reduce((sum, { bytes }) => sum + CPU_MS_PER_BYTE * bytes.length, slowdown);
    let least = Infinity;
    for (let pass = 0; pass < CPU_PASSES; pass++) {
      least = Math.min(least, (yield* this.measure(recording, 0, 0)).growth);
      if (!(least > limit)) return undefined;
    }
    const control = yield* this.control();
    // A target may also be busy with work of its own.
    const before = this.amount();
    yield* this.health.session.sleep(least);
    if (least <= limit + CONTROL_FACTOR * control * steps.length || this.amount() - before > least / 2)
      return undefined;
    return `the target spent at least ${formatNumber(least)} ms of CPU each time, and ${formatNumber(control)} ms on a valid request`;
  }
}
