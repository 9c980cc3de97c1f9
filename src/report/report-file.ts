import { closeSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { reasonOf } from '../support/usage-error.js';

const CHUNK_CHARACTERS = 1 << 16;

/** A file that is written in pieces, and takes the place of the one before it only when it is whole. */
export class ReportFile {
  private readonly partial: string;
  private descriptor: number | undefined = undefined;
  private pending = '';
  private failure: string | undefined = undefined;

  constructor(private readonly path: string) {
    this.partial = `${path}.${process.pid}.partial`;
  }

  write(text: string): this {
    this.pending += text;
    if (this.pending.length >= CHUNK_CHARACTERS) this.attempt(() => this.flush());
    return this;
  }

  /** Puts the file in place, or returns why it could not. It does not throw, so that the other reports are still written. */
  finish(): string | undefined {
    this.attempt(() => {
      this.flush();
      this.close();
      renameSync(this.partial, this.path);
    });
    this.discard();
    return this.failure;
  }

  readonly discard = (): void => {
    process.off('exit', this.discard);
    try {
      this.close();
      rmSync(this.partial);
    } catch {
      // The file has been renamed, or was never made.
    }
  };

  private flush(): void {
    if (this.descriptor === undefined) {
      this.descriptor = openSync(this.partial, 'w');
      process.on('exit', this.discard);
    }
    writeFileSync(this.descriptor, this.pending);
  }

  private close(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  private attempt(work: () => void): void {
    try {
      if (!this.failure) work();
    } catch (error) {
      this.failure = `cannot write ${this.path}: ${reasonOf(error)}`;
    }
    this.pending = '';
  }
}
