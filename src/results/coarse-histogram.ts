import type { Percentiles } from './histogram.js';
import type { Buckets } from './records.js';

/** 64 slots for each power of two, up to about two minutes. The last slot takes whatever is longer. */
const SLOT_BITS = 6;
const MAX_US = 2 ** 27 - 1;

function slotOf(microseconds: number): number {
  const shift = 31 - SLOT_BITS - Math.clz32(microseconds | (1 << SLOT_BITS));
  return (shift << SLOT_BITS) + (microseconds >>> shift);
}

const SLOTS = slotOf(MAX_US) + 1;

function middleOf(slot: number): number {
  const shift = Math.max(0, (slot >> SLOT_BITS) - 1);
  return ((slot - (shift << SLOT_BITS)) << shift) + ((1 << shift) >> 1);
}

/** Times to within 1%, in a tenth of a TimeHistogram's memory, so that each point of a timeline can have one. */
export class CoarseHistogram {
  // Filling it takes the memory now. Left to the first use, a soak would seem to grow for its first ten minutes.
  private readonly slots = new Float64Array(SLOTS).fill(0);
  private max = -1;

  add({ valueSteps, counts }: Buckets): void {
    if (counts.length === 0) return;
    let value = 0;
    for (let index = 0; index < counts.length; index++) {
      value += valueSteps[index]!;
      this.slots[slotOf(value < MAX_US ? value : MAX_US)]! += counts[index]!;
    }
    if (value > this.max) this.max = value;
  }

  absorb(other: CoarseHistogram): void {
    for (let slot = 0; slot < SLOTS; slot++) this.slots[slot]! += other.slots[slot]!;
    this.max = Math.max(this.max, other.max);
  }

  clear(): void {
    this.slots.fill(0);
    this.max = -1;
  }

  percentiles(): Percentiles | null {
    const { slots, max } = this;
    const count = slots.reduce((sum, each) => sum + each, 0);
    if (count === 0) return null;
    let [slot, seen] = [-1, 0];
    const at = (permille: number): number => {
      while (1000 * seen < permille * count && slot < SLOTS - 1) seen += slots[++slot]!;
      return (slot === SLOTS - 1 ? max : Math.min(middleOf(slot), max)) / 1000;
    };
    return { count, p50: at(500), p90: at(900), p99: at(990), p999: at(999), max: max / 1000 };
  }
}
