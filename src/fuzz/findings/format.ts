// finding.json and steps.jsonl. A finding is untrusted input, so all of it is checked, and it holds no command.
import { z } from 'zod';
import { asBuffer } from '../../h248/buffers.js';
import { ENCODINGS } from '../../h248/codec.js';
import { UINT32 } from '../../h248/limits.js';
import { TRANSPORTS } from '../../net/transport.js';
import { PROBE_GATEWAYS, RESOURCES } from '../../profile/schema/fuzz.js';
import { protocolVersion } from '../../profile/schema/gateways.js';
import { mid } from '../../profile/schema/profile.js';
import { FINDING_KINDS, FINDING_STATUSES } from '../../results/log/fuzz-records.js';
import { NO_BYTES, STEP_KINDS, STEP_ROLES, type Answered, type FuzzStep } from '../step.js';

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
  /** Two findings with the same signature are the same fault. */
  signature: z.string().optional(),
  /** The same without line numbers, so that a fault is still known after the code around it has changed. */
  looseSignature: z.string().optional(),
  /** The steps use up this resource when they are repeated. */
  resource: z.enum(RESOURCES).optional(),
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

const request = z
  .object({ id, procedure: z.string(), at: z.number(), base64: z.base64().optional() })
  .transform(({ base64, ...rest }): Answered => ({
    ...rest,
    bytes: base64 ? Buffer.from(base64, 'base64') : undefined,
  }));
const offset = z.int().min(-1000).max(1000);
const borrowed = z.object({
  midOf: gateway.optional(),
  sources: z.array(z.object({ gateway, request })).max(16).optional(),
  offsets: z
    .object({ transactionId: offset, contextId: offset, requestId: offset, termination: offset })
    .partial()
    .optional(),
});

export const stepSchema = z
  .object({
    at: z.number(),
    gateway,
    role: z.enum(STEP_ROLES),
    kind: z.enum(STEP_KINDS),
    name: z.string(),
    number: z.number(),
    id: id.optional(),
    answers: request.optional(),
    borrowed: borrowed.optional(),
    wasAnswered: z.boolean(),
    base64: z.base64(),
  })
  .transform(({ wasAnswered, base64, ...step }): FuzzStep => ({
    ...step,
    bytes: Buffer.from(base64, 'base64'),
    reply: wasAnswered ? NO_BYTES : undefined,
  }));

const base64Of = (bytes: Uint8Array): string => asBuffer(bytes).toString('base64');

export function stepLine(
  { at, gateway, role, kind, name, number, id, answers, borrowed, reply, bytes }: FuzzStep,
  start: number,
): string {
  const since = (time: number): number => Math.round(1000 * (time - start)) / 1000;
  const stored = ({ id, procedure, at, bytes }: Answered): z.input<typeof request> => ({
    id,
    procedure,
    at: since(at),
    base64: bytes && base64Of(bytes),
  });
  const line: z.input<typeof stepSchema> = {
    at: since(at),
    gateway,
    role,
    kind,
    name,
    number,
    id,
    answers: answers && stored(answers),
    borrowed: borrowed && {
      ...borrowed,
      sources: borrowed.sources?.map(({ gateway, request }) => ({ gateway, request: stored(request) })),
    },
    wasAnswered: reply !== undefined,
    base64: base64Of(bytes),
  };
  return `${JSON.stringify(line)}\n`;
}
