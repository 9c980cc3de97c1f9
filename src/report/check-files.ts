// The files of `mcstorm check --out`.
import type { CheckResult } from '../check/run-check.js';
import type { Row } from '../dialogue/rows.js';
import { formatUrl } from '../net/url.js';
import { codecsFor } from '../profile/plan/link-plan.js';
import { messageText } from '../results/totals/failure-sample.js';
import { checkPage } from './html/check.js';
import { junitXml, type JunitCase } from './junit.js';
import { checkJson, totalsLine } from './terminal/check-report.js';

const OUTCOMES: Readonly<Record<Row['outcome'], JunitCase['outcome']>> = {
  pass: 'pass',
  fail: 'failure',
  inconclusive: 'error',
  'not observed': 'skipped',
};

function checkJunit({ plan, rows, verdict }: CheckResult): string {
  const codecs = codecsFor(plan);
  const cases = rows.map(({ name, clause, title, outcome, detail, isOptional, messages }): JunitCase => ({
    name: `${name}: ${title} (${clause})`,
    outcome: isOptional && outcome !== 'pass' ? 'skipped' : OUTCOMES[outcome],
    message:
      [isOptional && outcome !== 'pass' ? `optional, ${outcome}` : '', detail].filter(Boolean).join(': ') || outcome,
    detail: messages
      .map(({ isSent, bytes }) => `${isSent ? '->' : '<-'} ${messageText(bytes, codecs, 'compact')}`)
      .join('\n'),
  }));
  // An interrupted check has no row that says so.
  const whole = { name: 'verdict', outcome: OUTCOMES[verdict], message: totalsLine(rows) };
  const properties = { verdict, target: formatUrl(plan.target, plan.transport), encoding: plan.encoding };
  return junitXml([{ name: 'mcstorm.check', cases: [whole, ...cases], properties }]);
}

export function checkFiles(result: CheckResult): Record<string, string> {
  const { plan, rows, verdict } = result;
  return {
    'check.json': `${checkJson(plan, rows, verdict)}\n`,
    'junit.xml': checkJunit(result),
    'report.html': checkPage(result),
  };
}
