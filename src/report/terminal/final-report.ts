// What the terminal shows after a run. It fits 80 columns unless the figures are vast.
import { describeCapture } from '../../capture/record/capture-file.js';
import { causeName } from '../../isup/codec.js';
import type { Summary } from '../../results/summary.js';
import type { Percentiles } from '../../results/totals/histogram.js';
import type { Figures, ProvokedFigures } from '../../results/totals/totals.js';
import type { ErrorFigures } from '../../results/verdict/measured.js';
import { counted, formatCount, formatNumber, formatShare } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import {
  bhcaOf,
  caveats,
  describeLinks,
  inWords,
  NO_DATA,
  NOTICES,
  PERCENTILE_HEADS,
  sortedByName,
  unplacedCalls,
  verdictLines,
  warningLines,
} from '../wording.js';
import { capacityReport } from './capacity-report.js';
import { driftLines, thresholdTable } from './drift-report.js';
import { exampleLines, gatewayTable, targetLines } from './failure-report.js';
import { fuzzReport } from './fuzz-report.js';
import { overloadLines, overloadTable } from './overload-report.js';
import { table } from './table.js';

const MAX_ERRORS_SHOWN = 10;

function percentiles(times: Percentiles | null): string[] {
  return times
    ? [times.p50, times.p90, times.p99, times.p999, times.max].map(formatNumber)
    : PERCENTILE_HEADS.map(() => NO_DATA);
}

function timesRow(name: string, times: Percentiles | null): string[] {
  return [name, formatCount(times?.count ?? 0), ...percentiles(times)];
}

function requestTables(summary: Summary): string[] {
  const procedures = sortedByName(summary.procedures).filter(([, { transactions }]) => transactions.sent > 0);
  const several = procedures.length > 1 ? procedures : [];
  const row = ([name, { transactions: t }]: [string, Figures]): string[] => [
    name,
    ...[t.sent, t.answered, t.rejected, t.timedOut].map(formatCount),
  ];
  const times = [
    timesRow('latency', summary.latencyMs),
    ...several.map(([name, { latencyMs }]) => timesRow(`  ${name}`, latencyMs)),
  ];
  if (summary.rejectedLatencyMs)
    times.push(
      timesRow('answered only', summary.answeredLatencyMs),
      timesRow('rejected only', summary.rejectedLatencyMs),
    );
  if (summary.trunkCalls?.postDialMs) times.push(timesRow('post-dial delay', summary.trunkCalls.postDialMs));
  if (summary.calls?.setupMs) times.push(timesRow('call set-up', summary.calls.setupMs));
  if (summary.stages.some(({ sendLagMs }) => sendLagMs && sendLagMs.max > 0)) {
    times.push(timesRow('service time', summary.serviceTimeMs), timesRow('send lag', summary.sendLagMs));
  }
  if (summary.links?.setUpMs) times.push(timesRow('connection set-up', summary.links.setUpMs));
  return [
    table(
      ['our requests', 'sent', 'answered', 'rejected', 'timed out'],
      [...procedures.map(row), ...(procedures.length === 1 ? [] : [row(['all', summary])])],
    ),
    table(['milliseconds', 'count', ...PERCENTILE_HEADS], times),
  ];
}

function mutatedTable({ mutated }: Summary): string {
  if (!mutated) return '';
  const { sent, during, between } = mutated;
  const rows = [timesRow('with mutated messages', during.latencyMs), timesRow('in the pauses', between.latencyMs)];
  return (
    `${table(['valid traffic, ms', 'count', ...PERCENTILE_HEADS], rows)}\n${formatCount(sent)} mutated messages; valid ` +
    `requests timed out: ${formatCount(during.timedOut)} with them, ${formatCount(between.timedOut)} in the pauses`
  );
}

function provokedTables({ provoked }: Summary): string[] {
  if (provoked.received === 0) return [];
  const row = ([name, { received, rejected, answerTimeMs }]: [string, ProvokedFigures]): string[] => {
    const [p50 = '', , p99 = ''] = percentiles(answerTimeMs);
    return [name, formatCount(received), formatCount(rejected), p50, p99];
  };
  const reactions = sortedByName(provoked.reactionMs).map(([name, times]) => timesRow(inWords(name), times));
  return [
    table(
      ["the target's requests", 'received', 'refused', 'our p50 ms', 'our p99 ms'],
      sortedByName(provoked.procedures).map(row),
    ),
    reactions.length > 0 ? table(["the target's reaction, ms", 'count', ...PERCENTILE_HEADS], reactions) : '',
  ];
}

function callLines(calls: Summary['calls']): string[] {
  if (!calls?.attempts) return [];
  const { attempts, completed, failed, expectedFailures, open, perSecond, erlangs } = calls;
  const ours = expectedFailures > 0 ? ` (${formatCount(expectedFailures)} expected)` : '';
  return [
    `Calls       ${counted(attempts, 'attempt')}: ${formatCount(completed)} completed, ${formatCount(failed)} failed${ours}, ${formatCount(open)} open`,
    `            ${formatNumber(perSecond ?? 0)} a second, ${bhcaOf(calls)} BHCA, ${formatNumber(erlangs ?? 0)} erlangs`,
  ];
}

function trunkLines(calls: Summary['trunkCalls']): string[] {
  if (!calls) return [];
  const { attempts, answered, failed, expectedFailures, cut, expectedCuts, open, perSecond, erlangs, incoming } = calls;
  const some = (count: number, what: string, expected = 0): string =>
    `${formatCount(count)} ${what}${expected > 0 ? ` (${formatCount(expected)} expected)` : ''}`;
  const others = [
    ...(cut > 0 ? [some(cut, 'cut after the answer', expectedCuts)] : []),
    ...unplacedCalls(calls).map(([why, count]) => some(count, why)),
  ];
  const causes = Object.entries(calls.causes).sort(([, a], [, b]) => b - a);
  return [
    `Trunk calls ${counted(attempts, 'attempt')}: ${some(answered, 'answered')}, ${some(failed, 'failed', expectedFailures)}, ${some(open, 'open')}`,
    ...[
      `${formatNumber(perSecond ?? 0)} a second, ${bhcaOf(calls)} BHCA, ${formatNumber(erlangs ?? 0)} erlangs; ${some(incoming, 'routed back')}`,
      ...others,
      ...causes
        .slice(0, MAX_ERRORS_SHOWN)
        .map(([cause, count]) => some(count, `released with ${causeName(Number(cause))}`)),
    ].map((line) => `            ${line}`),
  ];
}

function facts({
  calls,
  trunkCalls,
  gateways,
  transactions,
  durationSeconds,
  answeredPerSecond,
  generator,
  role,
  msc,
  links,
  capture,
}: Summary): string[] {
  const { planned, unsent, inFlight, retransmitted } = transactions;
  const allIn =
    gateways.allRegisteredSeconds === null
      ? 'never all in'
      : `all in after ${formatNumber(gateways.allRegisteredSeconds)} s`;
  const untried =
    gateways.started < gateways.total ? `; ${formatCount(gateways.total - gateways.started)} never had a turn` : '';
  const busy = generator.busyShare === null ? NO_DATA : formatShare(generator.busyShare);
  const drops = generator.receiveDrops === null ? NO_DATA : formatCount(generator.receiveDrops);
  const events = Object.entries(msc ?? {}).filter(([, count]) => count > 0);
  return [
    `Requests    ${formatCount(planned)} planned, ${formatCount(unsent)} unsent, ${formatCount(inFlight)} in flight, ${formatCount(retransmitted)} retransmitted`,
    `Gateways    ${formatCount(gateways.registered)} of ${formatCount(gateways.total)} registered${role === 'msc' ? '' : `; ${allIn}${untried}`}`,
    ...(links ? [`Links       ${describeLinks(links)}`] : []),
    `Rate        ${answeredPerSecond === null ? NO_DATA : `${formatNumber(answeredPerSecond)} answered a second, in the ${formatNumber(durationSeconds)} s of the stages`}`,
    ...trunkLines(trunkCalls),
    ...callLines(calls),
    `Generator   busiest worker: ${busy}; dropped at its own sockets: ${drops}`,
    ...(events.length > 0
      ? [`MSC Server  ${events.map(([name, count]) => `${inWords(name)} ${formatCount(count)}`).join(', ')}`]
      : []),
    ...(capture ? [`Capture     ${describeCapture(capture.file, capture)}`] : []),
  ];
}

function errorLines(errors: ErrorFigures[], lead: string): string[] {
  const line = ({ code, meaning, count, example }: ErrorFigures): string =>
    `${lead} ${code} (${meaning}): ${formatCount(count)}${example ? `; first: "${example}"` : ''}`;
  const rest = errors.length - MAX_ERRORS_SHOWN;
  return [
    ...errors.slice(0, MAX_ERRORS_SHOWN).map(line),
    ...(rest > 0 ? [`  and ${counted(rest, 'rarer code')}, in summary.json`] : []),
  ];
}

function remarks(summary: Summary): string[] {
  return [
    ...errorLines(summary.errors, 'Error'),
    ...errorLines(summary.provoked.errors, 'We answered with error'),
    ...Object.entries(summary.notices).map(
      ([kind, { count, example }]) => `${NOTICES[kind] ?? kind}: ${formatCount(count)}; first: ${example}`,
    ),
    ...caveats(summary),
  ];
}

function finalReport(summary: Summary): string {
  const sections = [
    [...facts(summary), ...driftLines(summary), ...targetLines(summary), ...overloadLines(summary)],
    remarks(summary),
    exampleLines(summary),
    warningLines(summary),
    verdictLines(summary),
  ].map((lines) => lines.map(printable).join('\n'));
  return [
    ...requestTables(summary),
    mutatedTable(summary),
    ...provokedTables(summary),
    gatewayTable(summary),
    thresholdTable(summary),
    overloadTable(summary),
    ...sections,
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** Gives the final report of a load, a capacity search or a fuzz run. */
export function terminalReport(summary: Summary): string {
  if (summary.fuzz) return fuzzReport(summary);
  return summary.capacity ? capacityReport(summary, summary.capacity) : finalReport(summary);
}
