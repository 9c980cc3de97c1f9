// The tables and buffers in which the reader keeps data between frames. Each table has a fixed budget.

/** The approximate size of an object with a buffer, apart from its contents. */
export const OVERHEAD_BYTES = 400;

export interface TableEntry {
  /** Its size in bytes. */
  readonly weight: number;
  /** Delivers or reports what the entry holds, before it is evicted. */
  close(): void;
}

interface Slot<Value> {
  readonly value: Value;
  weight: number;
  usedAt: number;
}

/** A table that evicts its least recently used entries when it is over budget. */
export class BoundedTable<Value extends TableEntry> {
  private readonly slots = new Map<string, Slot<Value>>();
  private weight = 0;
  private uses = 0;

  constructor(private readonly budget: number) {}

  get(key: string): Value | undefined {
    return this.slots.get(key)?.value;
  }

  /** Call this again whenever the entry's weight has changed. */
  keep(key: string, value: Value): void {
    let slot = this.slots.get(key);
    if (!slot) this.slots.set(key, (slot = { value, weight: 0, usedAt: 0 }));
    const weight = value.weight + OVERHEAD_BYTES;
    this.weight += weight - slot.weight;
    slot.weight = weight;
    slot.usedAt = this.uses++;
    // Evicting a quarter at a time keeps the sorting rare.
    if (this.weight > this.budget) this.shrinkTo(0.75 * this.budget);
  }

  forget(key: string): void {
    this.weight -= this.slots.get(key)?.weight ?? 0;
    this.slots.delete(key);
  }

  close(key: string): void {
    this.get(key)?.close();
    this.forget(key);
  }

  closeAll(): void {
    this.shrinkTo(0);
  }

  private shrinkTo(weight: number): void {
    for (const [key] of [...this.slots].sort(([, a], [, b]) => a.usedAt - b.usedAt)) {
      if (this.weight <= weight) return;
      this.close(key);
    }
  }
}

/** Remembers at least the last `size` keys that were added, and at most twice as many. */
export class RecentSet<Key> {
  private young = new Set<Key>();
  private old = new Set<Key>();

  constructor(private readonly size: number) {}

  has(key: Key): boolean {
    return this.young.has(key) || this.old.has(key);
  }

  /** Returns whether the key was there already. */
  add(key: Key): boolean {
    if (this.young.has(key)) return true;
    const wasThere = this.old.has(key);
    if (this.young.size >= this.size) [this.old, this.young] = [this.young, new Set()];
    this.young.add(key);
    return wasThere;
  }
}

/** Returns a 53-bit hash for detecting duplicate pieces of a flow. */
export function fingerprint(flow: string, position: number, bytes: Buffer): number {
  let high = position | 0;
  let low = ~position;
  const { length } = flow;
  for (let at = 0, end = length + bytes.length; at < end; at++) {
    const code = at < length ? flow.charCodeAt(at) : bytes[at - length]!;
    high = Math.imul(high ^ (high >>> 15), 0x9e3779b1) + code;
    low = Math.imul(low ^ (low >>> 13), 0x85ebca6b) ^ code;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

/** Adds a piece to a list that is sorted by offset, after any with the same offset. */
export function insertSorted<Piece extends { readonly offset: number }>(pieces: Piece[], piece: Piece): void {
  pieces.splice(pieces.findLastIndex(({ offset }) => offset <= piece.offset) + 1, 0, piece);
}

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** Returns a copy with its own memory. A view or a pooled copy would keep a much larger buffer alive. */
export function detached(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

/** The unread part of a stream, as one buffer. Nothing is overwritten, so views of it stay valid. */
export class ByteQueue {
  bytes = NO_BYTES;
  private store = NO_BYTES;
  private end = 0;

  get weight(): number {
    return this.store.length;
  }

  push(chunk: Buffer): void {
    if (chunk.length === 0) return;
    const { length } = this.bytes;
    if (length === 0) {
      this.bytes = chunk;
      return;
    }
    if (this.end + chunk.length > this.store.length) this.moveTo(2 * length + chunk.length);
    this.end += chunk.copy(this.store, this.end);
    this.bytes = this.store.subarray(this.end - chunk.length - length, this.end);
  }

  drop(count: number): void {
    if (count < this.bytes.length) {
      this.bytes = this.bytes.subarray(count);
    } else {
      this.bytes = this.store = NO_BYTES;
      this.end = 0;
    }
  }

  /** Copies the unread bytes out of the pushed chunk, so that a long wait does not keep the chunk alive. */
  detach(): void {
    if (this.bytes.length > 0 && this.store.length === 0) this.moveTo(this.bytes.length);
  }

  private moveTo(size: number): void {
    this.store = Buffer.allocUnsafeSlow(size);
    this.end = this.bytes.copy(this.store);
    this.bytes = this.store.subarray(0, this.end);
  }
}
