import { createHash } from 'node:crypto';
import { asBuffer } from '../../h248/buffers.js';
import type { FindingKind } from '../../results/log/fuzz-records.js';
import type { Alarm } from '../../target/crash-reports.js';

export function digest(...parts: unknown[]): string {
  // A Buffer from another thread arrives as a Uint8Array, whose JSON differs.
  const alike = parts.map((part) => (part instanceof Uint8Array ? asBuffer(part) : part));
  return createHash('sha256').update(JSON.stringify(alike)).digest('hex').slice(0, 16);
}

/** Returns nothing for a crash whose report names no place, such as "stack smashing detected": many faults share it. */
export function signatureOfAlarm({ verdict, frames, place, callPlace }: Alarm, kind: FindingKind): string | undefined {
  const isTelling = kind === 'alarm' || frames.length > 0 || place !== '' || /:\d/.test(verdict);
  return isTelling ? digest(verdict, frames, place, callPlace) : undefined;
}
