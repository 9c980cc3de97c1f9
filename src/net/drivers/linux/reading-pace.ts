/** While deadlines are near, at most this many datagrams are read between two sends. */
const SMALL_BATCH = 16;
/** A deadline this near is met by spinning, because a sleep would cost as much and end late. */
const NEAR_MS = 0.03;
/** While deadlines are near, datagrams may wait this long, to be read as a batch. */
const MAX_UNREAD_MS = 0.05;
/** For this long a burst is read one batch at a time, to keep sends on time. After that, reading comes first. */
const MAX_BURST_MS = 50;
/** After a stall, overdue sends go before reading, for at most this many turns, whose replies fit a socket's buffer. */
const LATE_TURNS_A_SOCKET = 6;
/** Reading waits at most this long for overdue sends. It is far below the retransmission timer. */
const MAX_CATCH_UP_MS = 10;

/** Divides a thread's time between sending and reading. Reading can wait, because the kernel timestamps datagrams. */
export class ReadingPace {
  /** The number of open UDP sockets. */
  sockets = 0;
  private isNear = false;
  private isBurst = false;
  /** The number of consecutive turns that left work overdue. */
  private lateTurns = 0;
  private lateSince = 0;
  /** The last time that a read emptied the sockets. */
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
    return this.isNear && now < this.caughtUpAt + MAX_BURST_MS ? SMALL_BATCH : undefined;
  }

  read(arrived: number, now: number): void {
    this.isBurst = arrived >= SMALL_BATCH;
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
