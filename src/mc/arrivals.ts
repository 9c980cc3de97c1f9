import { timerFor, type TimerQueue } from '../transaction/timers.js';

/** One scheduled start of a procedure in a load. */
export interface Arrival {
  readonly plannedAt: number;
  readonly now: number;
  /** A random whole number, with which the procedure picks a circuit or an event. */
  readonly pick: number;
  /** The procedure calls this once, when it is over. */
  readonly done: (now: number) => void;
}

/** When a scripted incident happens, in milliseconds from the start of the stages. */
export interface Recurrence {
  at: number;
  every?: number;
  /** How long the incident lasts. */
  for: number;
}

/**
 * Calls `begin` at each occurrence before `end`. The function that `begin` returns is called when the occurrence is
 * over, by `end` at the latest.
 */
export function scheduleRecurrence(
  timers: TimerQueue,
  { at, every = Infinity, for: length }: Recurrence,
  [start, end]: readonly [number, number],
  begin: (plannedAt: number, occurrence: number) => ((plannedAt: number) => void) | undefined,
): void {
  const schedule = (plannedAt: number, occurrence: number): void => {
    if (plannedAt >= end) return;
    const happen = (): void => {
      const finish = begin(plannedAt, occurrence);
      const overAt = Math.min(plannedAt + length, end);
      if (finish)
        timers.schedule(
          timerFor(() => finish(overAt)),
          overAt,
        );
      schedule(plannedAt + every, occurrence + 1);
    };
    timers.schedule(timerFor(happen), plannedAt);
  };
  schedule(start + at, 0);
}
