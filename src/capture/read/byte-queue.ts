export const NO_BYTES: Buffer = Buffer.alloc(0);

/** A copy with memory of its own. A view, or a pooled copy, would keep far more than itself alive. */
export function detached(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}

/** The unread part of a stream, in one piece. Nothing is overwritten, so views of it stay valid. */
export class ByteQueue {
  bytes = NO_BYTES;
  private store = NO_BYTES;
  private end = 0;

  /** The memory that it holds. */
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

  /** Lets go of the chunk that was pushed, before a wait that may be long. */
  detach(): void {
    if (this.bytes.length > 0 && this.store.length === 0) this.moveTo(this.bytes.length);
  }

  private moveTo(size: number): void {
    this.store = Buffer.allocUnsafeSlow(size);
    this.end = this.bytes.copy(this.store);
    this.bytes = this.store.subarray(0, this.end);
  }
}
