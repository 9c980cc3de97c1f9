import type { Replayed, ReplayResult } from '../../fuzz/replay/replay.js';
import { formatUrl } from '../../net/url.js';
import type { Plan } from '../../profile/plan/plan.js';
import { levelOf, PROBE_GATEWAYS } from '../../profile/schema/fuzz.js';
import type { FindingRecord } from '../../results/log/fuzz-records.js';
import type { Summary } from '../../results/summary.js';
import type { CoverageRow, FindingFigures, FuzzFigures, FuzzTotals } from '../../results/totals/fuzz-totals.js';
import { counted, formatCount, formatDuration } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { formatShard } from '../../support/shard.js';
import { verdictLines } from '../wording.js';
import { table } from './table.js';

const SHOWN_REPLIES = 12;

export function describeFuzzPlan({
  target,
  transport,
  isEmbeddedTarget,
  encoding,
  gateways,
  fuzz,
  seed,
  shard,
}: Plan): string {
  const bounds = [fuzz.cases && counted(fuzz.cases, 'case'), fuzz.duration && formatDuration(fuzz.duration)];
  return [
    `Fuzzing ${isEmbeddedTarget ? 'the reference MSC Server at ' : ''}${formatUrl(target, transport)} in ${encoding},`,
    `for ${bounds.filter(Boolean).join(' or ')}, with seed ${seed}${shard ? `, as shard ${formatShard(shard)}` : ''}.`,
    `Of ${gateways.count} gateways, ${fuzz.workers * PROBE_GATEWAYS.length} are never fuzzed.`,
    ...(fuzz.workers > 1 ? [`${fuzz.workers} workers share the cases.`] : []),
  ].join(' ');
}

export function fuzzProgressLine({ counters: { fuzzingMs, cases, mutatedReplies }, findingCount }: FuzzTotals): string {
  return [
    `${formatCount(fuzzingMs / 1000)}s`,
    `cases ${formatCount(cases)} (${formatCount((1000 * cases) / Math.max(1, fuzzingMs))}/s)`,
    `mutated replies ${formatCount(mutatedReplies)}`,
    `findings ${findingCount}`,
  ].join('  ');
}

function statusOf({ status, known }: Pick<FindingRecord, 'status' | 'known'>): string {
  const words = status === 'short-history' ? 'the history is too short to bring it back (see fuzz.history)' : status;
  return known ? `known, ${words}` : words;
}

export function findingLine({ name, steps, bytes, ...finding }: FindingRecord, isDuplicate: boolean): string {
  if (isDuplicate) return `That is ${name} again.`;
  return `Saved as ${name}: ${statusOf(finding)}, ${counted(steps, 'step')}, ${counted(bytes, 'byte')}.`;
}

function coverageTable(title: string, rows: CoverageRow[]): string {
  const cells = ({ name, sent, accepted, rejected, unanswered }: CoverageRow): string[] => [
    name,
    ...[sent, accepted, rejected, unanswered].map(formatCount),
  ];
  return table([title, 'sent', 'accepted', 'rejected', 'unanswered'], rows.map(cells));
}

function coverageParts({ groups, states, replies, mutators, fields }: FuzzFigures['coverage']): string[] {
  const byLevel = groups.map((row) => ({ ...row, name: `${levelOf(row.name)} ${row.name}` }));
  const common = replies.toSorted((a, b) => b.sent - a.sent).slice(0, SHOWN_REPLIES);
  const kinds = [
    counted(fields.length, 'field'),
    counted(mutators.length, 'mutator'),
    counted(replies.length, 'reply code'),
  ];
  return [
    coverageTable(
      'level and group',
      byLevel.sort((a, b) => a.name.localeCompare(b.name)),
    ),
    coverageTable("gateway's state", states),
    table(
      ['reply', 'count'],
      common.map(({ name, sent }) => [name, formatCount(sent)]),
    ),
    `Covered: ${kinds.join(', ')}. report.html and summary.json list them all.`,
  ];
}

function findingPart(finding: FindingFigures): string {
  const { name, description, caseName, caseNumber, steps, bytes, duplicates, replay } = finding;
  const again = duplicates.length > 0 ? `, and ${counted(duplicates.length, 'duplicate')}` : '';
  return [
    `${name}: ${statusOf(finding)}, ${counted(steps, 'step')}, ${counted(bytes, 'byte')}${again}`,
    ...(finding.known ? [`  ${description}`] : []),
    ...(caseName ? [`  case ${caseNumber}: ${caseName}`] : []),
    `  ${replay}`,
  ]
    .map(printable)
    .join('\n');
}

export function fuzzReport(summary: Summary): string {
  const { cases, fuzzingSeconds, casesPerSecond, mutatedReplies, withheld, restarts, ...fuzz } = summary.fuzz!;
  const counts = [
    `${counted(cases, 'case')} in ${formatDuration(1000 * fuzzingSeconds)} (${formatCount(casesPerSecond ?? 0)}/s)`,
    counted(mutatedReplies, 'mutated reply', 'mutated replies'),
    ...(fuzz.calls > 0 ? [`ids misused in ${counted(fuzz.calls, 'call')}`] : []),
    ...(fuzz.edges ? [`${counted(fuzz.edges, 'edge')} and ${counted(fuzz.corpus, 'message')} in corpus/`] : []),
    ...(withheld > 0 ? [`${formatCount(withheld)} withheld (see --harsh)`] : []),
    ...(restarts > 0 ? [`${counted(restarts, 'restart')} of the target`] : []),
  ];
  const warnings = fuzz.warnings.map(({ kind, count, example }) =>
    printable(`Warning ${kind}, ${counted(count, 'time')}. The first: ${example}`),
  );
  return [
    `${counts.join(', ')}.`,
    ...(cases > 0 ? coverageParts(fuzz.coverage) : []),
    warnings.join('\n'),
    ...fuzz.findings.map(findingPart),
    verdictLines(summary).map(printable).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function replayedLine({ name, outcome, kind, description }: Replayed): string {
  const detail = [kind, description].filter(Boolean).join(': ');
  return printable(`${outcome.padEnd(7)}  ${name}${detail && `  ${detail}`}`);
}

export function replayVerdictLine({ verdict, findings }: ReplayResult): string {
  const count = (wanted: Replayed['outcome']): number => findings.filter(({ outcome }) => outcome === wanted).length;
  const skipped = count('skipped') > 0 ? `, and ${formatCount(count('skipped'))} could not be tried` : '';
  return `${verdict.toUpperCase()}: the target failed on ${count('fail')} of ${counted(findings.length, 'finding')}${skipped}.`;
}
