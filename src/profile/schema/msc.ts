import { z } from 'zod';
import { CALLS, type CallName } from '../../msc/calls/call-scripts.js';
import { DEFAULT_MSC_SETTINGS as DEFAULTS } from '../../msc/settings.js';
import { groupCount, impairmentKeys, protocolVersion, realmName } from './gateways.js';
import { duration, durationOrZero, rate, section, weight, yesOrNo } from './quantities.js';

export const callRate = rate(0, 1e6);
export const capacity = rate(0.1);

const calls = Object.fromEntries(Object.keys(CALLS).map((name) => [name, weight.optional()])) as Record<
  CallName,
  z.ZodOptional<typeof weight>
>;

export const mscSchema = z.strictObject({
  version: protocolVersion.default(DEFAULTS.version),
  trunks: groupCount.default(DEFAULTS.trunks.count),
  auditEvery: duration.default(DEFAULTS.auditEvery),
  tw: duration.default(DEFAULTS.tw),
  armEvents: yesOrNo.default(DEFAULTS.armEvents),
  heartbeat: durationOrZero.default(DEFAULTS.heartbeat),
  hold: durationOrZero.default(DEFAULTS.hold),
  realm: realmName.optional(),
  callRate: callRate.default(0),
  calls: z
    .strictObject(calls)
    .refine((weights) => Object.values(weights).some(Boolean), 'expected a call with a weight above 0')
    .default({ call: 1 }),
  answer: section(z.strictObject({ ...impairmentKeys, capacity: capacity.optional() })),
  waitForGateways: duration.default(60_000),
});

export type MscProfile = z.output<typeof mscSchema>;
