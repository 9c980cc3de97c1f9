import { z } from 'zod';
import { EXPECTED_ERRORS, type ErrorState } from '../../transaction/settings.js';
import {
  duration,
  durationOrZero,
  listOf,
  quantity,
  share,
  shareText,
  textTakenBy,
  wholeNumber,
  yesOrNo,
} from './quantities.js';
import { parseRule, type Rule } from './threshold-rule.js';

export const thresholdRule = textTakenBy(parseRule);

const TIME_KEYS = ['p50', 'p90', 'p95', 'p99', 'p999', 'max', 'allRegistered'] as const;
const timeKeys = Object.fromEntries(TIME_KEYS.map((key) => [key, duration.optional()])) as Record<
  (typeof TIME_KEYS)[number],
  z.ZodOptional<typeof duration>
>;

export const thresholdsSchema = z.strictObject({
  timeouts: share.default(0.001),
  errors: share.default(0.001),
  sendLag: duration.default(50),
  skipped: share.default(0.5),
  ...timeKeys,
  rules: z.array(thresholdRule, { error: "expected a list like ['p99<20ms']" }).max(200).default([]),
  stopEarly: yesOrNo.default(false),
  grace: durationOrZero.default(5000),
  contextAge: duration.optional(),
});

export type Thresholds = z.output<typeof thresholdsSchema>;

/** The rules of the verdict besides the thresholds. docs/results.md says what breaks each. */
export const DIALOGUE_RULES = [
  'target-exit',
  'no-recovery',
  'wrong-reply',
  'forgotten-gateway',
  'undecodable',
  'wrong-request',
  'unsupported-request',
  'unreleased-call',
  'out-of-service-call',
  'no-bearer',
  'no-release-complete',
  'no-blocking',
  'no-termination-blocking',
  'no-unblocking',
  'graceful-cut',
  'forced-kept',
  'no-circuit',
  'call-command',
] as const;
export const VERDICT_RULES = [
  ...DIALOGUE_RULES,
  'collapse',
  'slow-recovery',
  'failed-call',
  'unregistered-gateway',
  'outage',
  'failing-gateway',
  'failing-procedure',
  'no-overload',
  'ignored-congestion',
] as const;
export type VerdictRule = (typeof VERDICT_RULES)[number];

function optionalKeys<Key extends string, Value>(
  keys: readonly Key[],
  value: z.ZodType<Value>,
): z.ZodType<Partial<Record<Key, Value>>> {
  const shape = Object.fromEntries(keys.map((key) => [key, value.optional()]));
  return z.strictObject(shape) as z.ZodType as z.ZodType<Partial<Record<Key, Value>>>;
}

export const waiveSchema = optionalKeys(
  VERDICT_RULES,
  quantity('the reason for waiving this rule, in words', (reason) =>
    /^(?:|true|false)$/.test(reason) ? undefined : reason,
  ),
);

export const errorCode = wholeNumber(0, 9999);
export const expectedErrorsSchema = optionalKeys(
  Object.keys(EXPECTED_ERRORS) as ErrorState[],
  listOf(errorCode, 'error codes').max(100),
);

/** Lists the thresholds in force. A later one replaces an earlier one on the same metric, procedure and stage. */
export function rulesOf(thresholds: Thresholds): Rule[] {
  const written = [
    `timeouts<=${shareText(thresholds.timeouts)}`,
    `errors<=${shareText(thresholds.errors)}`,
    ...TIME_KEYS.flatMap((key) => (thresholds[key] === undefined ? [] : `${key}<=${thresholds[key]}ms`)),
    `sendLag<=${thresholds.sendLag}ms`,
    `skipped<=${shareText(thresholds.skipped)}`,
    // The plan of an older run has no rules.
    ...(thresholds.rules ?? []),
  ].map(parseRule);
  const keyOf = ({ metric, procedure, stage, unit }: Rule): string => [metric, procedure, stage, unit].join();
  return [...new Map(written.map((rule) => [keyOf(rule), rule])).values()];
}
