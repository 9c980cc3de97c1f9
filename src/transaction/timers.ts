export const UNSCHEDULED = -1;

export interface Timer {
  /** The queue's own note of where the timer is. It starts as UNSCHEDULED. */
  slot: number;
  expire(now: number): void;
}

export function timerFor(expire: (now: number) => unknown): Timer {
  return { slot: UNSCHEDULED, expire };
}

/**
 * All the timers of one thread, as a binary heap. Unlike a wheel it knows its next deadline exactly,
 * so the I/O loop sleeps for just that long, and a test can jump there.
 */
export class TimerQueue {
  private readonly timers: Timer[] = [];
  private deadlines = new Float64Array(256);

  get size(): number {
    return this.timers.length;
  }

  nextDeadline(): number {
    return this.timers.length > 0 ? this.deadlines[0]! : Infinity;
  }

  /** Starts the timer, or moves it if it is running. */
  schedule(timer: Timer, deadline: number): void {
    if (timer.slot === UNSCHEDULED) {
      timer.slot = this.timers.push(timer) - 1;
      if (timer.slot === this.deadlines.length) this.grow();
    }
    this.settle(timer, deadline, timer.slot);
  }

  cancel(timer: Timer): void {
    const { slot } = timer;
    if (slot === UNSCHEDULED) return;
    timer.slot = UNSCHEDULED;
    const last = this.timers.pop()!;
    if (last !== timer) this.settle(last, this.deadlines[this.timers.length]!, slot);
  }

  expireUntil(now: number): void {
    while (this.nextDeadline() <= now) {
      const timer = this.timers[0]!;
      this.cancel(timer);
      timer.expire(now);
    }
  }

  /** Puts the timer in the free slot `from`, or as far up or down from there as its deadline belongs. */
  private settle(timer: Timer, deadline: number, from: number): void {
    const { timers, deadlines } = this;
    let slot = from;
    while (slot > 0 && deadlines[(slot - 1) >> 1]! > deadline) slot = this.move((slot - 1) >> 1, slot);
    for (let child = 2 * slot + 1; child < timers.length; child = 2 * slot + 1) {
      if (child + 1 < timers.length && deadlines[child + 1]! < deadlines[child]!) child++;
      if (deadlines[child]! >= deadline) break;
      slot = this.move(child, slot);
    }
    timers[slot] = timer;
    deadlines[slot] = deadline;
    timer.slot = slot;
  }

  private move(from: number, to: number): number {
    const timer = (this.timers[to] = this.timers[from]!);
    this.deadlines[to] = this.deadlines[from]!;
    timer.slot = to;
    return from;
  }

  private grow(): void {
    const deadlines = new Float64Array(2 * this.deadlines.length);
    deadlines.set(this.deadlines);
    this.deadlines = deadlines;
  }
}
