import { z } from 'zod';
import { MIN_RATE } from '../plan/stage-times.js';
import { duration, orZero, rate, rateOrMax, wholeNumber, yesOrNo } from './quantities.js';
import { lenient, wordShapes, type Shape } from './shapes.js';

/** Every arrival of a Poisson stage has to be drawn, even one that is too late to send. */
const MAX_POISSON_RATE = 1e7;
const PACERS = ['constant', 'poisson', 'ramp', 'burst', 'avalanche'] as const;

const common = { duration, warmup: yesOrNo.default(false) };

const stages = z.discriminatedUnion(
  'pacer',
  [
    z.strictObject({ pacer: z.literal('constant'), rate: orZero(rateOrMax), ...common }),
    z.strictObject({ pacer: z.literal('poisson'), rate: orZero(rate(MIN_RATE, MAX_POISSON_RATE)), ...common }),
    z.strictObject({ pacer: z.literal('ramp'), from: rate(0), to: rate(0), ...common }),
    z.strictObject({ pacer: z.literal('burst'), size: wholeNumber(1, 1e7), every: duration, ...common }),
    z.strictObject({ pacer: z.literal('avalanche'), ...common }),
  ],
  { error: (issue) => (issue.code === 'invalid_union' ? `expected one of ${PACERS.join(', ')}` : undefined) },
);

function withPacer(input: unknown): unknown {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) return input;
  const pacer = 'pacer' in input ? input.pacer : 'constant';
  return { ...input, pacer: typeof pacer === 'string' ? pacer.toLowerCase() : pacer };
}

function withPacerShape({ properties, required, ...rest }: Shape): Shape {
  const name = (properties!.pacer as Shape).const as string;
  return {
    ...rest,
    properties: { ...properties, pacer: { description: `one of ${PACERS.join(', ')}`, anyOf: wordShapes([name]) } },
    required: required!.filter((key) => key !== 'pacer' || name !== 'constant'),
  };
}

export const stageSchema = lenient(withPacer, stages, ({ oneOf, anyOf }) => ({
  anyOf: (oneOf ?? anyOf)!.map(withPacerShape),
}));

/** Durations are in milliseconds, and rates in transactions a second over all gateways. */
export type Stage = z.output<typeof stages>;
