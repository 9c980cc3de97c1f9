import {
  appendFileSync,
  closeSync,
  existsSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  rmSync,
  statfsSync,
  readSync,
  renameSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { Tap } from '../../net/links/link-end.js';
import { epochOffset } from '../../support/clock.js';
import { counted, formatBytes } from '../../support/format.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import type { WirePayload } from '../payload.js';
import { captureOf, CaptureWriter } from '../write/capture-writer.js';
import { PayloadTap } from './worker-capture.js';

const FLUSH_BYTES = 128 * 1024;
/** The headers and blocks around one message are smaller than this. */
const MAX_OVERHEAD_BYTES = 300;
/** Disk space that is left for the run's results. It is at most half of what was free at the start. */
const RESERVE_BYTES = 256e6;

export interface CaptureOutcome {
  messages: number;
  bytes: number;
  /** Why the capture stopped early, or empty if it is complete. */
  stoppedBy: string;
}

export function describeCapture(
  path: string,
  { messages, bytes, stoppedBy }: Omit<CaptureOutcome, 'stoppedBy'> & { stoppedBy: string | null },
): string {
  const contents = `${path} has ${counted(messages, 'message')} in ${formatBytes(bytes)}`;
  return stoppedBy ? `${contents}, and is incomplete: ${stoppedBy}` : contents;
}

/** While a ring is being written, and after a crash, its older half is in this file. */
export function olderHalfOf(path: string): string {
  return path.replace(/(?:\.pcapng)?$/, '.older.pcapng');
}

/**
 * Writes a capture up to its size limit. A disk error stops it after a whole block, and is never thrown. A ring does
 * not stop at the limit, but drops its older half.
 */
export class CaptureFile {
  private readonly outcome: CaptureOutcome = { messages: 0, bytes: 0, stoppedBy: '' };
  private readonly writer = new CaptureWriter();
  private file: number | undefined = undefined;
  private reserve: number | undefined = undefined;
  private waiting: Buffer[] = [];
  private waitingBytes = 0;
  private older: Omit<CaptureOutcome, 'stoppedBy'> | undefined = undefined;

  /** Creates nothing yet, so that a run that fails to start leaves nothing behind. */
  constructor(
    readonly path: string,
    private readonly limit: number,
    private readonly warn: (text: string) => void,
    private readonly isRing = false,
  ) {
    if (existsSync(path)) throw new UsageError(`${path} already exists, and mcstorm never overwrites a capture`);
  }

  get isStopped(): boolean {
    return this.outcome.stoppedBy !== '';
  }

  /** Creates the file now, and throws if that fails. */
  create(): void {
    try {
      this.opened();
    } catch (error) {
      throw new UsageError(`cannot write ${this.path}: ${reasonOf(error)}`);
    }
  }

  add(payload: WirePayload): void {
    if (this.isStopped) return;
    const size = this.outcome.bytes + this.waitingBytes;
    if (this.isRing && size > 0 && size + payload.bytes.length + MAX_OVERHEAD_BYTES > this.limit / 2) this.turnOver();
    const blocks = this.writer.blocksOf(payload);
    if (this.outcome.bytes + this.waitingBytes + blocks.length > this.limit)
      return this.stop(`it reached the size limit of ${formatBytes(this.limit)} (--pcap-limit)`);
    this.waiting.push(blocks);
    this.waitingBytes += blocks.length;
    if (this.waitingBytes >= FLUSH_BYTES) this.flush();
  }

  flush(): void {
    const { waiting } = this;
    if (waiting.length === 0) return;
    this.waiting = [];
    this.waitingBytes = 0;
    if (this.append(Buffer.concat(waiting))) this.outcome.messages += waiting.length;
  }

  stop(reason: string): void {
    this.flush();
    if (this.isStopped) return;
    this.outcome.stoppedBy = reason;
    this.warn(`the capture stops after ${counted(this.outcome.messages, 'message')}: ${reason}`);
  }

  /** `evenIfEmpty` creates the file even if nothing was captured. */
  close(evenIfEmpty: boolean): CaptureOutcome {
    this.flush();
    if (this.outcome.bytes === 0 && (evenIfEmpty || this.file !== undefined)) this.append(captureOf([]));
    this.attempt(() => this.file !== undefined && closeSync(this.file));
    this.file = undefined;
    if (this.older) this.joinHalves(this.older);
    return this.outcome;
  }

  private turnOver(): void {
    this.flush();
    if (this.isStopped) return;
    this.attempt(() => {
      renameSync(this.path, olderHalfOf(this.path));
      closeSync(this.file!);
      this.file = undefined;
      this.older = { messages: this.outcome.messages, bytes: this.outcome.bytes };
      this.outcome.messages = this.outcome.bytes = 0;
      this.writer.beginSection();
    });
  }

  /** Two pcapng files in a row are a pcapng file. */
  private joinHalves(older: Omit<CaptureOutcome, 'stoppedBy'>): void {
    const { path, outcome } = this;
    this.attempt(() => {
      const [newer, chunk] = [openSync(path, 'r'), Buffer.allocUnsafe(FLUSH_BYTES)];
      try {
        for (let size; (size = readSync(newer, chunk)) > 0;) appendFileSync(olderHalfOf(path), chunk.subarray(0, size));
      } finally {
        closeSync(newer);
      }
      renameSync(olderHalfOf(path), path);
      outcome.messages += older.messages;
      outcome.bytes += older.bytes;
    });
  }

  private opened(): number {
    if (this.file === undefined) mkdirSync(dirname(this.path), { recursive: true });
    return (this.file ??= openSync(this.path, 'ax'));
  }

  private append(bytes: Buffer): boolean {
    const isWritten = this.attempt(() => {
      const file = this.opened();
      const free = this.freeBytes();
      this.reserve ??= Math.min(RESERVE_BYTES, free / 2);
      if (free - bytes.length < this.reserve) throw new Error('the disk is nearly full');
      appendFileSync(file, bytes);
    });
    if (isWritten) this.outcome.bytes += bytes.length;
    else this.attempt(() => this.file !== undefined && ftruncateSync(this.file, this.outcome.bytes));
    return isWritten;
  }

  /** Returns Infinity on file systems that do not report their free space. */
  private freeBytes(): number {
    try {
      const { blocks, bavail, bsize } = statfsSync(this.path);
      return blocks > 0 ? bavail * bsize : Infinity;
    } catch {
      return Infinity;
    }
  }

  private attempt(action: () => unknown): boolean {
    try {
      action();
      return true;
    } catch (error) {
      this.stop(`cannot write ${this.path}: ${reasonOf(error)}`);
      return false;
    }
  }
}

const FLUSH_EVERY_MS = 200;

export interface CaptureRequest {
  /** Nothing is captured if this is undefined. */
  path: string | undefined;
  limit: number;
  warn: (text: string) => void;
  /** Gets a summary line at the end. */
  tell: (text: string) => void;
}

/** Captures the traffic of `work`, which must give the tap to a driver in this thread, or else write to the file. */
export async function withCapture<Result>(
  { path, limit, warn, tell }: CaptureRequest,
  work: (tap: Tap | undefined, file?: CaptureFile) => Promise<Result>,
): Promise<Result> {
  if (path === undefined) return work(undefined);
  const file = new CaptureFile(path, limit, warn);
  file.create();
  const timer = setInterval(() => file.flush(), FLUSH_EVERY_MS);
  let result: Result;
  try {
    result = await work(new PayloadTap(epochOffset(), file).tap, file);
  } catch (error) {
    // An empty file would block the next attempt, since captures are never overwritten.
    if (file.close(false).messages === 0) rmSync(path, { force: true });
    throw error;
  } finally {
    clearInterval(timer);
  }
  tell(describeCapture(path, file.close(true)));
  return result;
}
