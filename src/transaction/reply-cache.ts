import { scramble } from '../support/random.js';

/** A record is a header, then each segment of the reply as a 2-byte length and its bytes. */
const enum Field {
  previous = 0,
  expires = 8,
  owner = 16,
  id = 20,
  size = 24,
  isAcknowledged = 28,
  segments = 29,
}

const PAGE_BYTES = 1 << 16;
const CACHE_BYTES_PER_BUCKET = 64;
const RUN_BITS = 4;

/** A block of records. The position of a record is its offset in the sequence of all pages ever used. */
class Page {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  start = 0;
  used = 0;
  /** The records from here on are not in the index yet. */
  indexed = 0;
  records = 0;
  /** When its newest record expires. */
  expires = 0;

  constructor(size: number) {
    this.bytes = new Uint8Array(size);
    this.view = new DataView(this.bytes.buffer);
  }
}

/**
 * The replies that one thread has sent lately, so that a duplicate request is answered but not executed again.
 *
 * A busy server keeps millions, and as objects they would cause garbage collections long enough to show in its
 * latency. So they lie in a queue of pages, oldest first. Each bucket of the index is a chain from its newest record
 * backwards, which ends where the pages have been let go. No record is ever deleted or moved.
 */
export class ReplyCache {
  /** Counts the replies that were dropped before LONG-TIMER because the cache was full. */
  evicted = 0;
  /** When the newest of those replies was sent. */
  lastEvictedAt = -Infinity;
  /** The bytes that the pages take. */
  size = 0;
  /** One slot for each PAGE_BYTES of positions, so a page for a long reply stands in several. */
  private readonly pages: Page[] = [];
  /** Position 0 means "none", so it is never used. */
  private oldest = PAGE_BYTES;
  private buckets: Float64Array | undefined = undefined;

  constructor(
    private readonly lifetime: number,
    private readonly maxBytes: number,
    /** Keeps a peer from choosing ids that all fall in one bucket. */
    private readonly salt: number,
  ) {}

  store(owner: number, id: number, segments: readonly Uint8Array[], now: number): void {
    let size = Field.segments;
    for (const segment of segments) size += 2 + segment.length;
    const page = this.pageWithRoom(size, now);
    const { view, bytes, used: start } = page;
    view.setFloat64(start + Field.expires, (page.expires = now + this.lifetime));
    view.setUint32(start + Field.owner, owner);
    view.setUint32(start + Field.id, id);
    view.setUint32(start + Field.size, size);
    bytes[start + Field.isAcknowledged] = 0;
    let at = start + Field.segments;
    for (const segment of segments) {
      view.setUint16(at, segment.length);
      bytes.set(segment, at + 2);
      at += 2 + segment.length;
    }
    page.used = at;
    page.records++;
  }

  /** Returns the segments of the reply, an empty list if it was acknowledged, or undefined if the request is new. */
  find(owner: number, id: number, now: number): Uint8Array[] | undefined {
    const found = this.locate(owner, id, now);
    if (!found) return undefined;
    const [{ view, bytes }, start] = found;
    const segments: Uint8Array[] = [];
    const end = bytes[start + Field.isAcknowledged] ? start : start + view.getUint32(start + Field.size);
    for (let at = start + Field.segments; at < end;) {
      const length = view.getUint16(at);
      segments.push(bytes.slice(at + 2, (at += 2 + length)));
    }
    return segments;
  }

  acknowledge(owner: number, id: number, now: number): void {
    const found = this.locate(owner, id, now);
    if (found) found[0].bytes[found[1] + Field.isAcknowledged] = 1;
  }

  /** A peer's ids mostly count up, so consecutive ids get neighbouring buckets, which share a CPU cache line. */
  private hash(owner: number, id: number): number {
    return scramble(scramble(owner ^ this.salt) ^ (id >>> RUN_BITS)) ^ (id & ((1 << RUN_BITS) - 1));
  }

  /**
   * Adds a page's new records to the index, once the page is full or a reply is looked up. The buckets do not fit
   * the CPU cache, and a batch lets the CPU fetch many of them at once.
   */
  private index(page: Page): void {
    const buckets = (this.buckets ??= new Float64Array(
      2 ** Math.ceil(Math.log2(this.maxBytes / CACHE_BYTES_PER_BUCKET)),
    ));
    const { view, start, used } = page;
    for (let at = page.indexed; at < used; at += view.getUint32(at + Field.size)) {
      const bucket = this.hash(view.getUint32(at + Field.owner), view.getUint32(at + Field.id)) & (buckets.length - 1);
      view.setFloat64(at + Field.previous, buckets[bucket]!);
      buckets[bucket] = start + at;
    }
    page.indexed = used;
  }

  private locate(owner: number, id: number, now: number): [Page, number] | undefined {
    const last = this.pages.at(-1);
    if (last) this.index(last);
    let position = this.buckets?.[this.hash(owner, id) & (this.buckets.length - 1)] ?? 0;
    while (position >= this.oldest) {
      const page = this.pages[Math.floor((position - this.oldest) / PAGE_BYTES)]!;
      const at = position - page.start;
      const { view } = page;
      if (view.getFloat64(at + Field.expires) <= now) break;
      if (view.getUint32(at + Field.id) === id && view.getUint32(at + Field.owner) === owner) return [page, at];
      position = view.getFloat64(at + Field.previous);
    }
    return undefined;
  }

  private pageWithRoom(size: number, now: number): Page {
    const last = this.pages.at(-1);
    if (last && last.used + size <= last.bytes.length) return last;
    if (last) this.index(last);
    const slots = Math.ceil(size / PAGE_BYTES);
    let spare: Page | undefined;
    for (let first = this.pages[0]; first; first = this.pages[0]) {
      if (first.expires > now && this.size + slots * PAGE_BYTES <= this.maxBytes) break;
      if (first.expires > now) {
        this.evicted += first.records;
        this.lastEvictedAt = first.expires - this.lifetime;
      }
      this.pages.splice(0, first.bytes.length / PAGE_BYTES);
      this.oldest += first.bytes.length;
      this.size -= first.bytes.length;
      spare = first;
    }
    const page = spare?.bytes.length === slots * PAGE_BYTES ? spare : new Page(slots * PAGE_BYTES);
    page.start = this.oldest + this.size;
    page.used = page.indexed = page.records = 0;
    for (let slot = 0; slot < slots; slot++) this.pages.push(page);
    this.size += page.bytes.length;
    return page;
  }
}
