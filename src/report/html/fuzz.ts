import type { CoverageTable } from '../../results/log/fuzz-records.js';
import { CAPTURE_FILE } from '../../results/log/records.js';
import type { CoverageRow, FindingFigures, FuzzFigures } from '../../results/totals/fuzz-totals.js';
import { counted, formatCount, formatDuration, formatNumber } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { formatClock, inWords } from '../wording.js';
import { markup, type Content, type Markup } from './markup.js';
import {
  badge,
  block,
  code,
  facts,
  heading,
  note,
  quoted,
  table,
  trouble,
  type Page,
  type Section,
  type Tile,
} from './parts.js';

const MAX_FINDINGS_SHOWN = 100;
const MAX_EXCERPT_LENGTH = 4000;

const COVERAGE: Readonly<Record<CoverageTable, [one: string, many: string]>> = {
  groups: ['Group', 'groups of mutators'],
  states: ['State', 'gateway states'],
  replies: ['Reply', 'kinds of reply'],
  mutators: ['Mutator', 'mutators'],
  fields: ['Field', 'fields'],
};

export function fuzzTiles({
  findings,
  warnings,
  cases,
  casesPerSecond,
  messages,
  restarts,
  coverage,
}: FuzzFigures): Tile[] {
  const confirmed = findings.filter(({ status }) => status === 'confirmed').length;
  const seen = warnings.reduce((sum, { count }) => sum + count, 0);
  return [
    [
      'Findings',
      formatCount(findings.length),
      '',
      `${formatCount(confirmed)} confirmed`,
      findings.some(({ known }) => !known),
    ],
    [
      'Warnings',
      formatCount(seen),
      '',
      seen > 0 ? `of ${counted(warnings.length, 'kind')}` : '',
      warnings.some(({ fails }) => fails),
    ],
    ['Cases', formatCount(cases), '', casesPerSecond === null ? '' : `${formatNumber(casesPerSecond)} a second`],
    ['Messages', formatCount(messages), '', `by ${counted(coverage.mutators.length, 'mutator')}`],
    ['Restarts', formatCount(restarts), '', 'of the target'],
  ];
}

function findingCard(finding: FindingFigures): Markup {
  const { name, kind, status, description, caseName, caseNumber, atMs, steps, bytes, duplicates, excerpt } = finding;
  return markup`<article class="finding">
    <h3>${badge('fail', kind)} ${name} ${badge(status === 'confirmed' ? 'fail' : 'inconclusive', status)} ${finding.known && badge('pass', 'known')}</h3>
    <p>${printable(description)}</p>
    ${caseName && note(['Caused by ', code(caseName)])}
    ${facts([
      ['seen at', `${formatClock(atMs / 1000)}, case ${formatCount(caseNumber)}`],
      ['saved', `${counted(steps, 'step')}, ${counted(bytes, 'byte')}`],
      ['seen again', counted(duplicates.length, 'time')],
      ['files', code(finding.directory)],
    ])}
    ${note('To send it again:')}${block(finding.replay)}
    ${excerpt && [note('The start of its message:'), block(excerpt.slice(0, MAX_EXCERPT_LENGTH))]}
  </article>`;
}

export function findingsSection({ summary: { fuzz } }: Page): Section | undefined {
  if (!fuzz) return undefined;
  const { findings, warnings, cases } = fuzz;
  const rest = findings.length - MAX_FINDINGS_SHOWN;
  const rows = warnings.map(({ kind, count, example, fails }) => [
    inWords(kind),
    trouble(count, !fails),
    quoted(example),
  ]);
  return {
    id: 'findings',
    title: 'Findings',
    body: [
      findings.length === 0 && note(`None in ${counted(cases, 'case')}.`),
      findings.slice(0, MAX_FINDINGS_SHOWN).map(findingCard),
      rest > 0 && note(`${formatCount(rest)} more are in summary.json.`),
      rows.length > 0 && [heading('Warnings'), table(['<Kind', 'Count', '<First'], rows)],
    ],
  };
}

/** The policy allows no style attribute, so the bar is a drawing. */
function shareBar({ sent, accepted, rejected }: CoverageRow): Content {
  const percent = (count: number): string => ((100 * count) / Math.max(1, sent)).toFixed(1);
  return markup`<svg class="shares" viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true">
    <rect width="100" height="1" /><rect width="${percent(accepted + rejected)}" height="1" /><rect width="${percent(accepted)}" height="1" />
  </svg>`;
}

function coverageTable(name: string, rows: CoverageRow[]): Content {
  return table(
    [`<${name}`, 'Sent', 'Accepted', 'Rejected', 'Unanswered', 'Shares'],
    rows.map((row) => [
      row.name,
      ...[row.sent, row.accepted, row.rejected, row.unanswered].map(formatCount),
      shareBar(row),
    ]),
  );
}

export function coverageSection({ summary: { fuzz } }: Page): Section | undefined {
  if (!fuzz) return undefined;
  const tables = Object.entries(COVERAGE).map(([key, [one, many]]) => {
    const rows = fuzz.coverage[key as CoverageTable];
    if (key === 'groups') return coverageTable(one, rows);
    const busiest = rows.toSorted((a, b) => b.sent - a.sent);
    return (
      rows.length > 0 &&
      markup`<details><summary>${formatCount(rows.length)} ${many}</summary>${coverageTable(one, busiest)}</details>`
    );
  });
  return {
    id: 'coverage',
    title: 'Coverage',
    body: [
      note(
        markup`What was sent, and whether the target <span class="key accepted">accepted</span> it, <span class="key rejected">rejected</span> it or left it <span class="key">unanswered</span>.`,
      ),
      fuzz.edges !== null &&
        note(
          `The cases reached ${counted(fuzz.edges, 'edge')} of the target's code. corpus/ has ${counted(fuzz.corpus, 'message')}.`,
        ),
      tables,
    ],
  };
}

const REPEATED: Readonly<Record<FindingFigures['status'], string>> = {
  confirmed: 'repeated, and the target failed again',
  flaky: 'repeated, and the target did not fail again',
  unconfirmed: 'not repeated on a restarted target',
  'short-history': 'not repeated in full: the history was too short',
};

/** States what TS 33.117 4.4.4 asks of the documentation of a robustness test. */
export function robustnessSection({ summary, run: { plan } }: Page): Section | undefined {
  const { fuzz, toolVersion, target, encoding, seed, capture } = summary;
  if (!fuzz) return undefined;
  const { start, watchPid, logs = [], health, harsh } = plan.fuzz;
  const hasProcess = (start ?? watchPid) !== undefined;
  const watched = [
    'valid requests from gateways that were never fuzzed',
    hasProcess && "the process's life and resources",
    (start !== undefined || logs.length > 0) && 'crash reports in its output or logs',
    health !== undefined && 'a health command',
  ];
  const rows = fuzz.findings
    .slice(0, MAX_FINDINGS_SHOWN)
    .map(({ caseName, directory, description, status }) => [
      code(printable(caseName || directory)),
      printable(description),
      REPEATED[status],
    ]);
  const warned = fuzz.warnings.map(({ kind, example }) => [quoted(example), inWords(kind), 'not repeated']);
  return {
    id: 'robustness',
    title: 'Robustness test (TS 33.117 4.4.4)',
    body: [
      facts([
        ['protocol tested', `H.248 (Mc) in ${encoding}, at ${target}`],
        ['tool', `mcstorm ${toolVersion}, with no plug-ins`],
        ['effort', `${counted(fuzz.cases, 'case')} in ${formatDuration(1000 * fuzz.fuzzingSeconds)}, seed ${seed}`],
        ['withheld', `${counted(fuzz.withheld, 'case')}${harsh ? '' : ', the harsh ones among them'}`],
        ['groups of cases', fuzz.coverage.groups.map(({ name }) => name).join(', ')],
        ['checked by', watched.filter(Boolean).join('; ')],
        ['capture', (capture ?? plan.pcap) ? CAPTURE_FILE : 'only of findings; --pcap captures all of a run'],
      ]),
      heading('Inputs that caused unexpected behaviour'),
      rows.length + warned.length > 0
        ? table(['<Input', '<Behaviour', "<The product's fault or the tool's"], [...rows, ...warned])
        : note('There were none.'),
      note(
        "All settings are in the next section. mcstorm did not test IP, the transport protocol or the product's other " +
          'services. The tester must list each of those that can be reached from outside, with its own test or the reason why it has none.',
      ),
    ],
  };
}
