// Whether the target put fewer calls on the gateways that reported chp/mgcon (H.248.10).
import type { CongestionCounters } from '../log/records.js';

/** `congestion` in summary.json. A gateway counts once for each incident that hit it. */
export interface CongestionFigures {
  /** `notArmed`: the target had not asked for the event, so none was reported. */
  outcome: 'reduced' | 'ignored' | 'tooFewCalls' | 'notArmed';
  gateways: number;
  /** The share of calls that the gateways asked to be spared, and the share by which their calls fell. */
  askedShare: number | null;
  reducedShare: number | null;
  /** The calls that came while they were congested, and how many would have come otherwise. */
  calls: number;
  expectedCalls: number;
}

const MIN_CALLS = 20;
/** The calls must exceed what was asked for by this many standard deviations, before the report counts as ignored. */
const DEVIATIONS = 3;

export function congestionOf(counts: CongestionCounters): CongestionFigures {
  const { reported, percents, before, during, othersBefore, othersDuring, beforeMs, duringMs } = counts;
  // The other gateways show how the load itself changed. Without them it is taken to be steady.
  const change = othersBefore >= MIN_CALLS ? othersDuring / othersBefore : duringMs / Math.max(1, beforeMs);
  const expected = before * change;
  const figures = { gateways: reported, calls: during, expectedCalls: Math.round(expected) };
  if (reported === 0) return { outcome: 'notArmed', askedShare: null, reducedShare: null, ...figures };
  const askedShare = percents / reported / 100;
  if (Math.min(before, expected) < MIN_CALLS)
    return { outcome: 'tooFewCalls', askedShare, reducedShare: null, ...figures };
  const reducedShare = Math.round(1000 * (1 - during / expected)) / 1000;
  const allowed = expected * (1 - askedShare);
  // A target that blocks every nth call of a gateway may let one more through on each.
  const isCertain = during > allowed + percents / 100 + DEVIATIONS * Math.sqrt(2 * allowed + 1);
  const outcome = reducedShare >= askedShare / 2 ? 'reduced' : isCertain ? 'ignored' : 'tooFewCalls';
  return { outcome, askedShare, reducedShare, ...figures };
}
