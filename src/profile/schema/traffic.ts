// The mix, templates and incidents of a profile.
import { z } from 'zod';
import { UINT32 } from '../../h248/limits.js';
import { GATEWAY_INCIDENTS, type GatewayIncidentKind } from '../../mgw/incidents.js';
import { MSC_INCIDENTS } from '../../msc/calls/traffic.js';
import { shellCommand } from './fuzz.js';
import { groupCount } from './gateways.js';
import { duration, durationOrZero, oneOf, share, text, weight, wholeNumber } from './quantities.js';
import { errorCode } from './thresholds.js';

const GATEWAY_KINDS = Object.keys(GATEWAY_INCIDENTS) as GatewayIncidentKind[];
const MIN_EVERY_MS = 100;
const MAPPING = { error: 'expected keys with values' };

export const mixSchema = z.record(z.string(), weight, MAPPING);

export const incidentSchema = z
  .strictObject({
    kind: oneOf([...GATEWAY_KINDS, 'congestion', ...MSC_INCIDENTS, 'command']),
    command: shellCommand.optional(),
    at: durationOrZero,
    for: durationOrZero.default(0),
    every: duration.optional(),
    share: share.default(1),
    method: oneOf(['graceful', 'forced']).optional(),
    trunks: groupCount.default(1),
    reduction: share.optional(),
  })
  .refine(({ kind, reduction }) => reduction === undefined || (kind === 'congestion' && reduction >= 0.01), {
    path: ['reduction'],
    error: "expected at least 1%, in an incident of kind 'congestion'",
  })
  .refine(({ kind, for: length }) => kind !== 'congestion' || length > 0, {
    path: ['for'],
    error: 'expected how long the congestion lasts',
  })
  .refine(({ every = Infinity, for: length }) => every > length && every >= MIN_EVERY_MS, {
    path: ['every'],
    error: `expected a time longer than 'for', and of at least ${MIN_EVERY_MS}ms`,
  })
  .refine(({ kind, command }) => (kind === 'command') === (command !== undefined), {
    path: ['command'],
    error: "an incident of kind 'command' needs a shell command here, and no other kind takes one",
  })
  .refine(({ kind, share: hit }) => hit === 1 || kind === 'congestion' || Object.hasOwn(GATEWAY_INCIDENTS, kind), {
    path: ['share'],
    error: "expected 100%: an MSC Server's incident hits every gateway",
  });

export type Incident = z.output<typeof incidentSchema>;

const range = z
  .strictObject({ from: wholeNumber(0, UINT32), to: wholeNumber(0, UINT32) })
  .refine(({ from, to }) => from <= to);
const options = z.union([z.array(text).min(1), range], {
  error: 'expected a list of values, or a range with from and to',
});

export const templatesSchema = z.record(
  z.string(),
  z.strictObject({
    actions: text,
    variables: z.record(z.string(), options, MAPPING).default({}),
    expect: z
      .union([oneOf(['success', 'any']), z.array(z.union([errorCode, oneOf(['success'])])).max(100)], {
        error: 'expected success, any, or a list of error codes',
      })
      .default('success'),
  }),
  MAPPING,
);

/** Maps the name of each custom procedure to the path of its JavaScript module. */
export const proceduresSchema = z.record(z.string(), text, MAPPING);
