// junit.xml: a case for each threshold, rule or finding, and one for the verdict, which has other causes too.
import type { FuzzFigures } from '../results/fuzz-totals.js';
import type { Summary } from '../results/summary.js';
import type { ThresholdResult } from '../results/threshold-result.js';
import type { RuleResult } from '../results/verdict-rules.js';
import type { Verdict } from '../results/verdict.js';
import { counted } from '../support/format.js';
import { junitXml, type JunitCase } from './junit.js';
import { titleOf, verdictLines, warningLines } from './wording.js';

const OUTCOMES: Readonly<Record<Verdict, JunitCase['outcome']>> = {
  pass: 'pass',
  fail: 'failure',
  inconclusive: 'error',
};

/** The figures of an inconclusive run neither clear the target nor blame it. */
function thresholdCase({ name, passed, about, detail }: ThresholdResult, { verdict, reasons }: Summary): JunitCase {
  if (verdict === 'inconclusive' && about === 'target')
    return { name, outcome: 'error', message: `Inconclusive: ${reasons[0]}`, detail };
  return { name, outcome: passed ? 'pass' : about === 'target' ? 'failure' : 'error', message: detail };
}

function ruleCase({ name, outcome, detail, waiver }: RuleResult): JunitCase {
  const message = waiver ? `Waived: ${waiver}. ${detail ?? ''}`.trim() : (detail ?? undefined);
  return { name: `rule ${name}`, outcome: outcome === 'waived' ? 'pass' : OUTCOMES[outcome], message };
}

function fuzzCases({ findings, warnings, coverage }: FuzzFigures): JunitCase[] {
  return [
    ...findings.map(({ name, description, status, caseName, replay, excerpt }): JunitCase => ({
      name: `finding ${name}`,
      outcome: 'failure',
      message: description,
      detail: [caseName ? `${status}, from case ${caseName}` : status, replay, excerpt].join('\n'),
    })),
    ...warnings
      .filter(({ fails }) => fails)
      .map(({ kind, count, example }): JunitCase => ({
        name: `warning ${kind}`,
        outcome: 'failure',
        message: `Seen ${counted(count, 'time')}`,
        detail: example,
      })),
    ...coverage.groups.map(({ name, sent, accepted, rejected, unanswered }): JunitCase => ({
      name: `sent ${name}`,
      outcome: 'pass',
      message: `${sent} sent: ${accepted} accepted, ${rejected} rejected, ${unanswered} unanswered`,
    })),
  ];
}

export function summaryJunit(summary: Summary): string {
  const { verdict, profile, target, encoding, seed, toolVersion, startedAt, durationSeconds } = summary;
  const [message, ...rest] = verdictLines(summary);
  const cases: JunitCase[] = [
    {
      name: 'verdict',
      outcome: OUTCOMES[verdict],
      message,
      detail: [...rest, ...warningLines(summary)].join('\n'),
      seconds: durationSeconds,
    },
    ...summary.thresholds.map((threshold) => thresholdCase(threshold, summary)),
    // The figures of a run that was cut short break rules on lost requests, which its verdict does not hold against the target.
    ...summary.rules.filter(({ outcome }) => outcome !== 'fail' || verdict === 'fail').map(ruleCase),
    ...(summary.fuzz ? fuzzCases(summary.fuzz) : []),
  ];
  const properties = { verdict, profile, target, encoding, seed, toolVersion };
  return junitXml([{ name: `mcstorm.${titleOf(summary)}`, cases, seconds: durationSeconds, startedAt, properties }]);
}
