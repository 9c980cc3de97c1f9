// finding.json and steps.jsonl. A finding is untrusted input, so all of it is checked, and it holds no command.
import { z } from 'zod';
import { asBuffer } from '../../h248/buffers.js';
import { ENCODINGS } from '../../h248/codec.js';
import { UINT32 } from '../../h248/limits.js';
import { TRANSPORTS } from '../../net/transport.js';
import { PROBE_GATEWAYS } from '../../profile/schema/fuzz.js';
import { protocolVersion } from '../../profile/schema/gateways.js';
import { mid } from '../../profile/schema/profile.js';
import { FINDING_KINDS, FINDING_STATUSES } from '../../results/log/fuzz-records.js';
import { NO_BYTES, STEP_KINDS, STEP_ROLES, type FuzzStep } from '../step.js';

export const FINDING_FORMAT_VERSION = 1;
export const FINDING_FILE = 'finding.json';
export const STEPS_FILE = 'steps.jsonl';

const id = z.int().min(0).max(UINT32);
const gateway = z
  .int()
  .min(PROBE_GATEWAYS.length + 1)
  .max(1000);
const milliseconds = z.number().min(0).max(3_600_000);

export const findingSchema = z.object({
  formatVersion: z.literal(FINDING_FORMAT_VERSION),
  toolVersion: z.string(),
  kind: z.enum(FINDING_KINDS),
  status: z.enum(FINDING_STATUSES),
  description: z.string(),
  case: z.object({ name: z.string(), number: z.number() }).nullable(),
  seed: z.number(),
  encoding: z.enum(ENCODINGS),
  transport: z.enum(TRANSPORTS),
  /** A replay uses these, unless it is given a profile. */
  settings: z.object({
    mid: z.string(),
    version: protocolVersion,
    profile: z.string().regex(/^(?:[a-z]\w{0,63}\/\d\d?|none)$/i),
    rootOctets: z.literal([4, 8]),
    hangAfter: z.number().min(1),
    slowdown: z.number().min(1),
  }),
  lingerMs: milliseconds,
  steps: z.int().min(0),
  gateways: z.array(z.object({ number: gateway, mid })),
});

export type FindingFile = z.input<typeof findingSchema>;
export type FindingHead = z.output<typeof findingSchema>;

export const stepSchema = z
  .object({
    at: z.number(),
    gateway,
    role: z.enum(STEP_ROLES),
    kind: z.enum(STEP_KINDS),
    name: z.string(),
    number: z.number(),
    id: id.optional(),
    answers: z.object({ id, procedure: z.string(), at: z.number(), base64: z.base64().optional() }).optional(),
    wasAnswered: z.boolean(),
    base64: z.base64(),
  })
  .transform(({ wasAnswered, base64, answers, ...step }): FuzzStep => ({
    ...step,
    answers: answers && { ...answers, bytes: answers.base64 ? Buffer.from(answers.base64, 'base64') : undefined },
    bytes: Buffer.from(base64, 'base64'),
    reply: wasAnswered ? NO_BYTES : undefined,
  }));

const base64Of = (bytes: Uint8Array): string => asBuffer(bytes).toString('base64');

export function stepLine(
  { at, gateway, role, kind, name, number, id, answers, reply, bytes }: FuzzStep,
  start: number,
): string {
  const since = (time: number): number => Math.round(1000 * (time - start)) / 1000;
  const line: z.input<typeof stepSchema> = {
    at: since(at),
    gateway,
    role,
    kind,
    name,
    number,
    id,
    answers: answers && {
      id: answers.id,
      procedure: answers.procedure,
      at: since(answers.at),
      base64: answers.bytes && base64Of(answers.bytes),
    },
    wasAnswered: reply !== undefined,
    base64: base64Of(bytes),
  };
  return `${JSON.stringify(line)}\n`;
}
