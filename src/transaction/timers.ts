export const UNSCHEDULED = -1;

export interface Timer {
  /** The timer's place in the heap, which only the queue changes. It starts as UNSCHEDULED. */
  slot: number;
  expire(now: number): void;
}

export function timerFor(expire: (now: number) => unknown): Timer {
  return { slot: UNSCHEDULED, expire };
}

/**
 * All the timers of one thread, as a binary heap. Unlike a wheel it can tell its next deadline exactly,
 * so the I/O loop sleeps for just that long, and a test can jump there.
 *
 * Nearly every timer is cancelled long before it is due. That only leaves a gap, and the gaps are closed all at once.
 */
export class TimerQueue {
  size = 0;
  private readonly timers: (Timer | undefined)[] = [];
  private deadlines = new Float64Array(256);
  /** The slots in use, by timers and by gaps. */
  private slots = 0;

  /** A deadline past `horizon` may be reported too early, though still past `horizon`, which saves closing gaps. */
  nextDeadline(horizon = Infinity): number {
    while (this.slots > 0 && !this.timers[0] && this.deadlines[0]! <= horizon) this.removeFirst();
    return this.slots > 0 ? this.deadlines[0]! : Infinity;
  }

  /** Starts the timer, or moves it if it is running. */
  schedule(timer: Timer, deadline: number): void {
    this.cancel(timer);
    if (this.slots === this.deadlines.length) this.grow();
    this.size++;
    this.raise(timer, deadline, this.slots++);
  }

  cancel(timer: Timer): void {
    if (timer.slot === UNSCHEDULED) return;
    this.timers[timer.slot] = undefined;
    timer.slot = UNSCHEDULED;
    if (this.slots > 4 * --this.size) this.closeGaps();
  }

  expireUntil(now: number): void {
    while (this.nextDeadline(now) <= now) {
      const timer = this.timers[0]!;
      this.cancel(timer);
      timer.expire(now);
    }
  }

  private closeGaps(): void {
    const { timers, deadlines, slots } = this;
    this.slots = 0;
    for (let slot = 0; slot < slots; slot++) {
      const timer = timers[slot];
      if (!timer) continue;
      timers[slot] = undefined;
      this.raise(timer, deadlines[slot]!, this.slots++);
    }
  }

  /** Puts the timer in the free slot `from`, or as far up from there as its deadline belongs. */
  private raise(timer: Timer, deadline: number, from: number): void {
    let slot = from;
    while (slot > 0 && this.deadlines[(slot - 1) >> 1]! > deadline) slot = this.move((slot - 1) >> 1, slot);
    this.timers[slot] = timer;
    this.deadlines[slot] = deadline;
    timer.slot = slot;
  }

  private removeFirst(): void {
    const { deadlines } = this;
    const last = --this.slots;
    let slot = 0;
    for (let child = 1; child < last; child = 2 * slot + 1) {
      if (child + 1 < last && deadlines[child + 1]! < deadlines[child]!) child++;
      if (deadlines[child]! >= deadlines[last]!) break;
      slot = this.move(child, slot);
    }
    this.timers[this.move(last, slot)] = undefined;
  }

  private move(from: number, to: number): number {
    const timer = (this.timers[to] = this.timers[from]);
    this.deadlines[to] = this.deadlines[from]!;
    if (timer) timer.slot = to;
    return from;
  }

  private grow(): void {
    const deadlines = new Float64Array(2 * this.deadlines.length);
    deadlines.set(this.deadlines);
    this.deadlines = deadlines;
  }
}
