// How near the generator is to the kernel's limit, and whether that holds with many gateways, two workers or a slow load.
import { median, printTable, targetCells } from './support.js';
import { againstResponder, inTurn, startBareLoop, stormCost } from './window.js';

const GATEWAYS = 200;
const ROUNDS = 5;

const medianOf = (rounds, side, figure) => median(rounds.map((round) => round[side][figure]));

function cpuRow(label, rounds, side, base, target) {
  const ratios = rounds.map((round) => round[side].cpuUs / round[base].cpuUs);
  const times = [side, base].map((name) => `${medianOf(rounds, name, 'cpuUs').toFixed(1)} µs`);
  return [label, ...times, ...targetCells(ratios, target, 'x', 2)];
}

export async function benchLimits() {
  const rounds = await inTurn(ROUNDS, {
    ber: () => stormCost('ber', GATEWAYS),
    bare: () => againstResponder('ber', (port) => startBareLoop('ber', GATEWAYS, port).result()),
    compact: () => stormCost('compact', GATEWAYS),
    plain: () => stormCost('ber', GATEWAYS, { environment: ['MCSTORM_IO_URING=0'] }),
    thousand: () => stormCost('ber', 1000),
    twoWorkers: () => stormCost('ber', 1000, { workers: 2 }),
    tenThousand: () => stormCost('ber', 10_000),
    slow: () => stormCost('ber', GATEWAYS, { rate: 100 }),
  });
  const shares = rounds.map(({ slow }) => 100 * slow.share);
  printTable(
    `The generator on one core (medians of ${ROUNDS} rounds)`,
    ['measure', 'mcstorm', 'beside', 'figure', 'range', 'at most'],
    [
      cpuRow('CPU a transaction in BER, beside the bare loop', rounds, 'ber', 'bare', 1.7),
      cpuRow('the same in compact text', rounds, 'compact', 'bare', 1.7),
      cpuRow('the same in BER without io_uring, which the bare loop lacks too', rounds, 'plain', 'bare', 1.7),
      cpuRow('10,000 gateways, beside 1,000', rounds, 'tenThousand', 'thousand', 1.5),
      cpuRow('two workers, beside one', rounds, 'twoWorkers', 'thousand', 1.15),
      ['share of a core at 100/s', '', '', ...targetCells(shares, 10, '%', 1)],
    ],
  );
}
