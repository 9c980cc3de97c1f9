import { z } from 'zod';
import { duration, durationOrZero, rate, share } from './quantities.js';

export const searchRate = rate(1, 1e8);
export const precision = share.refine((value) => value >= 0.001, 'expected at least 0.1%');
export const trialTime = duration.refine((value) => value >= 1000, 'expected at least 1s');
/** A growing queue shows only over several of the intervals, which are a second long. */
export const confirmTime = duration.refine((value) => value >= 2000, 'expected at least 2s');

export const capacitySchema = z.strictObject({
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
