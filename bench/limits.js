// Whether the cost of a transaction holds with many gateways, or with two workers.
import { MSC, ourGateways, serverCost, withCalls } from './answering.js';
import { comparePairs, CPU_TIME } from './pairs.js';
import { againstC, costOf, FEW_DESCRIPTORS, OWN_ADDRESSES, WARMUP_MS } from './window.js';

/** A closed loop of 100,000 would overflow any server's socket. In bursts the worker neither spins nor wakes often. */
const IN_BURSTS = { arrivals: { pacer: 'burst', size: 1000, every: '25ms' }, windowMs: 3000 };

export async function benchLimits() {
  const storm = (count) => () =>
    againstC({ ...IN_BURSTS, gateways: { count, ...OWN_ADDRESSES }, wrapper: FEW_DESCRIPTORS });
  await comparePairs('CPU for a transaction', CPU_TIME, [
    ['100,000 gateways, beside 1,000', storm(100_000), storm(1000), { atMost: 1.5 }],
  ]);
}

/** Both workers are on one core, because the peer needs the other. Each compiles its own code, so they warm up for longer. */
export async function benchWorkers() {
  const longer = (workers) => ({ warmupMs: WARMUP_MS * workers });
  const storm = (workers) => againstC({ ...longer(workers), workers, gateways: { count: 1000 } });
  const role = (workers) =>
    withCalls(ourGateways('ber', OWN_ADDRESSES), (load) => costOf(load), {
      workers,
      mix: { 'audit-root': 1, 'audit-circuit': 1 },
      ...longer(workers),
    });
  const server = (workers) => serverCost('ber', [...MSC, '--workers', String(workers)], longer(workers));
  const rows = Object.entries({ gateways: storm, 'role msc': role, 'mcstorm msc': server });
  await comparePairs(
    'CPU for a transaction with two workers, beside one',
    CPU_TIME,
    rows.map(([label, measure]) => [label, () => measure(2), () => measure(1), { atMost: 1.15 }]),
  );
}
