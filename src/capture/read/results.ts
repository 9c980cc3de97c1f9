import { formatAddress } from '../../support/address.js';
import { formatCount } from '../../support/format.js';
import type { ReadResult, CapturedPath, FramePosition, Remark } from '../payload.js';

export function describePath({ transport, source, destination }: CapturedPath): string {
  const ends = source && destination && `${formatAddress(source)} > ${formatAddress(destination)}`;
  return [transport, ends].filter(Boolean).join(' ');
}

/** A frame's position and sizes. The sizes differ if the snapshot length cut it. */
export interface Frame extends FramePosition {
  readonly capturedSize: number;
  readonly wireSize: number;
}

/** Collects the messages, faults and notes of all the reader's layers. */
export class ReadResults {
  payloads = 0;
  private found: ReadResult[] = [];

  payload({ frame, time }: FramePosition, path: CapturedPath, bytes: Buffer): void {
    this.payloads++;
    this.found.push({ kind: 'payload', frame, time, ...path, bytes });
  }

  remark(kind: Remark['kind'], frame: number | undefined, reason: string, path: CapturedPath = {}): void {
    const where = describePath(path);
    this.found.push({ kind, frame, reason: where ? `${where}: ${reason}` : reason });
  }

  fault({ frame }: FramePosition, reason: string, path?: CapturedPath): void {
    this.remark('fault', frame, reason, path);
  }

  /** Reports that the frame is cut off in `what`. */
  endsIn(frame: Frame, what: string, path?: CapturedPath): void {
    const { capturedSize, wireSize } = frame;
    const cause =
      capturedSize < wireSize
        ? `only ${formatCount(capturedSize)} of its ${formatCount(wireSize)} bytes were captured`
        : 'it is shorter than its headers say';
    this.fault(frame, `the frame is cut off in ${what}: ${cause}`, path);
  }

  take(): ReadResult[] {
    return this.found.splice(0);
  }
}
