import { z } from 'zod';
import { duration, durationOrZero, oneOf, quantity, rate, share } from './quantities.js';

export const searched = oneOf(['rate', 'gateways', 'calls']);
export const searchRate = rate(1, 1e8);
export const precision = share.refine((value) => value >= 0.001, 'expected at least 0.1%');
export const trialTime = duration.refine((value) => value >= 1000, 'expected at least 1s');
/** A growing queue shows only over several of the intervals, which are a second long. */
export const confirmTime = duration.refine((value) => value >= 2000, 'expected at least 2s');

export const capacitySchema = z.strictObject({
  of: searched.optional(),
  perGateway: rate(0.001, 1e4).optional(),
  startRate: searchRate.default(100),
  minRate: searchRate.default(10),
  maxRate: searchRate.default(1e7),
  precision: precision.default(0.02),
  trial: trialTime.default(5000),
  confirm: confirmTime.default(20_000),
  rest: durationOrZero.default(0),
  recoveryLimit: duration.default(60_000),
  timeLimit: duration.default(600_000),
});

export type SearchSettings = z.output<typeof capacitySchema>;
export type Searched = z.output<typeof searched>;

const peak = quantity('a factor of the capacity, from 1.3x to 100x', (text) => {
  const factor = /^\d+(?:\.\d+)?x?$/i.test(text) ? parseFloat(text) : NaN;
  return factor >= 1.3 && factor <= 100 ? factor : undefined;
});

/** A profile with this section is meant to pass the target's capacity. */
export const overloadSchema = z.strictObject({
  peak: peak.prefault('2x'),
  maxRate: searchRate.default(200_000),
  deadline: duration.optional(),
  recoverWithin: duration.optional(),
});
