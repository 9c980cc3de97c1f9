// The target chooses ids inside its requests, such as a call's circuit and the id of an Events descriptor. A gateway
// repeats them, and in a replay the target chooses others.
import type { Codec } from '../../h248/codec.js';
import { EncodeError } from '../../h248/errors.js';
import { isSpecificContext, type Message } from '../../h248/model/message.js';
import { isRoot } from '../../h248/model/termination-id.js';
import { decoded } from '../decoded.js';

type Part = Record<string, unknown>;
type Kind = 'contextId' | 'requestId' | 'termination';

const KINDS = new Map<string, Kind>([
  ['contextId', 'contextId'],
  ['requestId', 'requestId'],
  ['termination', 'termination'],
  ['terminations', 'termination'],
]);

const isPart = (value: unknown): value is Part =>
  typeof value === 'object' && value !== null && !(value instanceof Uint8Array);

/** ROOT, wildcards and the reserved contexts mean the same in every run. */
function isChosen(kind: Kind, id: unknown): boolean {
  if (kind === 'termination') return typeof id === 'string' && !isRoot(id) && !/[*$]/.test(id);
  return typeof id === 'number' && (kind === 'requestId' || isSpecificContext(id));
}

/** One gateway's stored ids, and those that have taken their place. */
export class ChosenIds {
  private readonly fresh = new Map<string, unknown>();

  constructor(private readonly codec: Codec) {}

  clear(): void {
    this.fresh.clear();
  }

  /** Compares a stored request of the target's with the one that has come in its place. */
  learn(stored: Uint8Array, fresh: Uint8Array): void {
    this.compare(decoded(this.codec, stored)?.transactions, decoded(this.codec, fresh)?.transactions, undefined);
  }

  /** A message whose fault is in its syntax would lose it by being encoded again, so that one stays as it is. */
  apply(bytes: Uint8Array): Uint8Array {
    const message = this.fresh.size > 0 ? decoded(this.codec, bytes) : undefined;
    try {
      if (!message || Buffer.compare(this.codec.encode(message), bytes) !== 0) return bytes;
      return this.codec.encode(this.replaced(message, undefined) as Message);
    } catch (error) {
      if (error instanceof EncodeError) return bytes;
      throw error;
    }
  }

  private compare(stored: unknown, fresh: unknown, kind: Kind | undefined): void {
    if (isPart(stored) && isPart(fresh)) {
      for (const key of Object.keys(stored))
        this.compare(stored[key], fresh[key], Array.isArray(stored) ? kind : KINDS.get(key));
    } else if (kind && isChosen(kind, stored) && isChosen(kind, fresh)) {
      const key = `${kind} ${String(stored)}`;
      if (stored === fresh) this.fresh.delete(key);
      else this.fresh.set(key, fresh);
    }
  }

  private replaced(value: unknown, kind: Kind | undefined): unknown {
    if (Array.isArray(value)) return value.map((each) => this.replaced(each, kind));
    if (!isPart(value)) return (kind && this.fresh.get(`${kind} ${String(value)}`)) ?? value;
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, this.replaced(each, KINDS.get(key))]));
  }
}
