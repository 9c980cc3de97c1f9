// The mix, templates and incidents of a profile.
import { z } from 'zod';
import { codecsWith } from '../../h248/codecs.js';
import { EncodeError } from '../../h248/errors.js';
import { UINT32 } from '../../h248/limits.js';
import { BUILT_IN_VARIABLES, samplesOf, variablesIn, type Template } from '../../mc/template.js';
import { GATEWAY_INCIDENTS, type GatewayIncident, type GatewayIncidentKind } from '../../mgw/incidents.js';
import { STIMULI } from '../../mgw/stimuli.js';
import { MSC_INCIDENTS, type MscIncident } from '../../msc/calls/traffic.js';
import { MSC_STIMULI } from '../../msc/stimuli.js';
import { didYouMean } from '../../support/suggest.js';
import { groupCount } from './gateways.js';
import type { Problem } from './problem.js';
import type { Profile } from './profile.js';
import { duration, durationOrZero, oneOf, share, text, weight, wholeNumber } from './quantities.js';
import { errorCode } from './thresholds.js';

const GATEWAY_KINDS = Object.keys(GATEWAY_INCIDENTS) as GatewayIncidentKind[];
const MIN_EVERY_MS = 100;
const MAPPING = { error: 'expected keys with values' };

export const mixSchema = z.record(z.string(), weight, MAPPING);

export const incidentSchema = z
  .strictObject({
    kind: oneOf([...GATEWAY_KINDS, ...MSC_INCIDENTS]),
    at: durationOrZero,
    for: durationOrZero.default(0),
    every: duration.optional(),
    share: share.default(1),
    method: oneOf(['graceful', 'forced']).optional(),
    trunks: groupCount.default(1),
  })
  .refine(({ every = Infinity, for: length }) => every > length && every >= MIN_EVERY_MS, {
    path: ['every'],
    error: `expected a time longer than 'for', and of at least ${MIN_EVERY_MS}ms`,
  })
  .refine(({ kind, share: hit }) => hit === 1 || !isMscKind(kind), {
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

/** By name, the paths of JavaScript modules. */
export const proceduresSchema = z.record(z.string(), text, MAPPING);

function templateProblem(template: Template, { packages, encoding }: Profile): string | undefined {
  const known: string[] = [...BUILT_IN_VARIABLES, ...Object.keys(template.variables)];
  const unknown = variablesIn(template.actions).find((name) => !known.includes(name));
  if (unknown) return `there is no variable ${unknown}. There are: ${known.join(', ')}`;
  try {
    const codec = codecsWith(packages)[encoding];
    for (const actions of samplesOf(template)) codec.encodeActions(actions);
    return undefined;
  } catch (error) {
    if (error instanceof EncodeError) return error.message;
    throw error;
  }
}

/** What is wrong with these keys, given the rest of the profile. */
export function* trafficProblems(profile: Profile): Generator<Problem> {
  const { role, mix, templates, incidents } = profile;
  const builtIn = Object.keys(role === 'msc' ? MSC_STIMULI : STIMULI);
  const names = [...builtIn];
  for (const key of ['templates', 'procedures'] as const) {
    for (const name of Object.keys(profile[key])) {
      if (!/^[a-z][\w-]{0,63}$/i.test(name) || names.includes(name)) {
        const message =
          'expected a name of letters, digits, - and _ that no built-in procedure has, nor one of your own';
        yield { path: [key, name], message };
      }
      names.push(name);
    }
  }
  for (const [name, template] of Object.entries(templates)) {
    const message = templateProblem(template, profile);
    if (message) yield { path: ['templates', name, 'actions'], message };
  }
  for (const name of Object.keys(mix ?? {})) {
    if (!names.includes(name)) {
      yield {
        path: ['mix', name],
        message: `this is neither a template nor a procedure of role ${role}: ${names.join(', ')}${didYouMean(name, names)}`,
      };
    }
  }
  if (mix && !Object.values(mix).some(Boolean))
    yield { path: ['mix'], message: 'expected a procedure with a weight above 0' };
  for (const [index, incident] of incidents.entries()) {
    if (role === 'msc' && isGatewayIncident(incident)) {
      yield {
        path: ['incidents', index, 'kind'],
        message: `with role msc the gateways are real, so expected one of ${MSC_INCIDENTS.join(', ')}`,
      };
    }
  }
}

function isMscKind(kind: string): boolean {
  return (MSC_INCIDENTS as readonly string[]).includes(kind);
}

export function isMscIncident(incident: Incident): incident is Incident & MscIncident {
  return isMscKind(incident.kind);
}

export function isGatewayIncident(incident: Incident): incident is Incident & GatewayIncident {
  return !isMscIncident(incident);
}
