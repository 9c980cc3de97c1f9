import { MAX_BATCH } from './incoming.js';

/** To sleep for less than this costs as much as to spin, and ends late. */
const NEAR_MS = 0.03;
/** Between deadlines that near, datagrams are left this long, to be read together. */
const MAX_UNREAD_MS = 0.05;
/** A burst is read a batch at a time, so that it makes no send late. Past this, reading must not fall behind. */
const MAX_BURST_MS = 50;
/** After a pause, the plan is caught up with before anything is read. A socket has room for the replies to this many turns. */
const LATE_TURNS_A_SOCKET = 6;
/** A worker that is still behind after this long is not catching up. It is far less than a retransmission's wait. */
const MAX_CATCH_UP_MS = 10;

/** Shares a thread between sending and reading. Datagrams bear their time of arrival, so reading is what can wait. */
export class ReadingPace {
  /** The UDP sockets that are open. Requests go out on each in turn. */
  sockets = 0;
  private isNear = false;
  private isBurst = false;
  /** Turns in a row that left work overdue. */
  private lateTurns = 0;
  private lateSince = 0;
  /** When a read last left nothing waiting. */
  private caughtUpAt = 0;

  /** The next deadline is near, and little is waiting to be read. */
  get isAhead(): boolean {
    return this.isNear && !this.isBurst;
  }

  isDue(now: number): boolean {
    if (this.lateTurns > 0)
      return (
        this.lateTurns > LATE_TURNS_A_SOCKET * Math.max(this.sockets, 1) || now >= this.lateSince + MAX_CATCH_UP_MS
      );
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

  /** `now` is the start of the turn. */
  turned(now: number, deadline: number): void {
    const slack = deadline - now;
    if (this.lateTurns === 0) this.lateSince = now;
    this.lateTurns = slack < 0 ? this.lateTurns + 1 : 0;
    this.isNear = slack > 0 && slack < NEAR_MS;
  }
}
