import { counted } from '../../support/format.js';
import type { Instant } from '../payload.js';
import { ByteQueue, NO_BYTES } from './memory.js';
import type { ReadResults, Frame } from './results.js';

/** A longer record counts as damage. This is four times the most that libpcap writes. */
export const MAX_FRAME_BYTES = 2 ** 20;
/** The end of the year 9999. */
const MAX_SECONDS = 253_402_300_799;

export type FrameSink = (frame: Frame, linkType: number, bytes: Buffer) => void;

/** The base of the pcap and pcapng readers. It buffers records, knows the byte order, and resynchronises after damage. */
export abstract class Container {
  frames = 0;
  protected isLittleEndian = true;
  /** Bytes to skip without buffering them. */
  protected toSkip = 0;
  protected isAtEnd = false;
  private readonly queue = new ByteQueue();
  /** The bytes searched since the damage, or undefined while in sync. */
  private searched: number | undefined = undefined;
  private damage = '';

  constructor(
    protected readonly results: ReadResults,
    private readonly sink: FrameSink,
  ) {}

  /** Reads the first record. Returns its size, 0 if more bytes are needed, or a description of the damage. */
  protected abstract read(bytes: Buffer): number | string;
  /** Whether a record can be trusted to start here. Undefined if more bytes are needed. */
  protected abstract startsRecord(bytes: Buffer, at: number): boolean | undefined;
  /** Names the record that is cut short if the file ends after these bytes. */
  protected abstract nameOfPart(bytes: Buffer): string;

  push(chunk: Buffer): void {
    const { queue } = this;
    queue.push(chunk);
    while (queue.bytes.length > 0) {
      if (this.toSkip > 0) {
        const count = Math.min(this.toSkip, queue.bytes.length);
        this.toSkip -= count;
        queue.drop(count);
      } else if (this.searched !== undefined) {
        if (!this.search(this.searched)) return;
      } else {
        const result = this.read(queue.bytes);
        if (result === 0) return;
        if (typeof result === 'string') [this.damage, this.searched] = [result, 1];
        queue.drop(typeof result === 'string' ? 1 : result);
      }
    }
  }

  end(): void {
    this.isAtEnd = true;
    this.push(NO_BYTES);
    const { bytes } = this.queue;
    if (this.searched !== undefined)
      this.reportDamage(`nothing in the last ${counted(this.searched, 'byte')} is readable`);
    else if (this.toSkip > 0) this.reportFault('the file is cut short in a block before this frame');
    else if (bytes.length > 0) this.reportFault(`the file is cut short in ${this.nameOfPart(bytes)}`);
  }

  protected uint16(bytes: Buffer, at: number): number {
    return this.isLittleEndian ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
  }

  protected uint32(bytes: Buffer, at: number): number {
    return this.isLittleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
  }

  protected frame(linkType: number, time: Instant | undefined, bytes: Buffer, wireSize: number): void {
    const known = time && time.seconds >= 0 && time.seconds <= MAX_SECONDS ? time : undefined;
    this.sink({ frame: ++this.frames, time: known, capturedSize: bytes.length, wireSize }, linkType, bytes);
  }

  /** Reports a fault at the next frame. */
  protected reportFault(reason: string): void {
    this.results.fault({ frame: this.frames + 1 }, reason);
  }

  private search(before: number): boolean {
    const { bytes } = this.queue;
    let at = 0;
    let isFound: boolean | undefined = false;
    for (; at < bytes.length; at++) {
      isFound = this.startsRecord(bytes, at);
      if (isFound ?? !this.isAtEnd) break;
    }
    this.queue.drop(at);
    this.searched = isFound ? undefined : before + at;
    if (isFound) this.reportDamage(`reading goes on ${counted(before + at, 'byte')} later`);
    return isFound === true;
  }

  private reportDamage(outcome: string): void {
    this.reportFault(`the file is damaged: ${this.damage}; ${outcome}`);
    this.frames++;
  }
}
