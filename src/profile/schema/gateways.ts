import { z } from 'zod';
import { parseIp4, parseIp6 } from '../../h248/ip-address.js';
import { MAX_VERSION, MIN_VERSION } from '../../h248/limits.js';
import { fieldsIn, MC_NAMES, Naming } from '../../h248/text/naming.js';
import { procedureNames } from '../../mc/procedures.js';
import type { ServiceChange } from '../../mc/service-changes.js';
import { MAX_GROUPS } from '../../msc/settings.js';
import { NO_IMPAIRMENT } from '../../transaction/impairment.js';
import type { Inventory } from '../provision/inventory.js';
import { DEFAULT_MID_PATTERN } from '../provision/mid-pattern.js';
import { addressRanges, portRanges } from '../provision/ranges.js';
import {
  duration,
  durationOrZero,
  listOf,
  MAX_GATEWAYS,
  oneOf,
  quantity,
  rate,
  section,
  share,
  text,
  wholeNumber,
  yesOrNo,
} from './quantities.js';

/** A field's digits must not run into the text after it, and the longest name must stay within 64 characters. */
const PATTERN = /^[a-z][\w/.-]{0,30}(?:\{\w+(?::0\d)?\}(?:[a-z_/.-][\w/.-]{0,6}|$))+$/i;

function patternWith(fields: string[], example: string): z.ZodType<string> {
  const wanted = fields.map((field) => `{${field}}`).join(' and then ');
  return quantity(`a name with ${wanted}, like ${example}`, (value) =>
    PATTERN.test(value) && fieldsIn(value).join() === fields.join() ? value : undefined,
  );
}

const terminationNamesSchema = z
  .strictObject({
    circuit: patternWith(['pcm', 'timeslot'], 'ds/e1-{pcm}/{timeslot}').default(MC_NAMES.circuit),
    ephemeral: patternWith(['n'], 'rtp/{n}').default(MC_NAMES.ephemeral),
  })
  .refine(
    (patterns) => {
      const naming = new Naming(patterns);
      return ['TDM_1/1', 'Ephemeral_1'].every((name) => naming.read(naming.write(name)) === name);
    },
    { path: ['ephemeral'], error: 'expected names that no circuit can have' },
  );

export const gatewayCount = wholeNumber(1, MAX_GATEWAYS);
export const protocolVersion = wholeNumber(MIN_VERSION, MAX_VERSION);
export const groupCount = wholeNumber(1, MAX_GROUPS);
export const firstGroup = wholeNumber(0, 16_000_000);
export const trunkType = oneOf(['E1', 'T1']);
export const vendorProfile = quantity(
  'a name and a version, like threegbicsn/2',
  (value) => /^[a-z]\w{0,63}\/\d\d?$/i.exec(value)?.[0],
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

const reasons = Object.fromEntries(
  procedureNames(({ side, change }) => side === 'mgw' && change).map((name) => [name, wholeNumber(0, 9999).optional()]),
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
  timeStamp: yesOrNo.default(false),
  rootOctets: oneOf([4, 8]).default(4),
  reasons: section(z.strictObject(reasons as Record<ServiceChange, z.ZodOptional<z.ZodType<number>>>)),
  trunks: section(
    z.strictObject({
      type: trunkType.default('E1'),
      first: firstGroup.default(1),
      count: groupCount.default(32),
    }),
  ),
  realms: listOf(realm, 'realms').min(1, 'expected at least one realm').max(64).prefault([{}]),
  atmTerminations: wholeNumber(0, 100_000).default(2000),
  bearerSetup: durationOrZero.default(20),
  unknownPackages: oneOf(['reject', 'ignore']).default('reject'),
  answer: section(z.strictObject(impairmentKeys)),
});
