// What the terminal shows after a run. It fits 80 columns unless the figures are vast.
import type { Percentiles } from '../results/histogram.js';
import type { ErrorFigures, Summary } from '../results/summary.js';
import type { Figures, ProvokedFigures } from '../results/totals.js';
import { counted, formatCount, formatNumber, formatShare } from '../support/format.js';
import { printable } from '../support/printable.js';
import { table } from './table.js';

const NO_DATA = 'no data';
const MAX_ERRORS_SHOWN = 10;
const PERCENTILES = ['p50', 'p90', 'p99', 'p99.9', 'max'];

const NOTICES: Readonly<Record<string, string>> = {
  undecodable: 'Messages that could not be decoded',
  messageError: 'Errors about a whole message',
  unusableReply: 'Unusable replies',
  strayReply: 'Duplicate or late replies',
  pending: 'Pendings',
  unencodable: "Requests not sent, because the peer's encoding cannot hold one of its own names",
  otherSource: 'Replies from another address than the request went to',
  missingSegments: 'Replies with segments missing',
  otherProfile: 'Registrations accepted with another profile',
  addressNotFollowed: 'Addresses from the target that were not followed',
  procedureFault: 'Errors in your own procedures',
  templateFault: 'Templates that gave no request',
  sendFailure: 'Datagrams that this host refused to send',
};

/** `callsStarted` as "calls started". */
export function inWords(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}

function percentiles(times: Percentiles | null): string[] {
  return times
    ? [times.p50, times.p90, times.p99, times.p999, times.max].map(formatNumber)
    : PERCENTILES.map(() => NO_DATA);
}

function timesRow(name: string, times: Percentiles | null): string[] {
  return [name, formatCount(times?.count ?? 0), ...percentiles(times)];
}

function sorted<Each>(procedures: Record<string, Each>): [string, Each][] {
  return Object.entries(procedures).sort(([a], [b]) => a.localeCompare(b));
}

function requestTables(summary: Summary): string[] {
  const procedures = sorted(summary.procedures).filter(([, { transactions }]) => transactions.sent > 0);
  const several = procedures.length > 1 ? procedures : [];
  const row = ([name, { transactions: t }]: [string, Figures]): string[] => [
    name,
    ...[t.sent, t.answered, t.rejected, t.timedOut].map(formatCount),
  ];
  const times = [
    timesRow('latency', summary.latencyMs),
    ...several.map(([name, { latencyMs }]) => timesRow(`  ${name}`, latencyMs)),
  ];
  if (summary.stages.some(({ sendLagMs }) => sendLagMs && sendLagMs.max > 0)) {
    times.push(timesRow('service time', summary.serviceTimeMs), timesRow('send lag', summary.sendLagMs));
  }
  return [
    table(
      ['our requests', 'sent', 'answered', 'rejected', 'timed out'],
      [...procedures.map(row), ...(procedures.length === 1 ? [] : [row(['all', summary])])],
    ),
    table(['milliseconds', 'count', ...PERCENTILES], times),
  ];
}

function provokedTables({ provoked }: Summary): string[] {
  if (provoked.received === 0) return [];
  const row = ([name, { received, rejected, answerTimeMs }]: [string, ProvokedFigures]): string[] => {
    const [p50 = '', , p99 = ''] = percentiles(answerTimeMs);
    return [name, formatCount(received), formatCount(rejected), p50, p99];
  };
  const reactions = sorted(provoked.reactionMs).map(([name, times]) => timesRow(inWords(name), times));
  return [
    table(
      ["the target's requests", 'received', 'refused', 'our p50 ms', 'our p99 ms'],
      sorted(provoked.procedures).map(row),
    ),
    reactions.length > 0 ? table(["the target's reaction, ms", 'count', ...PERCENTILES], reactions) : '',
  ];
}

function facts({
  gateways,
  transactions,
  durationSeconds,
  answeredPerSecond,
  generator,
  role,
  msc,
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
    `Rate        ${answeredPerSecond === null ? NO_DATA : `${formatNumber(answeredPerSecond)} answered a second, in the ${formatNumber(durationSeconds)} s of the stages`}`,
    `Generator   busiest worker: ${busy}; dropped at its own sockets: ${drops}`,
    ...(events.length > 0
      ? [`MSC Server  ${events.map(([name, count]) => `${inWords(name)} ${formatCount(count)}`).join(', ')}`]
      : []),
  ];
}

function errorLines(errors: ErrorFigures[], lead: string): string[] {
  return errors
    .slice(0, MAX_ERRORS_SHOWN)
    .map(
      ({ code, meaning, count, example }) =>
        `${lead} ${code} (${meaning}): ${formatCount(count)}${example ? `; first: "${example}"` : ''}`,
    );
}

function remarks(summary: Summary): string[] {
  const { timedOut, inFlight, redirected, skipped, expectedErrors, expectedTimeouts } = summary.transactions;
  const unarmed = summary.procedures['notify-unarmed']?.transactions.sent;
  const lines = [
    ...errorLines(summary.errors, 'Error'),
    ...errorLines(summary.provoked.errors, 'We answered with error'),
    ...Object.entries(summary.notices).map(
      ([kind, { count, example }]) => `${NOTICES[kind] ?? kind}: ${formatCount(count)}; first: ${example}`,
    ),
    redirected > 0 && `${counted(redirected, 'answer')} sent a gateway to another MSC Server (MgcIdToTry).`,
    unarmed &&
      `${counted(unarmed, 'Notify', 'Notifies')} went with request id 0, because the target had armed no fitting event.`,
    expectedErrors > 0 &&
      `${counted(expectedErrors, 'rejection')} came where an error is a fair answer, and do not count against the target.`,
    expectedTimeouts > 0 &&
      `${counted(expectedTimeouts, 'timeout')} came of links that the profile cut, and do not count against the target.`,
    skipped > 0 &&
      `${formatCount(skipped)} of the unsent were skipped, because their gateway was in no state for them.`,
    summary.latencyMs &&
      timedOut + inFlight > 0 &&
      `${counted(timedOut + inFlight, 'request')} got no reply and so no latency: the true tail is worse than shown.`,
    summary.stages.some(({ warmup }) => warmup) && 'The counts include the warm-up. The latencies leave it out.',
    summary.closedLoop &&
      'This is a closed loop: a gateway waits for each reply, so a slow target is sent less and its stalls barely show in latency.',
    summary.closedLoop &&
      (summary.generator.busyShare ?? 0) > 0.9 &&
      'The generator was at its limit, so the target may manage more.',
  ];
  return lines.filter((line) => typeof line === 'string');
}

export function finalReport(summary: Summary): string {
  const verdict = [`${summary.verdict.toUpperCase()}: ${summary.reasons[0]}`, ...summary.reasons.slice(1)];
  const sections = [facts(summary), remarks(summary), verdict].map((lines) => lines.map(printable).join('\n'));
  return [...requestTables(summary), ...provokedTables(summary), ...sections].filter(Boolean).join('\n\n');
}
