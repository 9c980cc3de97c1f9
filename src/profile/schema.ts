import { z } from 'zod';
import { ENCODINGS } from '../h248/codec.js';
import { MAX_VERSION, MIN_VERSION, UINT32 } from '../h248/limits.js';
import { parseMid } from '../h248/text/text-codec.js';
import { DRIVER_NAMES } from '../net/driver.js';
import { parseUrl } from '../net/url.js';
import { reasonOf } from '../support/usage-error.js';
import { DEFAULT_SETTINGS } from '../transaction/settings.js';
import { DEFAULT_MID_PATTERN, midPatternProblem } from './mid-pattern.js';
import { duration, durationOrZero, oneOf, quantity, share, text, wholeNumber, yesOrNo } from './quantities.js';
import { stageSchema } from './stages.js';

export const PROFILE_FORMAT_VERSION = 1;

export const encoding = oneOf(ENCODINGS);
export const driver = oneOf(DRIVER_NAMES);
export const gatewayCount = wholeNumber(1, 1_000_000);
export const workers = wholeNumber(1, 256);
export const seed = wholeNumber(0, UINT32);
export const protocolVersion = wholeNumber(MIN_VERSION, MAX_VERSION);

export const mid = quantity('a MID, like [192.0.2.1]:2945, <msc.example.net>, msc1 or MTP{0A1B}', (value) => {
  try {
    return parseMid(value);
  } catch {
    return undefined;
  }
});

export const url = text.superRefine((value, context) => {
  try {
    parseUrl(value);
  } catch (error) {
    context.addIssue({ code: 'custom', message: reasonOf(error) });
  }
});

/** A section may be left out, or left empty. */
function section<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> {
  return z.preprocess((input) => input ?? {}, schema).prefault({});
}

const gateways = z
  .strictObject({
    count: gatewayCount.default(1000),
    mid: text.default(DEFAULT_MID_PATTERN),
    register: oneOf(['repeatedly', 'once']).default('repeatedly'),
    retryWithin: duration.default(2500),
    boot: oneOf(['cold', 'warm']).default('cold'),
    version: protocolVersion.default(2),
    profile: quantity(
      'a name and a version, like threegbicsn/2',
      (value) => /^[a-z]\w{0,63}\/\d\d?$/i.exec(value)?.[0],
    ).default('threegbicsn/2'),
    timeStamp: yesOrNo.default(false),
    rootOctets: oneOf([4, 8]).default(4),
  })
  .superRefine(({ mid: pattern, count }, context) => {
    const message = midPatternProblem(pattern, count);
    if (message) context.addIssue({ code: 'custom', path: ['mid'], message });
  });

const transactions = z.strictObject({
  firstRetransmission: duration.default(DEFAULT_SETTINGS.firstRetransmission),
  maxRetransmissionInterval: duration.default(DEFAULT_SETTINGS.maxRetransmissionInterval),
  tMax: duration.default(DEFAULT_SETTINGS.tMax),
  afterPending: duration.default(DEFAULT_SETTINGS.afterPending),
  pendingLimit: wholeNumber(0, 1000).default(DEFAULT_SETTINGS.pendingLimit),
  longTimer: duration.default(DEFAULT_SETTINGS.longTimer),
  acknowledgeAll: yesOrNo.default(DEFAULT_SETTINGS.acknowledgeAll),
  perMessage: wholeNumber(1, 256).default(DEFAULT_SETTINGS.perMessage),
  maxRequestsReceived: wholeNumber(1, 10_000).default(DEFAULT_SETTINGS.maxRequestsReceived),
});

const thresholds = z.strictObject({
  timeouts: share.default(0.001),
  errors: share.default(0.001),
  sendLag: duration.default(50),
});

export const profileSchema = z.strictObject({
  formatVersion: quantity(`${PROFILE_FORMAT_VERSION}, the only profile format that this mcstorm reads`, (value) =>
    value === String(PROFILE_FORMAT_VERSION) ? PROFILE_FORMAT_VERSION : undefined,
  ).default(PROFILE_FORMAT_VERSION),
  description: text.optional(),
  target: url.optional(),
  encoding: encoding.default('ber'),
  driver: driver.optional(),
  workers: workers.optional(),
  seed: seed.default(1),
  gateways: section(gateways),
  transactions: section(transactions),
  stages: z.array(stageSchema, { error: 'expected a list of stages' }).min(1, 'expected at least one stage').max(1000),
  drain: durationOrZero.optional(),
  thresholds: section(thresholds),
});

/** Durations are in milliseconds, and shares from 0 to 1. */
export type Profile = z.output<typeof profileSchema>;
