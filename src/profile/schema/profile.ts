import { z } from 'zod';
import { ENCODINGS } from '../../h248/codec.js';
import { UINT32 } from '../../h248/limits.js';
import { parseMid } from '../../h248/text/text-codec.js';
import { TRUNK_CALL } from '../../isup/trunk-call.js';
import { DRIVER_NAMES } from '../../net/drivers/driver.js';
import { parseBytes } from '../../support/format.js';
import { DEFAULT_LIMITS } from '../../transaction/limits.js';
import { DEFAULT_SETTINGS } from '../../transaction/settings.js';
import { capacitySchema, overloadSchema } from './capacity.js';
import { captureKeys } from './capture.js';
import { fuzzSchema, mutatedSchema, shellCommand } from './fuzz.js';
import { gatewaysSchema } from './gateways.js';
import { isupSchema, type IsupProfile } from './isup.js';
import { linkSchema, transport, url } from './link.js';
import { mscSchema } from './msc.js';
import { packagesSchema } from './packages.js';
import {
  duration,
  durationOrZero,
  listOf,
  oneOf,
  optionalSection,
  quantity,
  section,
  text,
  wholeNumber,
  yesOrNo,
} from './quantities.js';
import { serverSchema } from './server.js';
import { stageSchema } from './stages.js';
import { expectedErrorsSchema, thresholdsSchema, waiveSchema } from './thresholds.js';
import { incidentSchema, mixSchema, proceduresSchema, templatesSchema } from './traffic.js';

const PROFILE_FORMAT_VERSION = 1;

export const encoding = oneOf(ENCODINGS);
export const driver = oneOf(DRIVER_NAMES);
export const workers = wholeNumber(1, 256);
export const seed = wholeNumber(0, UINT32);

export const mid = quantity('a MID, like [192.0.2.1]:2945, <msc.example.net>, msc1 or MTP{0A1B}', (value) => {
  try {
    return parseMid(value);
  } catch {
    return undefined;
  }
});

const transactions = z.strictObject({
  retransmit: yesOrNo.optional(),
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

const memory = quantity('a size like 100MB or 1GiB, from 1MB to 4GB', (text) => {
  const bytes = parseBytes(text);
  return bytes >= 1e6 && bytes <= 4e9 ? bytes : undefined;
});

const limits = z.strictObject({
  memory: memory.default(DEFAULT_LIMITS.memory),
  work: wholeNumber(1000, 1e9).default(DEFAULT_LIMITS.work),
  items: wholeNumber(16, 65_535).default(DEFAULT_LIMITS.items),
  replyCache: memory.default(DEFAULT_LIMITS.replyCache),
});

const DEFAULT_GATEWAYS = { mgw: 1000, msc: 1 };

/** A trunk peer with no mix places calls, and a mix with calls needs a trunk peer. */
export function withTrunkCalls<
  Keys extends { role: string; callCommand?: string; isup?: IsupProfile; mix?: Record<string, number> },
>(profile: Keys): Keys {
  const { role, isup, mix } = profile;
  if (role !== 'mgw' || profile.callCommand !== undefined) return profile;
  if (isup) return { ...profile, mix: mix ?? { [TRUNK_CALL]: 1 } };
  return mix?.[TRUNK_CALL] === undefined ? profile : { ...profile, isup: isupSchema.parse({}) };
}

export const profileSchema = z
  .strictObject({
    formatVersion: quantity(
      `${PROFILE_FORMAT_VERSION}, the only profile format that this mcstorm reads`,
      (value) => (value === String(PROFILE_FORMAT_VERSION) ? PROFILE_FORMAT_VERSION : undefined),
      { enum: [PROFILE_FORMAT_VERSION, String(PROFILE_FORMAT_VERSION)] },
    ).default(PROFILE_FORMAT_VERSION),
    description: text.optional(),
    role: oneOf(['mgw', 'msc']).default('mgw'),
    target: url.optional(),
    secondaries: listOf(url, 'URLs').max(4).default([]),
    listen: url.optional(),
    transport: transport.optional(),
    link: section(linkSchema),
    encoding: encoding.default('ber'),
    driver: driver.optional(),
    workers: workers.optional(),
    seed: seed.default(1),
    gateways: section(gatewaysSchema),
    msc: section(mscSchema),
    isup: isupSchema.optional(),
    callCommand: shellCommand.optional(),
    transactions: section(transactions),
    limits: section(limits),
    packages: packagesSchema.default([]),
    templates: templatesSchema.default({}),
    procedures: proceduresSchema.default({}),
    mix: mixSchema.optional(),
    mutated: section(mutatedSchema),
    stages: listOf(stageSchema, 'stages')
      .min(1, 'expected at least one stage')
      .max(1000)
      .prefault([{ rate: 100, duration: '10s' }]),
    incidents: listOf(incidentSchema, 'incidents').max(1000).default([]),
    server: section(serverSchema),
    drain: durationOrZero.optional(),
    ...captureKeys,
    fuzz: section(fuzzSchema),
    thresholds: section(thresholdsSchema),
    waive: section(waiveSchema),
    expectedErrors: section(expectedErrorsSchema),
    capacity: section(capacitySchema),
    overload: optionalSection(overloadSchema),
  })
  .transform((profile) => ({
    ...withTrunkCalls(profile),
    gateways: { ...profile.gateways, count: profile.gateways.count ?? DEFAULT_GATEWAYS[profile.role] },
  }));

/** Durations are in milliseconds, and shares from 0 to 1. */
export type Profile = z.output<typeof profileSchema> & {
  /** The profile as it was written, which the report shows. */
  profileText?: string;
};
