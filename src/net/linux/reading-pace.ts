import { MAX_BATCH } from './incoming.js';

/** To sleep for less than this costs as much as to spin, and ends late. */
const NEAR_MS = 0.03;
/** Between deadlines that near, datagrams are left this long, to be read together. */
const MAX_UNREAD_MS = 0.05;
/** A burst is read a batch at a time, so that it makes no send late. Past this, reading must not fall behind. */
const MAX_BURST_MS = 50;
/** After a pause, this many turns catch up with the plan before anything is read. One socket has room for their replies. */
const MAX_LATE_TURNS = 6;

/** Shares a thread between sending and reading. Datagrams bear their time of arrival, so reading is what can wait. */
export class ReadingPace {
  private isNear = false;
  private isBurst = false;
  /** Turns in a row that left work overdue. */
  private lateTurns = 0;
  /** When a read last left nothing waiting. */
  private caughtUpAt = 0;

  /** The next deadline is near, and little is waiting to be read. */
  get isAhead(): boolean {
    return this.isNear && !this.isBurst;
  }

  isDue(now: number): boolean {
    if (this.lateTurns > 0) return this.lateTurns > MAX_LATE_TURNS;
    return !this.isAhead || now >= this.caughtUpAt + MAX_UNREAD_MS;
  }

  /** The most descriptors to read now, or undefined for all. */
  sources(now: number): number | undefined {
    return this.isNear && now < this.caughtUpAt + MAX_BURST_MS ? MAX_BATCH : undefined;
  }

  read(arrived: number, now: number): void {
    this.isBurst = arrived >= MAX_BATCH;
    if (!this.isBurst) this.caughtUpAt = now;
  }

  /** `slack` runs from the start of the turn to its next deadline. */
  turned(slack: number): void {
    this.lateTurns = slack < 0 ? Math.min(this.lateTurns, MAX_LATE_TURNS) + 1 : 0;
    this.isNear = slack > 0 && slack < NEAR_MS;
  }
}
