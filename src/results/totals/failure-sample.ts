// The failures that a run keeps with their messages.
import { encodingOf, type Codecs } from '../../h248/codecs.js';
import { DecodeError, EncodeError } from '../../h248/errors.js';
import type { Message } from '../../h248/model/message.js';
import { codecsFor } from '../../profile/plan/link-plan.js';
import type { Plan } from '../../profile/plan/plan.js';
import { entryOf } from '../../support/maps.js';
import {
  IN_RECOVERY_GROUP,
  SLOWEST_KEPT,
  type FailureKind,
  type FailureRecord,
  type WireMessage,
} from '../log/records.js';

/** One entry of `failures` in summary.json. docs/results.md describes each field. */
export interface SampledFailure {
  atSeconds: number;
  mid: string;
  transactionId: number | null;
  procedure: string | null;
  kind: FailureKind;
  reason: string;
  errorCode: number | null;
  latencyMs: number | null;
  /** The failure came while the target was recovering from an incident, so it does not count against the target. */
  inRecovery: boolean;
  request: string | null;
  reply: string | null;
  /** The gateway's messages around the failure, in compact text. */
  flow: { atSeconds: number; from: Role; text: string }[];
}

type Role = Plan['role'];

const MAX_GROUPS = 100;
const PER_GROUP = 10;
/** Many groups share about this many places, but each keeps at least its first failure. */
const PLACES = 60;

/** Removes the failure that leaves the smallest gap in time. The first stays, and so does the last if two may. */
function thin(group: FailureRecord[]): void {
  const gaps = group.slice(2).map(({ atMs }, index) => atMs - group[index]!.atMs);
  group.splice(gaps.length > 0 ? gaps.indexOf(Math.min(...gaps)) + 1 : 1, 1);
}

/** Joins the workers' samples into one of a bounded size, in which each group is spread over its time. */
export class FailureSample {
  private readonly groups = new Map<string, FailureRecord[]>();
  private slowest: FailureRecord[] = [];

  add(failure: FailureRecord): void {
    if (failure.kind === 'slow') {
      this.slowest = [...this.slowest, failure].sort((a, b) => b.latencyMs! - a.latencyMs!).slice(0, SLOWEST_KEPT);
      return;
    }
    const key = this.groups.size < MAX_GROUPS || this.groups.has(failure.group) ? failure.group : failure.kind;
    const group = entryOf(this.groups, key, () => []);
    group.splice(group.findLastIndex(({ atMs }) => atMs <= failure.atMs) + 1, 0, failure);
    if (group.length > PER_GROUP) thin(group);
  }

  /** Gives the sample in the order of time. */
  records(): FailureRecord[] {
    const quota = Math.max(1, Math.floor(PLACES / this.groups.size));
    const kept = [...this.groups.values()].flatMap(([...group]) => {
      while (group.length > quota) thin(group);
      return group;
    });
    return [...kept, ...this.slowest].sort((a, b) => a.atMs - b.atMs);
  }
}

/** Decodes a message in any encoding. Gives undefined if it is damaged or was cut off. */
export function readable(bytes: Uint8Array, codecs: Codecs): Message | undefined {
  try {
    return codecs[encodingOf(bytes)].decode(bytes);
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

/** An error's text in BER may have characters that the text encoding cannot quote. They are replaced, in place. */
function makeErrorsQuotable(node: unknown): void {
  if (typeof node !== 'object' || node === null || node instanceof Uint8Array) return;
  if ('code' in node && 'text' in node && typeof node.text === 'string')
    node.text = node.text.replaceAll('"', "'").replace(/[^ -~]/g, '?');
  Object.values(node).forEach(makeErrorsQuotable);
}

/** Shows a message as text. One that has no such form is shown as it came, which for BER is in hex. */
export function messageText(bytes: Uint8Array, codecs: Codecs, form: 'text' | 'compact'): string {
  const message = readable(bytes, codecs);
  if (encodingOf(bytes) === 'ber') makeErrorsQuotable(message);
  try {
    if (message) return codecs[form].encode(message).toString('latin1').replaceAll('\r\n', '\n').trimEnd();
  } catch (error) {
    if (!(error instanceof EncodeError)) throw error;
  }
  const octets = Buffer.from(bytes);
  const isText = encodingOf(bytes) !== 'ber' && /^[\t-\r -~]{0,16}$/.test(octets.toString('latin1', 0, 16));
  return octets.toString(isText ? 'latin1' : 'hex');
}

/** Tells which side sent a message of a run in which mcstorm played `role`. */
export function senderOf({ isSent }: WireMessage, role: Role): Role {
  return isSent === (role === 'mgw') ? 'mgw' : 'msc';
}

export function failuresIn(sample: FailureSample, plan: Plan): SampledFailure[] {
  const records = sample.records();
  if (records.length === 0) return [];
  const codecs = codecsFor(plan);
  const seconds = (milliseconds: number): number => Math.round(1000 * milliseconds) / 1e6;
  return records.map(({ atMs, mid, transactionId, procedure, kind, reason, errorCode, latencyMs, group, messages }) => {
    const text = (wanted: WireMessage['part']): string | null => {
      const message = messages.find(({ part }) => part === wanted);
      return message ? messageText(message.bytes, codecs, 'text') : null;
    };
    return {
      atSeconds: Math.round(atMs) / 1000,
      mid,
      transactionId: transactionId ?? null,
      procedure: procedure || null,
      kind,
      reason,
      errorCode: errorCode ?? null,
      latencyMs: latencyMs === undefined ? null : Math.round(1000 * latencyMs) / 1000,
      inRecovery: group.endsWith(IN_RECOVERY_GROUP),
      request: text('request'),
      reply: text('reply'),
      flow: messages.map((message) => ({
        atSeconds: seconds(message.atMs),
        from: senderOf(message, plan.role),
        text: messageText(message.bytes, codecs, 'compact'),
      })),
    };
  });
}
