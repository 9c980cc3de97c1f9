// A whole run in memory: the real profile, storm, records and verdict, with no sockets, threads or waiting.
import { locatorFor } from '../../dist/load/locator.js';
import { Storm } from '../../dist/load/storm.js';
import { Stripe } from '../../dist/load/stripe.js';
import { parseProfile } from '../../dist/profile/load-profile.js';
import { decodeRecords, encodeRecord } from '../../dist/results/run-log.js';
import { RunTotals } from '../../dist/results/run-totals.js';
import { summarise } from '../../dist/results/summary.js';
import { local, midAt } from './virtual-network.js';

export const TARGET = local(2945);
export const gatewayAddress = (index) => local(10_000 + index);

/** `isAwake` lets a test stall the generator. */
export function virtualRun(network, profile, { isAwake = () => true, stopAt = Infinity } = {}) {
  const parsed = parseProfile(JSON.stringify(profile), 'test');
  const plan = {
    drain: parsed.transactions.tMax + 1500,
    ...parsed,
    profileName: 'test',
    target: TARGET,
    sourceIp: '127.0.0.1',
    allowRemote: false,
    driver: 'portable',
    workers: 1,
    idSalt: 7,
  };
  const storm = new Storm(plan, new Stripe(0, 1, plan.gateways.count), {
    clock: () => network.now,
    epochOffset: Date.UTC(2030, 0, 2),
    locate: locatorFor(plan),
  });
  const gateways = Array.from({ length: plan.gateways.count }, (_, index) => {
    const address = gatewayAddress(index);
    return network.attach(address, storm.addGateway(midAt(address), network.link(address)));
  });
  const totals = new RunTotals({
    formatVersion: 1,
    toolVersion: '0',
    startedAt: 0,
    planJson: JSON.stringify(plan),
    command: [],
  });
  const add = (record) => totals.add(...decodeRecords(encodeRecord(record)));
  const endInterval = () =>
    add({
      interval: { ...storm.takeInterval(), worker: 0, endMs: network.now, busyMs: 0, sendFailures: 0, receiveDrops: 0 },
    });
  let intervalEnd = 1000;
  storm.start(0);
  if (stopAt < Infinity) network.at(stopAt, (now) => storm.stop(now));
  network.run((now) => {
    if (!isAwake(now)) return now + 1;
    if (now >= intervalEnd) {
      endInterval();
      intervalEnd = now + 1000;
    }
    const deadline = storm.turn(now);
    return deadline === undefined ? undefined : Math.min(deadline, intervalEnd);
  });
  endInterval();
  add({ end: stopAt < Infinity ? { interruption: 'it was stopped', stoppedMs: stopAt } : { interruption: '' } });
  return { summary: summarise(totals), gateways };
}
