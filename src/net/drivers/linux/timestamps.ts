// The kernel's receive timestamps. They show how long a message waited in our socket, which is not the target's delay.
import { clock } from '../../../support/clock.js';
import { libc, Linux, NativeMemory } from './libc.js';
import { setIntOption } from './sockets.js';

/** struct cmsghdr, and a struct timespec as its data. */
const enum Control {
  level = 8,
  type = 12,
  data = 16,
}
export const TIMESTAMP_SPACE = 32;

/** A calibration that takes longer than this was interrupted, and is repeated. */
const MAX_READING_MS = 0.02;
const MAX_READINGS = 5;

export function askForTimestamps(fd: number): void {
  setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_TIMESTAMPNS, 1);
}

/** Returns the offset of the data of the control message with this level and type, or -1. */
export function findControl(view: DataView, start: number, length: number, level: number, type: number): number {
  for (let at = start; at + Control.data <= start + length; at += (view.getUint32(at, true) + 7) & ~7) {
    if (view.getInt32(at + Control.level, true) === level && view.getInt32(at + Control.type, true) === type)
      return at + Control.data;
  }
  return -1;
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

  /** Sets `waited` from the control messages of a read at `now`. */
  read(view: DataView, start: number, length: number, now: number): void {
    const at = findControl(view, start, length, Linux.SOL_SOCKET, Linux.SO_TIMESTAMPNS);
    const arrivedAt = at < 0 ? now : millisecondsAt(view, at) - this.offset;
    this.waited = arrivedAt >= this.trustedFrom && arrivedAt < now ? now - arrivedAt : 0;
  }
}
