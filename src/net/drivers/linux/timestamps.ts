// The kernel's receive timestamps. They show how long a message waited in our socket, which is not the target's delay.
import { clock } from '../../../support/clock.js';
import { libc, Linux, NativeMemory } from './libc.js';
import { setIntOption } from './sockets.js';

/** A calibration that takes longer than this was interrupted, and is repeated. */
const MAX_READING_MS = 0.02;
const MAX_READINGS = 5;

export function askForTimestamps(fd: number): void {
  setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_TIMESTAMPNS, 1);
}

function millisecondsAt(view: DataView, at: number): number {
  return 1000 * view.getUint32(at, true) + view.getUint32(at + 8, true) / 1e6;
}

export class ReceiveTimestamps {
  /** Milliseconds that the message being delivered spent in the socket. */
  waited = 0;
  /** The wall clock, which timestamps use, minus `clock`. */
  private offset = NaN;
  /** A timestamp from before the wall clock was last set would be misread. */
  private trustedFrom = -Infinity;
  private readonly time = new NativeMemory(16);

  /** Call this often, because the wall clock can be set. */
  calibrate(): void {
    for (let reading = 0; reading < MAX_READINGS; reading++) {
      const before = clock();
      libc.clockGetTime(Linux.CLOCK_REALTIME, this.time.address);
      const after = clock();
      if (after - before > MAX_READING_MS) continue;
      const offset = millisecondsAt(this.time.view, 0) - (before + after) / 2;
      if (Math.abs(offset - this.offset) > 2 * MAX_READING_MS) this.trustedFrom = after;
      this.offset = offset;
      return;
    }
  }

  /** Sets `waited` for a read at `now`, from the struct timespec at offset `at`. That is -1 if there is none. */
  read(view: DataView, at: number, now: number): void {
    const arrivedAt = at < 0 ? now : millisecondsAt(view, at) - this.offset;
    this.waited = arrivedAt >= this.trustedFrom && arrivedAt < now ? now - arrivedAt : 0;
  }
}
