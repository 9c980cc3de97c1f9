import { closeSync, constants, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';

const CHUNK = 1 << 16;
/** One call reads at most this much, so that a log which grows very fast does not hold up the caller. */
const MAX_READ = 1 << 22;

/** Follows a log from its present end, as `tail -F` does: it may not exist yet, and may be truncated or rotated. */
export class LogFile {
  private file: number | undefined = undefined;
  private offset = 0;
  private readonly buffer = Buffer.allocUnsafe(CHUNK);
  private readonly decoder = new StringDecoder('utf8');

  /** Throws a UsageError if the log cannot be read, now or later. */
  constructor(private readonly path: string) {
    try {
      statSync(dirname(path));
      const stats = fstatSync((this.file = this.open()));
      if (!stats.isFile()) throw new Error('it is not a regular file');
      this.offset = stats.size;
    } catch (error) {
      this.close();
      const isYetToCome = codeOf(error) === 'ENOENT' && (error as NodeJS.ErrnoException).syscall === 'open';
      if (!isYetToCome) throw new UsageError(`cannot read the log ${path}: ${reasonOf(error)}`);
    }
  }

  /** Returns what has been added since the last call. */
  read(): string {
    let text = '';
    try {
      text = this.rest();
      if (this.file !== undefined && statSync(this.path).ino === fstatSync(this.file).ino) return text;
      const next = this.open();
      this.close();
      [this.file, this.offset] = [next, 0];
      return text + this.rest();
    } catch {
      // The log is between two files.
      return text;
    }
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  /** Without O_NONBLOCK, a named pipe would block until it has a writer. */
  private open(): number {
    return openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK);
  }

  private rest(): string {
    if (this.file === undefined) return '';
    if (fstatSync(this.file).size < this.offset) this.offset = 0;
    let text = '';
    for (let size = CHUNK; size === CHUNK && text.length < MAX_READ; this.offset += size) {
      size = readSync(this.file, this.buffer, 0, CHUNK, this.offset);
      text += this.decoder.write(this.buffer.subarray(0, size));
    }
    return text;
  }
}
