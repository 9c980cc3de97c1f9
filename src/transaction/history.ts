// Keeps the latest messages of one thread, so that a failure can be shown with what came before it.
import type { Address } from '../support/address.js';

/** A node of ours. Its messages form a chain through the history, from the latest backwards. */
export interface HistoryNode {
  /** The position of the node's latest message, or 0 if it has none. */
  latestMessage: number;
}

export interface PastMessage {
  readonly position: number;
  readonly at: number;
  readonly isSent: boolean;
  readonly bytes: Uint8Array;
}

/** An entry is this header, and then the message. */
const enum Field {
  previous = 0,
  at = 8,
  peer = 16,
  size = 20,
  isSent = 22,
  bytes = 23,
}

/** A longer message is cut off. */
const MAX_KEPT_BYTES = 16_384;
const BYTES_PER_GATEWAY = 1024;
/** The ring is no larger than it has to be, because it displaces the gateways' state from the CPU's cache. */
const RING_BYTES = { min: 1 << 18, max: 1 << 24 };
/** A search for one peer's messages looks at no more entries than this. */
const MAX_STEPS = 4000;

function hashOf({ ip, port, pointCode = 0 }: Address): number {
  let hash = port ^ (pointCode << 16);
  for (let at = 0; at < ip.length; at++) hash = Math.imul(hash ^ ip.charCodeAt(at), 0x01000193);
  return hash;
}

/** A ring of messages. A position counts all bytes ever written, so it also tells whether an entry is overwritten. */
export class MessageHistory {
  /** The time that the next message gets. The host keeps it up to date, since reading a clock would cost too much. */
  now = 0;
  /** The same for a received message, which may have waited in its socket. */
  arrivedAt = 0;
  private readonly ring: Uint8Array;
  private readonly view: DataView;
  private lapStart: number;
  private offset = 0;

  /** With `isByPeer`, one node talks to all the gateways, and their addresses tell the dialogues apart. */
  constructor(
    gateways: number,
    private readonly isByPeer: boolean,
  ) {
    this.lapStart = Math.min(RING_BYTES.max, Math.max(RING_BYTES.min, gateways * BYTES_PER_GATEWAY));
    this.ring = new Uint8Array(this.lapStart).fill(0);
    this.view = new DataView(this.ring.buffer);
  }

  add(node: HistoryNode, peer: Address, isSent: boolean, whole: Uint8Array): void {
    const { ring, view } = this;
    const bytes = whole.length > MAX_KEPT_BYTES ? whole.subarray(0, MAX_KEPT_BYTES) : whole;
    if (this.offset + Field.bytes + bytes.length > ring.length) {
      this.lapStart += ring.length;
      this.offset = 0;
    }
    const { offset } = this;
    view.setFloat64(offset + Field.previous, node.latestMessage, true);
    view.setFloat64(offset + Field.at, isSent ? this.now : this.arrivedAt, true);
    view.setInt32(offset + Field.peer, this.isByPeer ? hashOf(peer) : 0, true);
    view.setUint16(offset + Field.size, bytes.length, true);
    ring[offset + Field.isSent] = isSent ? 1 : 0;
    ring.set(bytes, offset + Field.bytes);
    node.latestMessage = this.lapStart + offset;
    this.offset = offset + Field.bytes + bytes.length;
  }

  /** Copies up to `count` messages of one dialogue, oldest first. They end at position `last`, and lie after `after`. */
  upTo(last: number, peer: Address, count: number, after = 0): PastMessage[] {
    const { ring, view } = this;
    const oldest = Math.max(after + 1, this.lapStart + this.offset - ring.length);
    const wanted = this.isByPeer ? hashOf(peer) : 0;
    const found: PastMessage[] = [];
    for (let position = last, steps = 0; position >= oldest && found.length < count && steps < MAX_STEPS; steps++) {
      const offset = position % ring.length;
      const start = offset + Field.bytes;
      if (view.getInt32(offset + Field.peer, true) === wanted) {
        const bytes = ring.slice(start, start + view.getUint16(offset + Field.size, true));
        const at = view.getFloat64(offset + Field.at, true);
        found.push({ position, at, isSent: ring[offset + Field.isSent] === 1, bytes });
      }
      position = view.getFloat64(offset + Field.previous, true);
    }
    return found.reverse();
  }
}
