// The server's side: what its watchers saw, and how it recovered from incidents.
import type { TargetEvent } from '../../results/log/records.js';
import { RECOVERY_TIMES } from '../../results/totals/recoveries.js';
import type { ResourceTrend } from '../../results/totals/target-totals.js';
import { formatBytes, formatCount, formatDuration, formatNumber } from '../../support/format.js';
import { formatClock, formatFigure, formatSeconds } from '../wording.js';
import { MIN_SOAK_SECONDS } from './drift.js';
import { markup, type Content } from './markup.js';
import { facts, heading, noData, note, table, trouble, type Page, type Section } from './parts.js';

const EVENT_NAMES: Readonly<Record<TargetEvent['kind'], string>> = {
  alarm: 'alarm',
  exit: 'the target ended',
  incidentExit: 'the target ended in an incident',
  commandFailed: 'an incident failed',
  callCommandFailed: 'the source of calls failed',
  watcherFailed: 'a watcher failed',
};

function trendText(
  trend: ResourceTrend | null | undefined,
  format: (value: number) => string,
  hasSlope: boolean,
): Content {
  if (!trend) return noData;
  const { first, last, max, perHour } = trend;
  const slope = hasSlope && perHour !== null && `; ${perHour < 0 ? '−' : '+'}${format(Math.abs(perHour))} an hour`;
  return [`${format(first)} to ${format(last)}, peak ${format(max)}`, slope];
}

export function targetSection({
  summary: { targetResources: used, targetEvents, durationSeconds },
}: Page): Section | undefined {
  if (!used && targetEvents.length === 0) return undefined;
  const hasSlope = durationSeconds >= MIN_SOAK_SECONDS;
  const micros = used?.cpuMicrosPerTransaction ?? null;
  const events = targetEvents.map(({ kind, atSeconds, lastSeconds, count, text }) => [
    `${formatClock(atSeconds)}${count > 1 ? `–${formatClock(lastSeconds)}` : ''}`,
    EVENT_NAMES[kind],
    formatCount(count),
    markup`<code class="peer lines">${text}</code>`,
  ]);
  return {
    id: 'target',
    title: 'The target',
    body: [
      used &&
        note('These figures leave out the boot and the warm-up. Their charts are under the latency, in Over time.'),
      facts([
        ['CPU, of one core', formatFigure(used?.cpuShare ?? null, 'share')],
        ['CPU for each transaction', micros === null ? noData : `${formatNumber(micros)} µs`],
        ['memory', trendText(used?.rssBytes, formatBytes, hasSlope)],
        ['descriptors', trendText(used?.descriptors, formatCount, hasSlope)],
      ]),
      events.length > 0 && [heading('Alarms and events'), table(['<When', '<What', 'Count', '<First'], events)],
    ],
  };
}

export function recoverySection({ summary: { recovery } }: Page): Section | undefined {
  if (!recovery) return undefined;
  const { incidents, count, transactions, latencyMs } = recovery;
  const rows = incidents.map((incident) => [
    formatClock(incident.startSeconds),
    ...RECOVERY_TIMES.map((key) =>
      incident[key] === null ? markup`<span class="none">not seen</span>` : formatDuration(incident[key]),
    ),
    trouble(incident.gatewaysMissing),
    formatSeconds(incident.seconds),
  ]);
  return {
    id: 'recovery',
    title: 'Recovery',
    body: [
      note(
        `Times run from the start of each incident.${count > incidents.length ? ` These are the last of ${formatCount(count)}.` : ''}`,
      ),
      table(['<Incident at', 'First answer', 'All gateways back', 'All audited', 'Gateways missing', 'Window'], rows),
      note(
        'The requests in these windows are counted apart, and no threshold on errors, timeouts or latency covers them.',
      ),
      facts([
        ['sent', formatCount(transactions.sent)],
        ['rejected', formatCount(transactions.rejected)],
        ['timed out', formatCount(transactions.timedOut)],
        ['skipped', formatCount(transactions.skipped)],
        ['latency, p99', formatFigure(latencyMs?.p99 ?? null, 'ms')],
      ]),
    ],
  };
}
