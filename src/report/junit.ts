// JUnit XML, in the shape that Jenkins, GitLab and the like read.
import XMLBuilder from 'fast-xml-builder';
import type { Summary } from '../results/summary.js';
import type { FuzzFigures } from '../results/totals/fuzz-totals.js';
import type { ThresholdResult } from '../results/verdict/threshold-result.js';
import type { RuleResult, Verdict } from '../results/verdict/verdict.js';
import { counted } from '../support/format.js';
import { printable, printableLines } from '../support/printable.js';
import { describeExample, exampleOf } from './example.js';
import { titleOf, verdictLines, warningLines } from './wording.js';

export interface JunitCase {
  name: string;
  /** `error` says that the case could not be judged. Unlike `skipped`, no CI shows it as green. */
  outcome: 'pass' | 'failure' | 'error' | 'skipped';
  /** The message is a single line. */
  message?: string;
  detail?: string;
  seconds?: number;
}

export interface JunitSuite {
  name: string;
  cases: JunitCase[];
  seconds?: number;
  /** The time is in ISO 8601 and UTC. */
  startedAt?: string;
  properties?: Record<string, string | number>;
}

const BUILDER = new XMLBuilder({
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  format: true,
  suppressEmptyNode: true,
  suppressBooleanAttributes: false,
});

/** XML 1.0 has no way to write a lone surrogate, U+FFFE or U+FFFF, not even as a reference. */
function xmlCharacters(text: string): string {
  return text.replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd');
}

function attributes(values: Record<string, string | number | undefined>): Record<string, string> {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [`@${name}`, xmlCharacters(printable(String(value)))]));
}

function counts(cases: JunitCase[]): Record<string, number> {
  const count = (wanted: JunitCase['outcome']): number => cases.filter(({ outcome }) => outcome === wanted).length;
  return { tests: cases.length, failures: count('failure'), errors: count('error'), skipped: count('skipped') };
}

function caseElement({ name, outcome, message, detail, seconds = 0 }: JunitCase, classname: string): object {
  const text = xmlCharacters(printableLines([message, detail].filter(Boolean).join('\n')));
  const body =
    outcome === 'pass'
      ? { 'system-out': text || undefined }
      : { [outcome]: { ...attributes({ message: message ?? outcome }), '#text': text } };
  return { ...attributes({ name, classname, time: seconds.toFixed(3) }), ...body };
}

function suiteElement({ name, cases, seconds = 0, startedAt, properties = {} }: JunitSuite): object {
  const property = Object.entries(properties).map(([name, value]) => attributes({ name, value }));
  return {
    // Ant's schema allows neither fractions of a second nor a time zone.
    ...attributes({ name, ...counts(cases), time: seconds.toFixed(3), timestamp: startedAt?.slice(0, 19) }),
    properties: property.length > 0 ? { property } : undefined,
    testcase: cases.map((each) => caseElement(each, name)),
  };
}

/** The document is well formed whatever the texts hold. */
export function junitXml(suites: JunitSuite[]): string {
  const testsuites = {
    ...attributes({ name: 'mcstorm', ...counts(suites.flatMap(({ cases }) => cases)) }),
    testsuite: suites.map(suiteElement),
  };
  return `<?xml version="1.0" encoding="UTF-8"?>\n${BUILDER.build({ testsuites })}`;
}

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
    ...findings.map(({ name, description, status, caseName, replay, excerpt, known }): JunitCase => ({
      name: `finding ${name}`,
      outcome: known ? 'skipped' : 'failure',
      message: known ? `Known: ${description}` : description,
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
  const example = exampleOf(summary);
  const cases: JunitCase[] = [
    {
      name: 'verdict',
      outcome: OUTCOMES[verdict],
      message,
      detail: [
        ...rest,
        ...(example ? [describeExample(example), example.request, example.reply] : []),
        ...warningLines(summary),
      ]
        .filter(Boolean)
        .join('\n'),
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
