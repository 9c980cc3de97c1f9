import { detached } from './byte-queue.js';
import type { Packet } from './ip.js';
import { BoundedTable, fingerprint, insertSorted, OVERHEAD_BYTES, RecentSet, type Entry } from './tables.js';

const BUDGET_BYTES = 16 * 2 ** 20;
/** After this an id belongs to another datagram (RFC 8200 4.5). */
const LIFETIME_SECONDS = 60;
/** A whole datagram in fragments of the least size. */
const MAX_PIECES = 8192;

interface Piece {
  readonly offset: number;
  readonly bytes: Buffer;
}

/** `packet` holds what there is from the datagram's start, which may be nothing. */
export type OnIncomplete = (packet: Packet) => void;

class Datagram implements Entry {
  weight = 0;
  /** Fragments that were captured twice leave a remainder, which is no loss. */
  hasNews = false;
  private readonly pieces: Piece[] = [];
  private held = 0;
  private size = Infinity;

  constructor(
    private first: Packet,
    private readonly onIncomplete: OnIncomplete,
  ) {}

  /** False if the fragment must be of another datagram with the same id. */
  accepts({ frame, bytes, size }: Packet, offset: number, isLast: boolean): boolean {
    const age = (frame.time?.seconds ?? NaN) - (this.first.frame.time?.seconds ?? NaN);
    if (Math.abs(age) > LIFETIME_SECONDS || this.pieces.length >= MAX_PIECES) return false;
    if (this.size < Infinity && (isLast ? offset + size !== this.size : offset + size > this.size)) return false;
    const twin = this.pieces.findLast((piece) => piece.offset === offset);
    return twin?.bytes.length !== bytes.length || twin.bytes.equals(bytes);
  }

  /** Gives the whole once it is there. */
  add(packet: Packet, offset: number, isLast: boolean): Packet | undefined {
    const bytes = detached(packet.bytes);
    insertSorted(this.pieces, { offset, bytes });
    this.held += bytes.length;
    this.weight += bytes.length + OVERHEAD_BYTES;
    if (isLast) this.size = offset + packet.size;
    // In IPv6 only the first fragment need name the protocol.
    if (offset === 0 || this.pieces.length === 1) this.first = { ...packet, bytes };
    return this.held >= this.size && this.unbroken() >= this.size ? this.joined(packet, this.size) : undefined;
  }

  close(): void {
    if (this.hasNews) this.onIncomplete(this.joined(this.first, this.unbroken()));
  }

  private unbroken(): number {
    let end = 0;
    for (const { offset, bytes } of this.pieces) {
      if (offset > end) break;
      end = Math.max(end, offset + bytes.length);
    }
    return end;
  }

  private joined({ frame }: Packet, size: number): Packet {
    const bytes = Buffer.alloc(size);
    for (const piece of this.pieces) if (piece.offset < size) piece.bytes.copy(bytes, piece.offset);
    return { ...this.first, frame, bytes, size, fragment: undefined };
  }
}

/** Joins the fragments of IPv4 and IPv6, in whatever order and however often they come. */
export class IpFragments {
  private readonly datagrams = new BoundedTable<Datagram>(BUDGET_BYTES);
  private readonly seen = new RecentSet<number>(16_384);

  constructor(private readonly onIncomplete: OnIncomplete) {}

  add(packet: Packet): Packet | undefined {
    const { id, offset, isLast } = packet.fragment!;
    const key = `${packet.from}${packet.to}${id} ${packet.from.length === 4 ? packet.protocol : ''}`;
    if (this.datagrams.get(key)?.accepts(packet, offset, isLast) === false) this.datagrams.close(key);
    const datagram = this.datagrams.get(key) ?? new Datagram(packet, this.onIncomplete);
    if (!this.seen.add(fingerprint(key, offset, packet.bytes))) datagram.hasNews = true;
    const whole = datagram.add(packet, offset, isLast);
    if (whole) this.datagrams.forget(key);
    else this.datagrams.keep(key, datagram);
    return whole;
  }

  end(): void {
    this.datagrams.closeAll();
  }
}
