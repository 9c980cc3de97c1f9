import type { Driver } from '../net/drivers/driver.js';
import type { Interval } from '../results/records.js';
import { clock } from '../support/clock.js';
import type { Storm } from './storm.js';

const INTERVAL_MS = 1000;

/** Runs one worker's storm on its driver from `startAt` to the end, and hands over one interval a second. */
export async function runStorm(
  storm: Storm,
  driver: Driver,
  startAt: number,
  report: (interval: Omit<Interval, 'worker'>) => void,
): Promise<void> {
  let last = { at: startAt, idle: driver.idleTime(), sendFailures: 0 };
  const endInterval = (now: number, isLast = false): void => {
    const current = { at: now, idle: driver.idleTime(), sendFailures: driver.sendFailures.count };
    const sendFailures = current.sendFailures - last.sendFailures;
    const busyMs = Math.max(0, now - last.at - (current.idle - last.idle));
    if (sendFailures > 0) storm.role.recorder.note('sendFailure', driver.sendFailures.code, sendFailures);
    last = current;
    report({
      ...storm.takeInterval(isLast),
      endMs: now - startAt,
      busyMs,
      sendFailures,
      receiveDrops: isLast || storm.isBetweenTrials ? driver.receiveDrops() : undefined,
    });
  };
  let intervalEnd = startAt + INTERVAL_MS;
  const turn = driver.batching((now) => storm.turn(now));
  await driver.run((now) => {
    const deadline = turn(now);
    if (deadline === undefined) return undefined;
    if (now >= intervalEnd) endInterval(now);
    while (now >= intervalEnd) intervalEnd += INTERVAL_MS;
    return Math.min(deadline, intervalEnd);
  });
  endInterval(clock(), true);
}
