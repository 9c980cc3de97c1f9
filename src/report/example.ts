// Picks the sampled failure that best shows why a run did not pass.
import type { VerdictRule } from '../profile/schema/thresholds.js';
import type { FailureKind } from '../results/log/records.js';
import type { Summary } from '../results/summary.js';
import type { SampledFailure } from '../results/totals/failure-sample.js';
import { isOnLatency } from '../results/verdict/thresholds.js';
import { formatNumber } from '../support/format.js';
import { formatClock } from './wording.js';

const KINDS_BY_RULE: Partial<Record<VerdictRule, FailureKind[]>> = {
  'wrong-reply': ['unusable'],
  'forgotten-gateway': ['rejected'],
  undecodable: ['undecodable'],
  'wrong-request': ['refused'],
  'unsupported-request': ['refused'],
  'unreleased-call': [],
};
const OURS: FailureKind[] = ['rejected', 'unusable', 'timedOut'];

/** Gives the kinds of failure that the first reason of the verdict is about. */
function kindsToShow({ reasons, rules, thresholds, capacity, transactions }: Summary): FailureKind[] {
  const broken = [...thresholds, ...(capacity?.trials.findLast(({ verdict }) => verdict === 'fail')?.thresholds ?? [])];
  for (const reason of reasons) {
    const rule = rules.find(({ detail }) => detail && reason.includes(detail));
    if (rule) return KINDS_BY_RULE[rule.name] ?? OURS;
    const threshold = broken.find(({ passed, detail }) => !passed && reason.includes(detail));
    if (!threshold) continue;
    if (threshold.metric === 'errors') return ['rejected', 'unusable'];
    if (threshold.metric === 'timeouts') return ['timedOut'];
    if (threshold.metric === 'callFailures') return ['refused', ...OURS];
    if (threshold.metric === 'rssGrowth' || threshold.about === 'generator') return [];
    if (isOnLatency(threshold)) return threshold.value === null ? ['timedOut'] : ['slow'];
    return [...OURS, 'slow'];
  }
  return transactions.answered === 0 || reasons.some((reason) => reason.startsWith('Stopped early'))
    ? [...OURS, 'undecodable', 'slow']
    : [];
}

/** Gives undefined for a run that has passed, or if no sample has to do with its reasons. */
export function exampleOf(summary: Summary): SampledFailure | undefined {
  const { verdict, failures, reasons, worstGateways } = summary;
  const kinds = verdict === 'pass' ? [] : kindsToShow(summary);
  const words = reasons.join(' ');
  const named = new Set(words.split(/[\s,;]+/).flatMap((word) => [word, word.replace(/[.:]$/, '')]));
  const score = ({ kind, mid, procedure, errorCode, latencyMs, inRecovery }: SampledFailure): number =>
    (kind === 'slow' ? 1 - 1 / (1 + latencyMs!) : 32) +
    16 * Number(!inRecovery) +
    8 * Number(named.has(mid)) +
    4 * Number(named.has(String(errorCode))) +
    2 * Number(named.has(procedure ?? '') || words.includes(`(${procedure})`)) +
    Number(kind !== 'slow' && mid === worstGateways[0]?.mid);
  return failures.filter(({ kind }) => kinds.includes(kind)).sort((a, b) => score(b) - score(a))[0];
}

/** Gives a sentence like `At 12.3 s, mgw7, notify (transaction 17): rejected with error 500 (internal failure).` */
export function describeExample({
  atSeconds,
  mid,
  procedure,
  transactionId,
  kind,
  reason,
  inRecovery,
}: SampledFailure): string {
  const when = atSeconds < 120 ? `${formatNumber(atSeconds)} s` : formatClock(atSeconds);
  const subject = kind === 'refused' ? `the target's ${procedure}` : (procedure ?? 'a message from the target');
  const id = transactionId === null ? '' : ` (transaction ${transactionId})`;
  const lead = kind === 'refused' ? 'refused with ' : kind === 'undecodable' ? 'undecodable: ' : '';
  return `At ${when}, ${mid}, ${subject}${id}: ${lead}${reason}${inRecovery ? ', during a recovery' : ''}.`;
}
