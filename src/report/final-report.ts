// What the terminal shows before and after a run.
import Table from 'cli-table3';
import { formatUrl } from '../net/url.js';
import type { Plan } from '../profile/plan.js';
import type { Stage } from '../profile/stages.js';
import type { Percentiles } from '../results/histogram.js';
import type { Summary } from '../results/summary.js';
import type { Figures } from '../results/totals.js';
import { counted, formatCount, formatNumber, formatShare } from '../support/format.js';
import { printable } from '../support/printable.js';

const NO_DATA = 'no data';
const MAX_ERRORS_SHOWN = 10;
const MAX_STAGES_SHOWN = 6;
const BORDERS =
  'top top-mid top-left top-right bottom bottom-mid bottom-left bottom-right left left-mid mid mid-mid right right-mid'.split(
    ' ',
  );

const NOTICES: Readonly<Record<string, string>> = {
  undecodable: 'Messages that could not be decoded',
  messageError: 'Errors about a whole message',
  unusableReply: 'Unusable replies',
  strayReply: 'Duplicate or late replies',
  otherProfile: 'Registrations accepted with another profile',
  request: 'Requests from the target',
  sendFailure: 'Datagrams that this host refused to send',
};

function table(head: string[], rows: string[][]): string {
  const layout = new Table({
    head,
    chars: { ...Object.fromEntries(BORDERS.map((border) => [border, ''])), middle: '  ' },
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
    colAligns: head.map((_, column) => (column === 0 ? 'left' : 'right')),
  });
  layout.push(...rows);
  return layout.toString().replace(/ +$/gm, '');
}

function describeStage(stage: Stage): string {
  const length = `${formatNumber(stage.duration / 1000)} s${stage.warmup ? ' (warm-up)' : ''}`;
  switch (stage.pacer) {
    case 'ramp':
      return `ramp from ${formatNumber(stage.from)}/s to ${formatNumber(stage.to)}/s for ${length}`;
    case 'burst':
      return `bursts of ${formatCount(stage.size)} every ${formatNumber(stage.every)} ms for ${length}`;
    case 'avalanche':
      return `every gateway at a random moment within ${length}`;
    default:
      return stage.rate === 'max'
        ? `closed loop for ${length}`
        : `${stage.pacer} ${formatNumber(stage.rate)}/s for ${length}`;
  }
}

export function describePlan(plan: Plan): string {
  const target = `${formatUrl(plan.target)}${plan.isEmbeddedTarget ? ' (the embedded reference MSC Server)' : ''}`;
  const stages = plan.stages.slice(0, MAX_STAGES_SHOWN).map(describeStage).join(', then ');
  return [
    `${printable(plan.profileName)}: ${counted(plan.gateways.count, 'gateway')} against ${target}`,
    `${plan.encoding} encoding, ${plan.driver} driver, ${counted(plan.workers, 'worker')}, seed ${plan.seed}`,
    plan.stages.length > MAX_STAGES_SHOWN ? `${stages}, and ${plan.stages.length - MAX_STAGES_SHOWN} more` : stages,
  ].join('\n');
}

function countsRow(name: string, { transactions: t }: Figures): string[] {
  return [
    name,
    ...[t.planned, t.unsent, t.sent, t.answered, t.rejected, t.timedOut, t.inFlight, t.retransmitted].map(formatCount),
  ];
}

function timesRow(name: string, times: Percentiles | null): string[] {
  if (!times) return [name, '0', ...new Array<string>(5).fill(NO_DATA)];
  return [
    name,
    formatCount(times.count),
    ...[times.p50, times.p90, times.p99, times.p999, times.max].map(formatNumber),
  ];
}

function tables(summary: Summary): string[] {
  const procedures = Object.entries(summary.procedures);
  const several = procedures.length > 1 ? procedures : [];
  const counts = [
    ...several.map(([name, figures]) => countsRow(name, figures)),
    countsRow(procedures.length === 1 ? procedures[0]![0] : 'all', summary),
  ];
  const times = [
    timesRow('latency', summary.latencyMs),
    ...several.map(([name, figures]) => timesRow(`  ${name}`, figures.latencyMs)),
  ];
  if (summary.stages.some(({ sendLagMs }) => sendLagMs && sendLagMs.max > 0)) {
    times.push(timesRow('service time', summary.serviceTimeMs), timesRow('send lag', summary.sendLagMs));
  }
  return [
    table(
      ['requests', 'planned', 'unsent', 'sent', 'answered', 'rejected', 'timed out', 'in flight', 'retransmitted'],
      counts,
    ),
    table(['milliseconds', 'count', 'p50', 'p90', 'p99', 'p99.9', 'max'], times),
  ];
}

function facts({ gateways, transactions, durationSeconds, generator }: Summary): string[] {
  const allIn =
    gateways.allRegisteredSeconds === null
      ? 'never all in'
      : `all in after ${formatNumber(gateways.allRegisteredSeconds)} s`;
  const untried =
    gateways.started < gateways.total ? `; ${formatCount(gateways.total - gateways.started)} never had a turn` : '';
  const rate =
    durationSeconds > 0 ? `${formatNumber(transactions.answered / durationSeconds)} answered a second` : NO_DATA;
  const busy = generator.busyShare === null ? NO_DATA : formatShare(generator.busyShare);
  const drops = generator.receiveDrops === null ? NO_DATA : formatCount(generator.receiveDrops);
  return [
    `Gateways   ${formatCount(gateways.registered)} of ${formatCount(gateways.total)} registered; ${allIn}${untried}`,
    `Rate       ${rate}, over ${formatNumber(durationSeconds)} s`,
    `Generator  busiest worker: ${busy}; dropped at its own sockets: ${drops}`,
  ];
}

function remarks(summary: Summary): string[] {
  const { timedOut, inFlight, redirected } = summary.transactions;
  const lines = summary.errors
    .slice(0, MAX_ERRORS_SHOWN)
    .map(
      ({ code, meaning, count, example }) =>
        `Error ${code} (${meaning}): ${formatCount(count)}${example ? `; first: "${example}"` : ''}`,
    );
  for (const [kind, { count, example }] of Object.entries(summary.notices)) {
    lines.push(`${NOTICES[kind] ?? kind}: ${formatCount(count)}; first: ${example}`);
  }
  if (redirected > 0) lines.push(`${counted(redirected, 'answer')} sent a gateway to another MSC Server (MgcIdToTry).`);
  if (summary.latencyMs && timedOut + inFlight > 0) {
    lines.push(
      `${counted(timedOut + inFlight, 'request')} got no reply and so no latency: the true tail is worse than shown.`,
    );
  }
  if (summary.stages.some(({ warmup }) => warmup))
    lines.push('The counts include the warm-up. The times leave it out.');
  if (summary.closedLoop) {
    lines.push(
      'This is a closed loop: a gateway waits for each reply, so a slow target is sent less and its stalls barely show in latency.',
    );
    if ((summary.generator.busyShare ?? 0) > 0.9)
      lines.push('The generator was at its limit, so the target may manage more.');
  }
  return lines;
}

export function finalReport(summary: Summary): string {
  const verdict = [`${summary.verdict.toUpperCase()}: ${summary.reasons[0]}`, ...summary.reasons.slice(1)];
  const sections = [facts(summary), remarks(summary), verdict].map((lines) => lines.map(printable).join('\n'));
  return [...tables(summary), ...sections].filter(Boolean).join('\n\n');
}
