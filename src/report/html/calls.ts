import { formatCount, formatNumber } from '../../support/format.js';
import { bhcaOf, PERCENTILE_HEADS } from '../wording.js';
import { facts, noData, note, percentileCells, table, trouble, type Page, type Section } from './parts.js';
import { timeChart } from './time-charts.js';

export function callsSection(page: Page): Section | undefined {
  const { calls, role } = page.summary;
  if (!calls?.attempts) return undefined;
  const { attempts, completed, failed, expectedFailures, open, perSecond, erlangs, setupMs } = calls;
  const figure = (value: number | null): typeof noData | string => (value === null ? noData : formatNumber(value));
  return {
    id: 'calls',
    title: 'Calls',
    body: [
      note(
        `${role === 'msc' ? 'These are the calls that mcstorm made' : 'Each context that the target opened counts as a call'}. ` +
          'The rates and the erlangs are means over the stages.',
      ),
      facts([
        ['attempts', formatCount(attempts)],
        ['completed', formatCount(completed)],
        ['failed', trouble(failed, failed === expectedFailures)],
        expectedFailures > 0 && ['of those, expected', formatCount(expectedFailures)],
        ['open at the end', formatCount(open)],
        ['attempts a second', figure(perSecond)],
        ['BHCA', bhcaOf(calls)],
        ['erlangs', figure(erlangs)],
      ]),
      timeChart(
        page,
        ['Call attempts', 'a second'],
        [
          ['attempts', 'blue', (point) => point.callsPerSecond, 'area'],
          failed > 0 && ['failed', 'red', (point) => point.failedCallsPerSecond, 'area'],
        ],
        { y: { unit: '/s' } },
      ),
      timeChart(
        page,
        ['Open calls', 'at the highest within each point'],
        [['open', 'teal', (point) => point.openCalls, 'area']],
        {
          y: { unit: '', isWhole: true },
        },
      ),
      table(
        ['<Milliseconds', 'Count', ...PERCENTILE_HEADS],
        [['set-up time', formatCount(setupMs?.count ?? 0), ...percentileCells(setupMs)]],
      ),
    ],
  };
}
