import { setTimeout as sleep } from 'node:timers/promises';
import { formatNumber } from '../support/format.js';

/** Time for the word to reach every thread. */
const START_DELAY_MS = 120;
/** The wall clock is read again this often, because it may be set while a run waits. */
const MAX_SLEEP_MS = 1000;

/** Waits until shortly before `wanted`, and gives the moment at which to start. Both are milliseconds since 1970. */
export async function awaitStart(
  wanted: number | undefined,
  signal: AbortSignal,
  warn: (text: string) => void,
): Promise<number> {
  if (wanted === undefined) return Date.now() + START_DELAY_MS;
  for (let wait; !signal.aborted && (wait = wanted - 3 * START_DELAY_MS - Date.now()) > 0;)
    await sleep(Math.min(wait, MAX_SLEEP_MS), undefined, { signal }).catch(() => undefined);
  const earliest = Date.now() + START_DELAY_MS;
  if (signal.aborted) return earliest;
  if (earliest > wanted)
    warn(`this run is late: it starts ${formatNumber((earliest - wanted) / 1000)} s after --start-at`);
  return Math.max(wanted, earliest);
}
