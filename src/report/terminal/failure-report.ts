// The terminal's lines on who failed, and on what the target was doing.
import type { Summary } from '../../results/summary.js';
import { present } from '../../results/verdict/verdict.js';
import { counted, formatBytes, formatCount, formatDuration, formatNumber, formatShare } from '../../support/format.js';
import { describeExample, exampleOf } from '../example.js';
import { NO_DATA } from '../wording.js';
import { table } from './table.js';

const MAX_GATEWAYS_SHOWN = 5;

export function gatewayTable({ worstGateways }: Summary): string {
  const rows = worstGateways
    .slice(0, MAX_GATEWAYS_SHOWN)
    .map(({ mid, sent, rejected, unusable, timedOut, latencyMs }) => [
      mid,
      ...[sent, rejected, unusable, timedOut].map(formatCount),
      latencyMs ? formatNumber(latencyMs.mean) : NO_DATA,
    ]);
  return rows.length > 0 ? table(['worst gateways', 'sent', 'rejected', 'unusable', 'timed out', 'mean ms'], rows) : '';
}

export function exampleLines(summary: Summary): string[] {
  const example = exampleOf(summary);
  return example
    ? [
        `Example     ${describeExample(example)}`,
        '            mcstorm trace DIR draws this and the other sampled failures.',
      ]
    : [];
}

export function targetLines({ targetResources: used, targetEvents, recovery }: Summary): string[] {
  const { rssBytes: rss, cpuShare, cpuMicrosPerTransaction: micros, descriptors } = used ?? {};
  const time = (ms: number | null): string => (ms === null ? 'not seen' : formatDuration(ms));
  return present([
    !used && targetEvents.some(({ kind }) => kind === 'watcherFailed') && `Target      ${NO_DATA}`,
    used &&
      `Target CPU  ${typeof cpuShare === 'number' ? `${formatShare(cpuShare)} of a core` : NO_DATA}${typeof micros === 'number' ? `, ${formatNumber(micros)} µs a transaction` : ''}`,
    used &&
      `  memory    ${rss ? `${formatBytes(rss.first)} to ${formatBytes(rss.last)}, at most ${formatBytes(rss.max)}` : NO_DATA}`,
    descriptors && `  files     ${formatCount(descriptors.first)} to ${formatCount(descriptors.last)} descriptors`,
    recovery &&
      `Recovery    first answer ${time(recovery.firstAnswerMs)}, all back ${time(recovery.allBackMs)}, all audited ${time(recovery.allAuditedMs)}${recovery.count > 1 ? ` (the worst of ${formatCount(recovery.count)})` : ''}`,
    recovery &&
      `  apart     ${counted(recovery.transactions.sent, 'request')}: ${formatCount(recovery.transactions.rejected)} rejected, ${formatCount(recovery.transactions.timedOut)} timed out`,
  ]);
}
