import type { ThreadUsage } from '../drivers/driver.js';

/** Each entry counts this many extra bytes, which also limits the number of small ones. */
const OVERHEAD = 200;
/** The limit for all the queues of a thread together. */
const MAX_THREAD_BYTES = 64 * 1024 * 1024;

interface Node<Entry> {
  readonly entry: Entry;
  readonly cost: number;
  next: Node<Entry> | undefined;
}

/** A FIFO of messages, with a limit in bytes. */
export class SendQueue<Entry extends { bytes: Uint8Array }> {
  private head: Node<Entry> | undefined = undefined;
  private tail: Node<Entry> | undefined = undefined;
  private bytes = 0;

  constructor(
    private readonly limit: number,
    private readonly usage: ThreadUsage,
  ) {}

  get first(): Entry | undefined {
    return this.head?.entry;
  }

  /** An empty queue accepts any one message, because the rest of a half-sent message must follow. */
  hasRoomFor(length: number): boolean {
    const cost = length + OVERHEAD;
    return !this.head || (this.bytes + cost <= this.limit && this.usage.queuedBytes + cost <= MAX_THREAD_BYTES);
  }

  push(entry: Entry): void {
    const node = { entry, cost: entry.bytes.length + OVERHEAD, next: undefined };
    if (this.tail) this.tail.next = node;
    else this.head = node;
    this.tail = node;
    this.bytes += node.cost;
    this.usage.queuedBytes += node.cost;
  }

  shift(): Entry | undefined {
    const { head } = this;
    if (!head) return undefined;
    this.head = head.next;
    if (!this.head) this.tail = undefined;
    this.bytes -= head.cost;
    this.usage.queuedBytes -= head.cost;
    return head.entry;
  }

  clear(): void {
    while (this.shift());
  }
}
