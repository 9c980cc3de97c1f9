// The top of the page: the verdict, its reasons, the main figures and the thresholds.
import { totalDuration } from '../../profile/plan/stage-times.js';
import { sizeOf, type Capacity } from '../../results/search/capacity.js';
import type { Summary } from '../../results/summary.js';
import { errorsIn, lostIn } from '../../results/totals/counts.js';
import { isOverall, type ThresholdResult } from '../../results/verdict/threshold-result.js';
import { isOnLatency } from '../../results/verdict/thresholds.js';
import type { RuleResult, Verdict } from '../../results/verdict/verdict.js';
import { counted, formatCount, formatDuration, formatNumber, formatShare } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { formatShard } from '../../support/shard.js';
import { formatFigure, titleOf } from '../wording.js';
import { driftAlert } from './drift.js';
import { exampleCard } from './failures.js';
import { fuzzTiles } from './fuzz.js';
import { markup, type Content, type Markup } from './markup.js';
import { overloadTiles } from './overload.js';
import { badge, code, heading, noData, note, table, type Page, type Section, type Tile } from './parts.js';

const SIGNS = { pass: 'M6.5 12.5l3.7 3.7 7.3-8', fail: 'M8 8l8 8M16 8l-8 8', inconclusive: 'M12 6.5v7M12 17.4v.1' };

function tile([name, value, unit, remark, isTrouble]: Tile): Markup {
  const figure = typeof value === 'string' ? markup`${value}<small>${unit}</small>` : noData;
  return markup`<div><dt>${name}</dt><dd class="figure${isTrouble && ' trouble'}">${figure}</dd><dd>${remark}</dd></div>`;
}

const number = (value: number | null | undefined): string | null =>
  typeof value === 'number' ? formatNumber(value) : null;

function runTiles({ transactions: t, latencyMs, answeredPerSecond, gateways, thresholds }: Summary): Tile[] {
  const hasFailed = (metric: string): boolean =>
    thresholds.some((each) => each.metric === metric && !each.passed && isOverall(each));
  const share = (name: string, count: number): Tile => [
    name,
    t.sent > 0 ? formatShare(count / t.sent).slice(0, -1) : null,
    '%',
    `${formatCount(count)} of ${formatCount(t.sent)}`,
    hasFailed(name.toLowerCase()),
  ];
  const latency = (name: 'p50' | 'p99', next: 'p90' | 'max'): Tile => [
    `Latency ${name}`,
    number(latencyMs?.[name]),
    ' ms',
    latencyMs ? `${next} ${formatNumber(latencyMs[next])} ms` : '',
    hasFailed(name),
  ];
  const allIn = gateways.registered === gateways.total ? gateways.allRegisteredSeconds : null;
  return [
    ['Answered', number(answeredPerSecond), '/s', `${formatCount(t.answered)} in all`],
    latency('p50', 'p90'),
    latency('p99', 'max'),
    share('Timeouts', lostIn(t)),
    share('Errors', errorsIn(t)),
    [
      'Registered',
      formatCount(gateways.registered),
      '',
      `of ${formatCount(gateways.total)}${allIn === null ? '' : `, all in ${formatNumber(allIn)} s`}`,
    ],
  ];
}

function capacityTiles(capacity: Capacity): Tile[] {
  const { of, outcome, rate, bhca, upperBound, confirmed, trials } = capacity;
  const [unit, noun] = of === 'gateways' ? [' gateways', 'number'] : [of === 'calls' ? ' calls/s' : '/s', 'rate'];
  const best = trials.findLast((trial) => trial.rate === rate && trial.verdict === 'pass');
  const name = outcome === 'found' || rate === null ? 'Capacity' : 'Capacity, at least';
  const passed = trials.filter(({ verdict }) => verdict === 'pass').length;
  return [
    [
      name,
      number(rate && sizeOf(capacity)),
      unit,
      rate === null ? `no ${noun} passed` : confirmed ? 'confirmed by a longer trial' : 'not confirmed',
    ],
    ...(bhca === null ? [] : [['Busy hour', formatCount(bhca), '', 'call attempts (BHCA)'] satisfies Tile]),
    ['Upper bound', number(upperBound), unit, upperBound === null ? 'none is known' : `the lowest ${noun} that failed`],
    ['Latency p50', number(best?.latencyMs?.p50), ' ms', 'at capacity'],
    ['Latency p99', number(best?.latencyMs?.p99), ' ms', 'at capacity'],
    ['Trials', formatCount(trials.length), '', `${formatCount(passed)} passed`],
  ];
}

/** Only a load run has a planned length. */
function lengthOf({ summary: { durationSeconds, fuzz, capacity }, run }: Page): string {
  if (fuzz ?? capacity ?? run.plan.isSteered) return formatDuration(1000 * Math.round(run.elapsedMs / 1000));
  const [ran, planned] = [1000 * durationSeconds, totalDuration(run.plan.stages)].map(formatDuration);
  return ran === planned ? ran! : `${ran} of the planned ${planned}`;
}

function subject(page: Page): Markup {
  const { role, gateways, target, embeddedTarget, startedAt, shard, shards } = page.summary;
  const who = counted(gateways.total, 'gateway');
  return markup`<p class="subject">
    <span>${role === 'msc' ? `${who} loaded from` : `${who} against`} ${code(target)}${embeddedTarget && ', the reference MSC Server'}</span>
    <span>${startedAt.slice(0, 16).replace('T', ' ')} UTC</span>
    <span>${lengthOf(page)}</span>
    ${shard && markup`<span>shard ${formatShard(shard)} alone</span>`}
    ${shards && markup`<span>merged from ${counted(shards.length, 'shard')}</span>`}
  </p>`;
}

export function kindOf({ capacity, fuzz }: Summary): string {
  return capacity ? 'capacity search' : fuzz ? 'fuzz run' : 'load test';
}

export function verdictBox(verdict: Verdict, badges: Content, body: Content): Markup {
  return markup`<div id="verdict" class="verdict ${verdict}">
    <svg viewBox="0 0 24 24" aria-hidden="true"><circle cx="12" cy="12" r="12" /><path d="${SIGNS[verdict]}" /></svg>
    <div><h2>${verdict.toUpperCase()}${badges}</h2>${body}</div>
  </div>`;
}

export function pageHeader(page: Page): Markup {
  const { summary } = page;
  const { verdict, reasons, complete, stoppedEarly, capacity, fuzz } = summary;
  const badges = [!complete && 'incomplete run', stoppedEarly && 'stopped early'].map(
    (text) => text && markup` <span class="badge">${text}</span>`,
  );
  const [first, ...rest] = reasons.map((reason) => markup`<p>${printable(reason)}</p>`);
  const overload = page.run.plan.overload && summary.overload;
  const gaveOut = capacity?.limit && markup`<p>What gave out first was ${printable(capacity.limit.detail)}.</p>`;
  return markup`<header>
    <p class="brand"><b>mcstorm</b> ${kindOf(summary)}</p>
    <h1>${titleOf(summary)}</h1>
    ${subject(page)}
    ${verdictBox(verdict, badges, [first, gaveOut, exampleCard(page), rest, !complete && markup`<p>The figures below cover only what was recorded.</p>`])}
    <dl class="tiles">${(capacity ? capacityTiles(capacity) : fuzz ? fuzzTiles(fuzz) : overload ? overloadTiles(overload) : runTiles(summary)).map(tile)}</dl>
    ${summary.warnings.map((warning) => markup`<p class="attention">${printable(warning)}</p>`)}
    ${driftAlert(page)}
  </header>`;
}

function thresholdRow(
  { name, value, unit, passed, about, detail }: ThresholdResult,
  { verdict, capacity }: Summary,
): Content[] {
  const isJudged = verdict !== 'inconclusive' || about === 'generator' || (capacity !== null && passed);
  const outcome = !isJudged ? 'inconclusive' : passed ? 'pass' : about === 'target' ? 'fail' : 'inconclusive';
  return [
    badge(outcome, !isJudged ? 'not judged' : passed ? 'met' : 'not met'),
    code(name),
    value === null ? noData : formatFigure(value, unit),
    markup`<span class="why">${detail}</span>`,
  ];
}

function ruleRow({ name, outcome, detail, waiver }: RuleResult): Content[] {
  const words = { pass: 'kept', fail: 'broken', inconclusive: 'in doubt', waived: 'waived' };
  return [
    badge(outcome === 'waived' ? 'inconclusive' : outcome, words[outcome]),
    code(name),
    markup`<span class="why">${detail && printable(detail)}${waiver && ` Waived: ${printable(waiver)}`}</span>`,
  ];
}

function ruleTable({ rules }: Summary): Content {
  const kept = rules.filter(({ outcome }) => outcome === 'pass');
  const others = rules.filter(({ outcome }) => outcome !== 'pass');
  return [
    rules.length > 0 && heading('Rules'),
    others.length > 0 && table(['<Outcome', '<Rule', '<Detail'], others.map(ruleRow)),
    kept.length > 0 && note(`These rules were kept: ${kept.map(({ name }) => name).join(', ')}.`),
  ];
}

export function thresholdsSection({ summary }: Page): Section | undefined {
  if (summary.thresholds.length === 0) return undefined;
  const rows = summary.thresholds.map((threshold) => thresholdRow(threshold, summary));
  return {
    id: 'thresholds',
    title: 'Thresholds',
    body: [
      summary.capacity && note('These are the figures of the trial that decided.'),
      table(['<Outcome', '<Threshold', 'Measured', '<Detail'], rows),
      ruleTable(summary),
      lostIn(summary.transactions) > 0 &&
        summary.thresholds.some(isOnLatency) &&
        note(
          'A threshold on latency counts a request that got no reply as the slowest, where the other figures leave it out.',
        ),
    ],
  };
}
