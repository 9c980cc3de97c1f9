import { padded } from '../../net/m3ua/message.js';
import { formatCount } from '../../support/format.js';
import { Block, BYTE_ORDER_MAGIC } from '../numbers.js';
import type { Instant } from '../payload.js';
import { Container, MAX_FRAME_BYTES } from './container.js';

const MIN_BLOCK_BYTES = 12;
const MAX_INTERFACES = 65_536;
const MIN_SIZES = new Map<number, number>([
  [Block.section, 28],
  [Block.interface, 20],
  [Block.enhancedPacket, 32],
  [Block.obsoletePacket, 32],
  [Block.simplePacket, 16],
]);
/** Name resolution and decryption secrets blocks may validly be larger than any frame. */
const MAY_BE_LARGE = [4, 10];
/** Wireshark also gives frame numbers to journal entries and custom blocks. */
const NUMBERED = [9, 0xbad, 0x40000bad];

const enum Option {
  end = 0,
  timeResolution = 9,
  timeOffset = 14,
}

interface Interface {
  readonly linkType: number;
  readonly snapLength: number;
  ticksPerSecond: bigint;
  offsetSeconds: number;
}

export function isPcapng(bytes: Buffer): boolean {
  return bytes.length >= 4 && bytes.readUInt32LE(0) === Block.section;
}

/** Whether the section that starts here is little-endian, or undefined if its mark is wrong. */
function byteOrderAt(bytes: Buffer, at: number): boolean | undefined {
  if (bytes.readUInt32LE(at + 8) === BYTE_ORDER_MAGIC) return true;
  return bytes.readUInt32BE(at + 8) === BYTE_ORDER_MAGIC ? false : undefined;
}

export class Pcapng extends Container {
  private interfaces: Interface[] = [];

  protected read(bytes: Buffer): number | string {
    if (bytes.length < MIN_BLOCK_BYTES) return 0;
    const type = this.uint32(bytes, 0);
    if (type === Block.section) {
      const isLittleEndian = byteOrderAt(bytes, 0);
      if (isLittleEndian === undefined) return 'a section has no byte-order mark';
      this.isLittleEndian = isLittleEndian;
    }
    const size = this.uint32(bytes, 4);
    const claim = (): string => `a block claims ${formatCount(size)} bytes`;
    if (size % 4 !== 0 || size < (MIN_SIZES.get(type) ?? MIN_BLOCK_BYTES)) return claim();
    if (size > MAX_FRAME_BYTES) {
      if (MIN_SIZES.has(type) || (size > 128 * MAX_FRAME_BYTES && !MAY_BE_LARGE.includes(type))) return claim();
      this.toSkip = size - MIN_BLOCK_BYTES;
      if (NUMBERED.includes(type)) this.frames++;
      return MIN_BLOCK_BYTES;
    }
    if (bytes.length < size) return this.isAtEnd && this.hasLaterBlock(bytes) ? claim() : 0;
    if (this.uint32(bytes, size - 4) !== size) return 'the two lengths of a block differ';
    this.readBlock(type, bytes.subarray(8, size - 4));
    return size;
  }

  protected startsRecord(bytes: Buffer, at: number): boolean | undefined {
    if (at + MIN_BLOCK_BYTES > bytes.length) return undefined;
    const type = this.uint32(bytes, at);
    if (type === Block.section) return byteOrderAt(bytes, at) !== undefined;
    const size = this.uint32(bytes, at + 4);
    if (size % 4 !== 0 || size > MAX_FRAME_BYTES || size < (MIN_SIZES.get(type) ?? Infinity)) return false;
    return at + size > bytes.length ? undefined : this.uint32(bytes, at + size - 4) === size;
  }

  protected nameOfPart(bytes: Buffer): string {
    if (isPcapng(bytes)) return 'the header of a section';
    const type = bytes.length < 4 ? Block.enhancedPacket : this.uint32(bytes, 0);
    return MIN_SIZES.has(type) && type !== Block.interface ? 'this frame' : 'a block before this frame';
  }

  /** A later block shows that a length is wrong, and that the file is not just cut short. */
  private hasLaterBlock(bytes: Buffer): boolean {
    for (let at = 4; at < bytes.length; at += 4) if (this.startsRecord(bytes, at)) return true;
    return false;
  }

  private readBlock(type: number, body: Buffer): void {
    if (type === Block.section) this.interfaces = [];
    else if (type === Block.interface) this.addInterface(body);
    else if (type === Block.enhancedPacket) this.readPacket(this.uint32(body, 0), body);
    else if (type === Block.obsoletePacket) this.readPacket(this.uint16(body, 0), body);
    else if (type === Block.simplePacket) this.readSimplePacket(body);
    else if (NUMBERED.includes(type)) this.frames++;
  }

  private addInterface(body: Buffer): void {
    const added: Interface = {
      linkType: this.uint16(body, 0),
      snapLength: this.uint32(body, 4) || Infinity,
      ticksPerSecond: 1_000_000n,
      offsetSeconds: 0,
    };
    for (let at = 8; at + 4 <= body.length && this.uint16(body, at) !== Option.end;) {
      const code = this.uint16(body, at);
      const value = body.subarray(at + 4, at + 4 + this.uint16(body, at + 2));
      if (code === Option.timeResolution && value.length === 1)
        added.ticksPerSecond = (value[0]! & 0x80 ? 2n : 10n) ** BigInt(value[0]! & 0x7f);
      if (code === Option.timeOffset && value.length === 8)
        added.offsetSeconds = Number(this.isLittleEndian ? value.readBigInt64LE() : value.readBigInt64BE());
      at += 4 + padded(value.length);
    }
    if (this.interfaces.length < MAX_INTERFACES) this.interfaces.push(added);
  }

  private readPacket(index: number, body: Buffer): void {
    const source = this.interfaces[index];
    const captured = this.uint32(body, 12);
    if (!source) return this.passOver(`its interface, number ${index}, is not described in the file`);
    if (20 + captured > body.length) return this.passOver('it claims more bytes than its block has');
    this.frame(source.linkType, this.timeOf(source, body), body.subarray(20, 20 + captured), this.uint32(body, 16));
  }

  private readSimplePacket(body: Buffer): void {
    const [source] = this.interfaces;
    if (!source) return this.passOver('its interface is not described in the file');
    const wireSize = this.uint32(body, 0);
    this.frame(source.linkType, undefined, body.subarray(4, 4 + Math.min(wireSize, source.snapLength)), wireSize);
  }

  private timeOf({ ticksPerSecond, offsetSeconds }: Interface, body: Buffer): Instant {
    const ticks = (BigInt(this.uint32(body, 4)) << 32n) | BigInt(this.uint32(body, 8));
    return {
      seconds: Number(ticks / ticksPerSecond) + offsetSeconds,
      nanoseconds: Number(((ticks % ticksPerSecond) * 1_000_000_000n) / ticksPerSecond),
    };
  }

  private passOver(reason: string): void {
    this.reportFault(reason);
    this.frames++;
  }
}
