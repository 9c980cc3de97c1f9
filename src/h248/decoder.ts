import { fill, INPUT } from './buffers.js';
import { ErrorCode } from './error-codes.js';
import { DecodeError } from './errors.js';
import { MAX_EMBEDDING, MAX_MESSAGE_BYTES, MAX_VERSION, MIN_VERSION } from './limits.js';
import { MC_REGISTRY, type PackageRegistry } from './packages/registry.js';
import { Progress } from './progress.js';
import { wordAt } from './words.js';

/** What the BER reader and the text scanner share: a position in one message, the limits, and how to fail. */
export abstract class Decoder {
  packages: PackageRegistry = MC_REGISTRY;
  size = 0;
  at = 0;
  progress = new Progress();
  private embedding = 0;

  start(bytes: Uint8Array, packages: PackageRegistry): void {
    if (bytes.length > MAX_MESSAGE_BYTES) {
      const reason = `the message has ${bytes.length} bytes and the limit is ${MAX_MESSAGE_BYTES}`;
      throw new DecodeError(ErrorCode.messageSyntax, MAX_MESSAGE_BYTES, reason);
    }
    fill(INPUT, bytes);
    INPUT[bytes.length] = 0;
    // V8 takes a note whenever an old object is given a new one, so the object that is given them is new too.
    this.progress = new Progress();
    this.packages = packages;
    this.size = bytes.length;
    this.at = this.embedding = 0;
  }

  fail(reason: string, offset: number = this.at, code?: number): never {
    throw this.progress.errorAt(Math.min(offset, this.size), reason, code);
  }

  slice(start: number, end: number): string {
    return wordAt(start, Math.min(end, this.size));
  }

  checkVersion(version: number, offset: number): number {
    if (version >= MIN_VERSION && version <= MAX_VERSION) return version;
    return this.fail(`protocol version ${version} is not supported`, offset, ErrorCode.versionNotSupported);
  }

  enterEmbedded(): void {
    if (++this.embedding > MAX_EMBEDDING) this.fail(`events are embedded more than ${MAX_EMBEDDING} deep`);
  }

  leaveEmbedded(): void {
    this.embedding--;
  }
}
