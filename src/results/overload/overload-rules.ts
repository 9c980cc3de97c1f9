// The findings on overload and congestion in words, and the rules of the verdict that rest on them.
import { counted, formatCount, formatDuration, formatNumber, formatShare } from '../../support/format.js';
import { timeoutsIn } from '../totals/counts.js';
import type { RunTotals } from '../totals/run-totals.js';
import type { Breach } from '../verdict/breach.js';
import { congestionOf, type CongestionFigures } from './congestion.js';
import { analyseOverload, type Overload } from './overload.js';

const inSeconds = (seconds: number): string => formatDuration(1000 * seconds);

export function describeOverload(overload: Overload): string {
  const { outcome, capacityPerSecond, peakOfferedPerSecond, goodputShare, deadlineMs, excess } = overload;
  const [capacity, peak] = [capacityPerSecond, peakOfferedPerSecond].map(formatNumber);
  if (outcome === 'notReached')
    return `The load never stayed past the capacity: it reached ${peak} a second, and the goodput ${capacity}.`;
  const atPeak = `when offered ${peak} a second`;
  const deadline = formatDuration(deadlineMs);
  if (outcome === 'queued')
    return `The target queued the excess ${atPeak}, and served ${capacity} a second, each within ${deadline}.`;
  const fates = Object.entries({
    'were refused': excess.refused,
    'timed out': excess.timedOut,
    [`took over ${deadline}`]: excess.late,
  })
    .filter(([, count]) => count > 0)
    .map(([fate, count]) => `${formatCount(count)} ${fate}`);
  const what =
    outcome === 'shed' ? `shed load ${atPeak}: its goodput stayed at` : `collapsed ${atPeak}: its goodput fell to`;
  const rest = fates.length > 0 ? ` Of the requests, ${fates.join(' and ')}.` : '';
  return `The target ${what} ${formatShare(goodputShare!)} of its capacity of ${capacity} a second.${rest}`;
}

export function describeRecovery({ outcome, recoverySeconds, observedSeconds }: Overload): string | undefined {
  if (outcome === 'notReached') return undefined;
  if (observedSeconds === null) return 'The load never came back under the capacity, so no recovery could be timed.';
  if (recoverySeconds === null)
    return `The target had not recovered ${inSeconds(observedSeconds)} after the load came back.`;
  return `The target recovered ${recoverySeconds === 0 ? 'as soon as' : `${inSeconds(recoverySeconds)} after`} the load came back.`;
}

export function describeCongestion(figures: CongestionFigures): string {
  const { outcome, gateways, askedShare, reducedShare, calls, expectedCalls } = figures;
  if (outcome === 'notArmed') return 'The target had not armed chp/mgcon, so no gateway could report congestion.';
  const asked = `${counted(gateways, 'gateway')} asked with chp/mgcon for ${formatShare(askedShare!)} fewer calls`;
  const got = `${counted(calls, 'call')} came where ${formatCount(expectedCalls)} were expected`;
  if (outcome === 'tooFewCalls') return `${asked}, but there were too few calls to tell: ${got}.`;
  return `${asked}, and got ${reducedShare! > 0 ? formatShare(reducedShare!) : 'no'} fewer: ${got}.`;
}

/** Lost datagrams and pauses of the generator can look like either breach. */
function losses({ excess: { refused, timedOut, late } }: Overload, run: RunTotals): Partial<Breach> {
  return { failed: Math.max(1, refused + timedOut + late), timedOut: Math.min(timedOut, timeoutsIn(run.overall.all)) };
}

export function collapse(run: RunTotals): Breach | undefined {
  const overload = analyseOverload(run)?.figures();
  return overload?.outcome === 'collapsed'
    ? { detail: describeOverload(overload), ...losses(overload, run) }
    : undefined;
}

export function slowRecovery(run: RunTotals): Breach | undefined {
  const overload = analyseOverload(run)?.figures();
  if (!overload || overload.observedSeconds === null) return undefined;
  const { recoverySeconds, observedSeconds } = overload;
  const limit = run.plan.overload?.recoverWithin;
  if (recoverySeconds !== null && 1000 * recoverySeconds <= (limit ?? Infinity)) return undefined;
  // With no limit, the target at least gets the time in which the last requests of the overload are sent again.
  const isDoubtful = recoverySeconds === null && 1000 * observedSeconds < (limit ?? 2 * run.plan.transactions.tMax);
  const advice = isDoubtful ? ' Make the last stage longer.' : limit ? ` The limit is ${formatDuration(limit)}.` : '';
  return {
    detail: describeRecovery(overload)! + advice,
    isDoubtful,
    isOnDelay: overload.outcome !== 'collapsed',
    ...losses(overload, run),
  };
}

export function noOverload(run: RunTotals): Breach | undefined {
  const overload = analyseOverload(run)!.figures();
  const { outcome, observedSeconds } = overload;
  const raise = run.plan.isSteered
    ? 'Raise overload.maxRate, or give the generator more cores and --workers.'
    : 'Raise the peak.';
  if (outcome === 'notReached') return { detail: `${describeOverload(overload)} ${raise}`, isDoubtful: true };
  if (observedSeconds === null) return { detail: describeRecovery(overload)!, isDoubtful: true };
  if (outcome !== 'queued') return undefined;
  return {
    detail: `${describeOverload(overload)} Only a higher or longer peak can show whether it sheds load.`,
    isDoubtful: true,
  };
}

export function ignoredCongestion({ congestion }: RunTotals): Breach | undefined {
  const figures = congestionOf(congestion!);
  return figures.outcome === 'ignored' ? { detail: describeCongestion(figures) } : undefined;
}
