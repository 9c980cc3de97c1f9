import { z } from 'zod';
import { parseIp4, parseIp6 } from '../../h248/ip-address.js';
import { MAX_VERSION, MIN_VERSION } from '../../h248/limits.js';
import { EPHEMERALS_PER_FORM, fieldsIn, GROUPS_PER_FORM, MAX_FORMS, MC_NAMES, Naming } from '../../h248/text/naming.js';
import { procedureNames } from '../../mc/procedures.js';
import type { ServiceChange } from '../../mc/service-changes.js';
import { parseDescriptors } from '../../mc/template.js';
import type { Trunks } from '../../mc/trunks.js';
import { NO_PROFILE } from '../../mgw/settings.js';
import { MAX_GROUPS } from '../../msc/settings.js';
import { NO_IMPAIRMENT } from '../../transaction/impairment.js';
import type { Inventory } from '../provision/inventory.js';
import { DEFAULT_MID_PATTERN } from '../provision/mid-pattern.js';
import {
  addressRanges,
  duration,
  durationOrZero,
  listOf,
  MAX_GATEWAYS,
  oneOf,
  portRanges,
  quantity,
  rate,
  section,
  share,
  text,
  textTakenBy,
  wholeNumber,
  yesOrNo,
} from './quantities.js';
import { ANY_SCALAR, wordShapes, type Shape } from './shapes.js';

/** A field's digits must not run into the text after it. */
const PATTERN = /^\w[\w/.@-]*(?:\{\w+(?::0\d)?\}(?:[a-z_/.@-][\w/.@-]*|$))+$/i;
/** This keeps the longest name within 64 characters. */
const MAX_PATTERN_TEXT = 46;

/** Accepts one value or a list of them. Unlike a union, it reports the fault of the form that was written. */
function oneOrList<One, Many>(one: z.ZodType<One>, list: z.ZodType<Many>, shape: Shape): z.ZodType<One | Many> {
  const written = z.unknown().meta({ anyOf: [shape, { type: 'array', items: ANY_SCALAR }] } as z.GlobalMeta);
  return written.transform((input, context) => {
    const { data, error } = (Array.isArray(input) ? list : one).safeParse(input);
    for (const { message, path } of error?.issues ?? []) context.addIssue({ code: 'custom', message, path });
    return data ?? z.NEVER;
  });
}

function patternsWith(fields: string[], expected: string): z.ZodType<string | string[]> {
  const pattern = quantity(`a name with ${expected}`, (value) => {
    const isShort = value.length < 100 && value.replace(/\{[^}]*\}/g, '').length <= MAX_PATTERN_TEXT;
    return isShort && PATTERN.test(value) && fields.includes(fieldsIn(value).join()) ? value : undefined;
  });
  const length = `expected 1 to ${MAX_FORMS} patterns`;
  return oneOrList(pattern, z.array(pattern).min(1, length).max(MAX_FORMS, length), ANY_SCALAR);
}

const terminationNamesSchema = z
  .strictObject({
    circuit: patternsWith(
      ['pcm,timeslot', 'n'],
      '{pcm} and then {timeslot}, like ds/e1-{pcm}/{timeslot}, or with {n} alone',
    ).default(MC_NAMES.circuit),
    ephemeral: patternsWith(['n'], '{n}, like rtp/{n}').default(MC_NAMES.ephemeral),
  })
  .refine(
    (patterns) => {
      const naming = new Naming(patterns);
      const names = [
        ...[patterns.circuit].flat().map((_, form) => `TDM_${form * GROUPS_PER_FORM + 1}/1`),
        ...[patterns.ephemeral].flat().map((_, form) => `Ephemeral_${form * EPHEMERALS_PER_FORM + 1}`),
      ];
      return names.every((name) => naming.read(naming.write(name)) === name);
    },
    { path: ['ephemeral'], error: 'expected names that no circuit can have, and no other pattern' },
  );

export const gatewayCount = wholeNumber(1, MAX_GATEWAYS);
export const protocolVersion = wholeNumber(MIN_VERSION, MAX_VERSION);
export const groupCount = wholeNumber(1, MAX_GROUPS);
const MAX_PCM = 2 ** 24 - 1;
export const firstGroup = wholeNumber(0, 16_000_000);
export const trunkType = oneOf(['E1', 'T1']);
export const vendorProfile = quantity('a name and a version, like threegbicsn/2, or none', (value) =>
  value.toLowerCase() === NO_PROFILE ? NO_PROFILE : /^[a-z]\w{0,63}\/\d\d?$/i.exec(value)?.[0],
);
export const realmName = quantity(
  'a name without quotes or control characters',
  (value) => /^[ !#-~]{1,64}$/.exec(value)?.[0],
);

export const impairmentKeys = {
  delay: durationOrZero.default(0),
  errorRate: share.default(0),
  errorCode: wholeNumber(400, 999).default(NO_IMPAIRMENT.errorCode),
  pendingRate: share.default(0),
  loss: share.default(0),
};

const realm = z
  .strictObject({
    name: realmName.default('default'),
    // The default comes from the ranges that are reserved for benchmarks and documentation.
    address: quantity('an IPv4 address', (value) => (parseIp4(value) < 0 ? undefined : value)).default('198.18.0.1'),
    address6: quantity('an IPv6 address', (value) => parseIp6(value) && value).default('2001:db8::1'),
    firstPort: wholeNumber(1, 65_534).default(20_000),
    ports: wholeNumber(0, 32_767).default(2000),
  })
  .refine(({ firstPort, ports }) => firstPort + 2 * ports <= 65_536, {
    path: ['ports'],
    error: 'every second port from firstPort on would pass 65535',
  });

const reason = quantity('a code from 0 to 9999, perhaps with its text, like 901 Cold Boot', (value) =>
  /^\d{1,4}$/.test(value) ? Number(value) : /^\d{1,4} [ !#-~]{1,80}$/.exec(value)?.[0],
);
const reasons = Object.fromEntries(
  procedureNames(({ side, change }) => side === 'mgw' && change).map((name) => [name, reason.optional()]),
);

const groups = quantity(`a PCM number up to ${MAX_PCM}, or a range of up to ${MAX_GROUPS} like 7-12`, (value) => {
  const [from = NaN, to = from] = /^\d+(?: *- *\d+)?$/.test(value) ? value.split('-').map(Number) : [];
  return from <= to && to <= MAX_PCM && to - from < MAX_GROUPS ? { from, to } : undefined;
});

const circuits = quantity('a group like 7, or a circuit like 7/16', (value) => {
  const [pcm, timeslot] = /^\d{1,8}(?:\/(?:[12]?\d|3[01]))?$/.test(value) ? value.split('/').map(Number) : [];
  return pcm === undefined ? undefined : { pcm, timeslot };
});

const trunks = z
  .strictObject({
    type: trunkType.default('E1'),
    first: firstGroup.optional(),
    count: groupCount.optional(),
    list: listOf(groups, 'PCM numbers and ranges').min(1, 'expected at least one group').optional(),
    timeslotZero: yesOrNo.optional(),
    outOfService: listOf(circuits, 'groups and circuits').optional(),
  })
  .refine(({ first, count, list }) => !list || (first ?? count) === undefined, {
    path: ['list'],
    error: 'expected either a list, or first and count',
  })
  .refine(({ list = [] }) => list.reduce((sum, { from, to }) => sum + to - from + 1, 0) <= MAX_GROUPS, {
    path: ['list'],
    error: `expected at most ${MAX_GROUPS} groups`,
  })
  .transform(({ first = 1, count = 32, list: ranges, ...rest }): Trunks => {
    if (!ranges) return { ...rest, first, count };
    const numbers = ranges.flatMap(({ from, to }) => Array.from({ length: to - from + 1 }, (_, index) => from + index));
    const list = [...new Set(numbers)].sort((a, b) => a - b);
    return { ...rest, first: list[0]!, count: list.length, list };
  });

const descriptors = textTakenBy(parseDescriptors).optional();
const packageName = quantity("a package's name", (value) => /^[a-z]\w{0,63}$/i.exec(value)?.[0]);
const codec = quantity('a static payload type like 18, or a name like AMR', (value) =>
  /^[\w.-]{1,64}$/.exec(value)?.[0].toLowerCase(),
);
export const gatewaysSchema = z.strictObject({
  count: gatewayCount.optional(),
  mid: text.default(DEFAULT_MID_PATTERN),
  addresses: addressRanges.optional(),
  otherAddresses: addressRanges.optional(),
  ports: portRanges.optional(),
  // The file is read after the profile, because its path is relative to the profile's.
  inventory: text.transform((file): Inventory => ({ file, rows: [], remarks: [] })).optional(),
  terminations: section(terminationNamesSchema),
  register: oneOf(['repeatedly', 'once']).default('repeatedly'),
  retryWithin: duration.default(2500),
  boot: oneOf(['cold', 'warm']).default('cold'),
  bootRate: rate(0.1).default(1000),
  version: protocolVersion.default(2),
  profile: vendorProfile.default('threegbicsn/2'),
  serviceChangeAddress: text.optional(),
  timeStamp: yesOrNo.default(false),
  rootOctets: oneOf([4, 8]).default(4),
  reasons: section(z.strictObject(reasons as Record<ServiceChange, z.ZodOptional<typeof reason>>)),
  trunks: section(trunks),
  realms: listOf(realm, 'realms').min(1, 'expected at least one realm').max(64).prefault([{}]),
  atmTerminations: wholeNumber(0, 100_000).default(2000),
  bearerSetup: durationOrZero.default(20),
  modifyFailureRate: share.default(0),
  unknownPackages: oneOrList(oneOf(['reject', 'ignore']), z.array(packageName), {
    anyOf: wordShapes(['reject', 'ignore']),
  }).default('reject'),
  mcOnly: yesOrNo.default(true),
  missingCodecs: listOf(codec, 'codecs').max(256).default([]),
  audits: section(z.strictObject({ root: descriptors, circuit: descriptors, ephemeral: descriptors })),
  answer: section(z.strictObject(impairmentKeys)),
});
