// Bounds the memory and the work that peers can cause in one thread, and shares both among them.
import { ErrorCode } from '../h248/error-codes.js';
import type { ErrorDescriptor } from '../h248/model/values.js';

/** The `limits` section of a profile. docs/install.md describes each key. */
export interface LimitSettings {
  readonly memory: number;
  readonly work: number;
  readonly items: number;
  readonly replyCache: number;
}

export const DEFAULT_LIMITS: LimitSettings = { memory: 100e6, work: 250_000, items: 256, replyCache: 64 * 2 ** 20 };

/** One peer may use this many times what it leaves free, which is four fifths when it is alone. */
const SHARE_OF_FREE = 4;
/** This much work in one transaction is not counted, so that ordinary requests never meet the limit. */
export const FREE_WORK = 256;
/** Copying this many bytes counts as much work as visiting one termination. */
export const BYTES_PER_WORK = 128;
/** About what a request of ours takes while it is open. */
export const OPEN_REQUEST_BYTES = 2000;

/** What one gateway, or the peer of one, has used. */
export class Account {
  bytes = 0;
  /** The work in the second that ends at `workUntil`. */
  work = 0;
  workUntil = 0;
}

/** Estimates the heap that a decoded part of a message takes. An object that occurs twice counts once. */
export function heapBytesOf(value: unknown, seen = new Set<unknown>()): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null || seen.has(value)) return 0;
  seen.add(value);
  let bytes = 48;
  for (const inner of Array.isArray(value) ? value : Object.values(value)) bytes += 8 + heapBytesOf(inner, seen);
  return bytes;
}

/** Tells whether an error is a refusal by one of these limits. */
export function isOverLimit({ text }: ErrorDescriptor): boolean {
  return text?.startsWith('limits.') === true;
}

/** Each check returns the error for the peer if the limit is reached, and has then counted that. */
export class PeerLimits {
  readonly total = new Account();
  /** This is called when half of the memory is first in use. */
  onHalfFull: (() => void) | undefined = undefined;

  constructor(
    readonly settings: LimitSettings,
    private readonly notices: { note(kind: 'limitReached', detail: string): void },
  ) {}

  /** Checks that there is room for more bytes. `what` names them for the user, like `a termination`. */
  checkMemory(account: Account, bytes: number, what: string): ErrorDescriptor | undefined {
    const free = this.settings.memory - this.total.bytes - bytes;
    return account.bytes + bytes <= SHARE_OF_FREE * free ? undefined : this.reached('memory', `no room for ${what}`);
  }

  /** Adds bytes to an account, or with a negative number gives them back. */
  charge(account: Account, bytes: number): void {
    account.bytes += bytes;
    this.total.bytes += bytes;
    if (!this.onHalfFull || 2 * this.total.bytes < this.settings.memory) return;
    this.onHalfFull();
    this.onHalfFull = undefined;
  }

  /** Charges the bytes if there is room for them. */
  take(account: Account, bytes: number, what: string): ErrorDescriptor | undefined {
    const refusal = this.checkMemory(account, bytes, what);
    if (!refusal) this.charge(account, bytes);
    return refusal;
  }

  /** Counts work if this second has room for it. One unit is about the visit of one termination. */
  spend(account: Account, work: number, what: string, now: number): ErrorDescriptor | undefined {
    const { total } = this;
    if (now >= total.workUntil) [total.work, total.workUntil] = [0, now + 1000];
    if (account.workUntil !== total.workUntil) [account.work, account.workUntil] = [0, total.workUntil];
    if (account.work + work > SHARE_OF_FREE * (this.settings.work - total.work - work))
      return this.reached('work', `no time for ${what}`);
    account.work += work;
    total.work += work;
    return undefined;
  }

  checkItems(count: number, what: string): ErrorDescriptor | undefined {
    return count <= this.settings.items ? undefined : this.reached('items', `too many ${what}`);
  }

  reached(key: keyof LimitSettings, reason: string): ErrorDescriptor {
    const text = `limits.${key} is ${this.settings[key]}: ${reason}`;
    this.notices.note('limitReached', text);
    return { code: ErrorCode.outOfResources, text };
  }
}
