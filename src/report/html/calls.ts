import { causeName } from '../../isup/codec.js';
import { formatCount, formatNumber } from '../../support/format.js';
import { bhcaOf, PERCENTILE_HEADS, TRUNK_TIMES, unplacedCalls } from '../wording.js';
import { facts, noData, note, percentileCells, table, trouble, type Page, type Section } from './parts.js';
import { timeChart } from './time-charts.js';

const figure = (value: number | null): typeof noData | string => (value === null ? noData : formatNumber(value));

export function trunkCallsSection(page: Page): Section | undefined {
  const calls = page.summary.trunkCalls;
  if (!calls) return undefined;
  const { attempts, answered, failed, expectedFailures, cut, expectedCuts, noBearer, incoming, causes } = calls;
  const released = Object.entries(causes).sort(([, a], [, b]) => b - a);
  const times = TRUNK_TIMES.flatMap(([key, name]) =>
    calls[key] ? [[name, formatCount(calls[key].count), ...percentileCells(calls[key])]] : [],
  );
  return {
    id: 'trunk-calls',
    title: 'Trunk calls',
    body: [
      note('These are the calls that mcstorm placed over ISUP. The rates and the erlangs are means over the stages.'),
      facts([
        ['attempts', formatCount(attempts)],
        ['answered', formatCount(answered)],
        ['failed', trouble(failed, failed === expectedFailures)],
        cut > 0 && ['cut by the target', trouble(cut, cut === expectedCuts)],
        noBearer > 0 && ['with no bearer', trouble(noBearer, false)],
        ...unplacedCalls(calls).map(([why, count]): [string, string] => [why, formatCount(count)]),
        ['routed back', formatCount(incoming)],
        ['attempts a second', figure(calls.perSecond)],
        ['BHCA', bhcaOf(calls)],
        ['erlangs', figure(calls.erlangs)],
      ]),
      timeChart(
        page,
        ['Trunk calls', 'a second'],
        [
          ['attempts', 'blue', (point) => point.trunkAttemptsPerSecond, 'area'],
          ['answered', 'teal', (point) => point.trunkAnswersPerSecond],
          failed + cut > 0 && ['failed or cut', 'red', (point) => point.trunkFailuresPerSecond, 'area'],
        ],
        { y: { unit: '/s' } },
      ),
      times.length > 0 && table(['<Milliseconds', 'Count', ...PERCENTILE_HEADS], times),
      released.length > 0 &&
        table(
          ['<Released by the target with', 'Count'],
          released.map(([cause, count]) => [causeName(Number(cause)), formatCount(count)]),
        ),
    ],
  };
}

export function callsSection(page: Page): Section | undefined {
  const { calls, role } = page.summary;
  if (!calls?.attempts) return undefined;
  const { attempts, completed, failed, expectedFailures, open, perSecond, erlangs, setupMs } = calls;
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
