// How near the generator is to the kernel's limit, and whether that holds with many gateways, two workers or a slow load.
import { projectPath, start } from '../test/support/processes.js';
import { median, onCore, printTable, targetCells } from './support.js';
import { againstResponder, inTurn, MEASURED_MS, quietenCore, stormCost, WARMUP_MS } from './window.js';

const GATEWAYS = 200;
const ROUNDS = 5;

function bareCost(encoding, rate) {
  return againstResponder(encoding, async (port, responder) => {
    const settings = [encoding, port, GATEWAYS, rate, WARMUP_MS, MEASURED_MS].map(String);
    const { child, done } = start(onCore(0, [process.execPath, projectPath('bench/bare-loop.js'), ...settings]));
    if (rate !== 'max') await quietenCore(child, responder, Date.now() + WARMUP_MS);
    return JSON.parse((await done).stdout);
  });
}

const medianOf = (rounds, side, figure) => median(rounds.map((round) => round[side][figure]));

function cpuRow(label, rounds, side, base, target) {
  const ratios = rounds.map((round) => round[side].cpuUs / round[base].cpuUs);
  const times = [side, base].map((name) => `${medianOf(rounds, name, 'cpuUs').toFixed(1)} µs`);
  return [label, ...times, ...targetCells(ratios, target, 'x', 2)];
}

export async function benchLimits() {
  const rounds = await inTurn(ROUNDS, {
    ber: () => stormCost('ber', GATEWAYS),
    bare: () => bareCost('ber', 'max'),
    compact: () => stormCost('compact', GATEWAYS),
    plain: () => stormCost('ber', GATEWAYS, { environment: ['MCSTORM_IO_URING=0'] }),
    half: ({ ber }) => stormCost('ber', GATEWAYS, { rate: Math.round(ber.rate / 2), isQuiet: true }),
    bareHalf: ({ ber }) => bareCost('ber', Math.round(ber.rate / 2)),
    thousand: () => stormCost('ber', 1000),
    twoWorkers: () => stormCost('ber', 1000, { workers: 2 }),
    tenThousand: () => stormCost('ber', 10_000),
    slow: () => stormCost('ber', GATEWAYS, { rate: 100 }),
  });
  const lags = rounds.map(({ half }) => half.lagUs);
  const shares = rounds.map(({ slow }) => 100 * slow.share);
  const half = Math.round(medianOf(rounds, 'half', 'rate')).toLocaleString('en-US');
  printTable(
    `The generator on one core (medians of ${ROUNDS} rounds)`,
    ['measure', 'mcstorm', 'beside', 'figure', 'range', 'at most'],
    [
      cpuRow('CPU a transaction in BER, beside the bare loop', rounds, 'ber', 'bare', 1.7),
      cpuRow('the same in compact text', rounds, 'compact', 'bare', 1.7),
      cpuRow('the same in BER without io_uring, which the bare loop lacks too', rounds, 'plain', 'bare', 1.7),
      cpuRow('10,000 gateways, beside 1,000', rounds, 'tenThousand', 'thousand', 1.5),
      cpuRow('two workers, beside one', rounds, 'twoWorkers', 'thousand', 1.15),
      [
        `p99 send lag at ${half}/s on a core of its own, beside the bare loop`,
        ...['half', 'bareHalf'].map((side) => `${Math.round(medianOf(rounds, side, 'lagUs'))} µs`),
        ...targetCells(lags, 250, ' µs', 0),
      ],
      ['share of a core at 100/s', '', '', ...targetCells(shares, 10, '%', 1)],
    ],
  );
}
