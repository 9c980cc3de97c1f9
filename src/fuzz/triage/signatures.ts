import type { Evidence } from '../session-worker.js';
import type { FuzzStep } from '../step.js';
import { digest, signatureOfAlarm } from './digest.js';

const LAST_LINES = 12;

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

function lastLinesOf({ failure, output }: Evidence): string[] {
  const lines = failure.kind === 'crash' ? generalised(output).split('\n') : [];
  return lines.filter((line) => line.trim() !== '').slice(-LAST_LINES);
}

/** Returns the signature of the target's crash report, if it wrote one that tells faults apart. */
export function reportedSignatureOf({ failure, alarms }: Evidence): string | undefined {
  const alarm = alarms?.[0];
  return alarm && signatureOfAlarm(alarm, failure.kind);
}

/** Returns the signature if it is known before triage has found the case to blame. */
export function earlySignatureOf(evidence: Evidence): string | undefined {
  const { resource, description } = evidence.failure;
  if (resource) return digest(resource);
  const lines = lastLinesOf(evidence);
  // A single line, such as "Segmentation fault", does not tell faults apart.
  return reportedSignatureOf(evidence) ?? (lines.length > 1 ? digest(generalised(description), lines) : undefined);
}

/** Leaves out the line numbers, and takes the mutated field in their place. */
export function looseSignatureOf(evidence: Narrowed): string | undefined {
  const alarm = reportedSignatureOf(evidence) && evidence.alarms![0];
  const field = culpritOf(evidence)?.field;
  return alarm && field
    ? digest(JSON.stringify([alarm.verdict, alarm.frames, alarm.place]).replace(/:\d+/g, ''), field)
    : undefined;
}

/** Two failures are the same fault if their stacks match. Without one, their last output or mutated field decides. */
export function signatureOf(evidence: Narrowed): string {
  const { kind, description } = evidence.failure;
  const how = kind === 'crash' ? generalised(description) : kind;
  const culprit = culpritOf(evidence);
  return (
    earlySignatureOf(evidence) ??
    digest(how, lastLinesOf(evidence), culprit?.field ?? culprit?.name ?? evidence.steps.at(-1)?.bytes)
  );
}

/** Guesses the culprit without a trial: it is the first case after the target's last reply. */
export function likelyCulpritOf({ steps }: Evidence): FuzzStep | undefined {
  const unanswered = steps.slice(steps.findLastIndex(({ reply }) => reply) + 1);
  return unanswered.find(({ role }) => role === 'case') ?? steps.findLast(({ role }) => role === 'case');
}
