import { formatCount, formatShare } from '../../support/format.js';
import { formatFigure } from '../wording.js';
import { facts, noData, note, trouble, type Page, type Section } from './parts.js';
import { timeChart } from './time-charts.js';

export function generatorSection(page: Page): Section {
  const { generator, transactions, sendLagMs, workers, driver } = page.summary;
  return {
    id: 'generator',
    title: 'Generator health',
    body: [
      note(
        'A generator that falls behind measures itself. mcstorm then calls the run inconclusive, and does not blame the target.',
      ),
      timeChart(
        page,
        ['Headroom', '% of its time that the busiest worker had to spare'],
        [['headroom', 'teal', ({ headroom }) => Math.round(1000 * headroom) / 10, 'area']],
        { y: { unit: '%', max: 100 } },
      ),
      facts([
        ['busiest worker', generator.busyShare === null ? noData : `${formatShare(generator.busyShare)} busy`],
        ['send lag, p99', formatFigure(sendLagMs?.p99 ?? null, 'ms')],
        ['send lag, max', formatFigure(sendLagMs?.max ?? null, 'ms')],
        ['requests too late to send', trouble(transactions.unsent - transactions.skipped)],
        ['dropped at its own sockets', generator.receiveDrops === null ? noData : trouble(generator.receiveDrops)],
        ['sends that the host refused', trouble(generator.sendFailures)],
        ['longest stall', formatFigure(generator.longestStallMs, 'ms')],
        ['workers', `${formatCount(workers)}, ${driver} driver`],
      ]),
    ],
  };
}
