// How the target recovered from the incidents that ran a command.
import { entryOf } from '../../support/maps.js';
import type { Recovery } from '../log/records.js';
import { Totals, type Figures } from './totals.js';

export const RECOVERY_TIMES = ['firstAnswerMs', 'allBackMs', 'allAuditedMs'] as const;
/** Each time runs from the start of the incident. It is null if that point was never reached. */
export type RecoveryTimes = Record<(typeof RECOVERY_TIMES)[number], number | null>;

export interface RecoveryWindow extends RecoveryTimes {
  startSeconds: number;
  /** For this long, requests were counted apart. */
  seconds: number;
  /** The target fell silent or forgot a gateway. Without that, nothing needs an audit. */
  sawOutage: boolean;
  /** How many gateways had not been served again when the window ended. */
  gatewaysMissing: number;
  /** How many of the missing gateways had tried and failed. The others had nothing to send. */
  gatewaysLost: number;
}

/** `recovery` in summary.json. Its times are the worst of all incidents, and its figures cover all windows. */
export interface RecoveryFigures extends RecoveryTimes, Pick<Figures, 'transactions' | 'latencyMs'> {
  count: number;
  incidents: RecoveryWindow[];
}

const MAX_LISTED = 100;

function longest(times: (number | null | undefined)[]): number | null {
  return times.every((time) => typeof time === 'number') ? Math.round(Math.max(0, ...times)) : null;
}

function worstOf(all: Partial<RecoveryTimes>[]): RecoveryTimes {
  return Object.fromEntries(RECOVERY_TIMES.map((key) => [key, longest(all.map((each) => each[key]))])) as RecoveryTimes;
}

/** An incident that caused no outage is not held to an audit. */
function judged(window: RecoveryWindow): RecoveryTimes {
  return window.sawOutage ? window : { ...window, allAuditedMs: 0 };
}

/** Joins what the workers saw of one incident. */
function windowOf(byWorker: Map<number, Recovery>): RecoveryWindow {
  const parts = [...byWorker.values()];
  // A worker that sent nothing during a short outage would give an answer from before it.
  const witnesses = parts.some(({ sawOutage }) => sawOutage) ? parts.filter(({ sawOutage }) => sawOutage) : parts;
  const answers = witnesses.flatMap(({ firstAnswerMs }) => firstAnswerMs ?? []);
  return {
    startSeconds: parts[0]!.startMs / 1000,
    seconds: longest(parts.map(({ windowMs }) => windowMs))! / 1000,
    ...worstOf(parts),
    firstAnswerMs: answers.length > 0 ? Math.round(Math.min(...answers)) : null,
    sawOutage: parts.some(({ sawOutage }) => sawOutage),
    gatewaysMissing: parts.reduce((sum, { missing }) => sum + missing, 0),
    gatewaysLost: parts.reduce((sum, { lost }) => sum + lost, 0),
  };
}

export class Recoveries {
  /** The requests that were started within a window. */
  readonly totals = new Totals();
  private readonly windows = new Map<number, Map<number, Recovery>>();
  /** This sums up the oldest windows, which are no longer listed. */
  private readonly unlisted = { count: 0, windowMs: 0, worst: worstOf([]) };

  add(worker: number, recovery: Recovery): void {
    const { windows, unlisted } = this;
    entryOf(windows, recovery.startMs, () => new Map<number, Recovery>()).set(worker, recovery);
    if (windows.size <= MAX_LISTED) return;
    const [startMs, byWorker] = windows.entries().next().value!;
    const oldest = windowOf(byWorker);
    windows.delete(startMs);
    unlisted.count++;
    unlisted.windowMs += 1000 * oldest.seconds;
    unlisted.worst = worstOf([unlisted.worst, judged(oldest)]);
  }

  /** How much of the time from `fromMs` to `toMs` lies within windows. Unlisted windows count as spread evenly. */
  overlapMs(fromMs: number, toMs: number): number {
    const listed = [...this.windows.values()].map(windowOf);
    const firstMs = 1000 * (listed[0]?.startSeconds ?? 0);
    const within = (start: number, end: number): number => Math.max(0, Math.min(toMs, end) - Math.max(fromMs, start));
    return listed.reduce(
      (sum, { startSeconds, seconds }) => sum + within(1000 * startSeconds, 1000 * (startSeconds + seconds)),
      (this.unlisted.windowMs * within(0, firstMs)) / Math.max(1, firstMs),
    );
  }

  figures(): RecoveryFigures | null {
    if (this.windows.size === 0) return null;
    const incidents = [...this.windows.values()].map(windowOf);
    const { transactions, latencyMs } = this.totals.figures();
    const count = incidents.length + this.unlisted.count;
    const worst = worstOf([this.unlisted.worst, ...incidents.map(judged)]);
    return { count, ...worst, allAuditedMs: worst.allAuditedMs || null, transactions, latencyMs, incidents };
  }
}
