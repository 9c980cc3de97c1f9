import { createHash } from 'node:crypto';
import { asBuffer } from '../../h248/buffers.js';
import type { Evidence } from '../session-worker.js';
import type { FuzzStep } from '../step.js';

const LAST_LINES = 12;

export function digest(...parts: unknown[]): string {
  // A Buffer from another thread arrives as a Uint8Array, whose JSON differs.
  const alike = parts.map((part) => (part instanceof Uint8Array ? asBuffer(part) : part));
  return createHash('sha256').update(JSON.stringify(alike)).digest('hex').slice(0, 16);
}

/** `isMinimal` means that every step is known to be needed. */
export interface Narrowed extends Evidence {
  readonly isMinimal: boolean;
}

export function culpritOf({ steps, isMinimal }: Narrowed): FuzzStep | undefined {
  return isMinimal ? (steps.findLast(({ role }) => role === 'case') ?? steps.at(-1)) : undefined;
}

/** Masks times, addresses and ids. Short numbers stay, since they are line numbers and exit codes. */
function generalised(text: string): string {
  return text.replace(/0x[\da-f]+|\d+(?:[:.T/-]\d+){2,}|\d{4,}/gi, '#');
}

/** Two failures are the same fault if the target's last output matches or, failing that, the mutated field. */
export function signatureOf(evidence: Narrowed): string {
  const { output, steps } = evidence;
  const { kind, description } = evidence.failure;
  const how = kind === 'crash' ? generalised(description) : kind;
  const lines = generalised(output)
    .split('\n')
    .filter((line) => line.trim() !== '')
    .slice(-LAST_LINES);
  // A single line, such as "Segmentation fault", does not tell faults apart.
  if (kind === 'crash' && lines.length > 1) return digest(how, lines);
  const culprit = culpritOf(evidence);
  const lastLines = kind === 'crash' ? lines : [];
  return digest(how, lastLines, culprit?.field ?? culprit?.name ?? steps.at(-1)?.bytes);
}
