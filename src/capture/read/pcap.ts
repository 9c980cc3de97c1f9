import { formatCount } from '../../support/format.js';
import { Container, MAX_FRAME_BYTES } from './container.js';

const FILE_HEADER_BYTES = 24;
const YEAR_SECONDS = 365 * 86_400;

interface Variant {
  readonly ticksPerSecond: number;
  readonly recordHeaderBytes: number;
}

const MICROSECONDS: Variant = { ticksPerSecond: 1e6, recordHeaderBytes: 16 };
const VARIANTS = new Map<number, Variant>([
  [0xa1b2c3d4, MICROSECONDS],
  [0xa1b23c4d, { ticksPerSecond: 1e9, recordHeaderBytes: 16 }],
  // The "modified" format of some Linux builds of tcpdump.
  [0xa1b2cd34, { ticksPerSecond: 1e6, recordHeaderBytes: 24 }],
]);

export function isPcap(bytes: Buffer): boolean {
  return bytes.length >= 4 && (VARIANTS.has(bytes.readUInt32LE(0)) || VARIANTS.has(bytes.readUInt32BE(0)));
}

export class Pcap extends Container {
  private variant = MICROSECONDS;
  private linkType = 0;
  private lastSeconds: number | undefined = undefined;

  protected read(bytes: Buffer): number | string {
    // A header may come again, where files were joined with cat.
    if (isPcap(bytes)) return this.readFileHeader(bytes);
    const { ticksPerSecond, recordHeaderBytes } = this.variant;
    if (bytes.length < recordHeaderBytes) return 0;
    const captured = this.uint32(bytes, 8);
    const wireSize = this.uint32(bytes, 12);
    const ticks = this.uint32(bytes, 4);
    const size = recordHeaderBytes + captured;
    // Some writers fill these fields in wrongly, so an odd record is accepted if another record follows it.
    const isOdd = captured > wireSize || wireSize > MAX_FRAME_BYTES || ticks >= ticksPerSecond;
    const isSound = captured <= MAX_FRAME_BYTES && captured + wireSize > 0 && (!isOdd || this.isFollowed(bytes, size));
    if (isSound === false) return `a record claims ${formatCount(captured)} bytes`;
    if (isSound === undefined || bytes.length < size) return 0;
    const seconds = (this.lastSeconds = this.uint32(bytes, 0)) + Math.floor(ticks / ticksPerSecond);
    const nanoseconds = (ticks % ticksPerSecond) * (1e9 / ticksPerSecond);
    this.frame(this.linkType, { seconds, nanoseconds }, bytes.subarray(recordHeaderBytes, size), wireSize);
    return size;
  }

  /** Records have no marker, so this needs two plausible headers in a row, or one whose frame ends the file. */
  protected startsRecord(bytes: Buffer, at: number): boolean | undefined {
    const { recordHeaderBytes } = this.variant;
    if (at + recordHeaderBytes > bytes.length) return undefined;
    if (!this.isLikely(bytes, at, this.lastSeconds)) return false;
    const next = at + recordHeaderBytes + this.uint32(bytes, at + 8);
    if (next + recordHeaderBytes <= bytes.length) return this.isLikely(bytes, next, this.uint32(bytes, at));
    return this.isAtEnd ? next <= bytes.length : undefined;
  }

  protected nameOfPart(bytes: Buffer): string {
    return isPcap(bytes) ? 'its header' : 'this frame';
  }

  /** Whether another record, or the end of the file, follows `size` bytes. Undefined if more bytes are needed. */
  private isFollowed(bytes: Buffer, size: number): boolean | undefined {
    if (bytes.length < size + this.variant.recordHeaderBytes) return this.isAtEnd ? size <= bytes.length : undefined;
    const captured = this.uint32(bytes, size + 8);
    const isSoon = Math.abs(this.uint32(bytes, size) - this.uint32(bytes, 0)) < YEAR_SECONDS;
    const isAlike = isSoon && captured > 0 && captured <= MAX_FRAME_BYTES;
    return isAlike || this.isLikely(bytes, size, undefined) || isPcap(bytes.subarray(size));
  }

  private isLikely(bytes: Buffer, at: number, nearSeconds: number | undefined): boolean {
    const captured = this.uint32(bytes, at + 8);
    const wireSize = this.uint32(bytes, at + 12);
    return (
      captured >= 20 &&
      captured <= wireSize &&
      wireSize <= MAX_FRAME_BYTES &&
      this.uint32(bytes, at + 4) < this.variant.ticksPerSecond &&
      (nearSeconds === undefined || Math.abs(this.uint32(bytes, at) - nearSeconds) < YEAR_SECONDS)
    );
  }

  private readFileHeader(bytes: Buffer): number {
    if (bytes.length < FILE_HEADER_BYTES) return 0;
    this.isLittleEndian = VARIANTS.has(bytes.readUInt32LE(0));
    this.variant = VARIANTS.get(this.uint32(bytes, 0))!;
    // The high bits give the size of an FCS, which IP's own length leaves out anyway.
    this.linkType = this.uint32(bytes, 20) & 0xffff;
    return FILE_HEADER_BYTES;
  }
}
