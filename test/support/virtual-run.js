// A whole run in memory: the real profile, load loop, records and verdict, with no sockets, threads or waiting.
import { GatewayRole, LoadLoop, supervisorOf, WorkerShare } from '../surface/load.js';
import { locatorFor } from '../surface/runtime.js';
import { MAX_SLEEP_MS } from '../surface/net.js';
import { parseProfile, transportIn } from '../surface/profile.js';
import { decodeRecords, encodeRecord, RunTotals, summarise } from '../surface/results.js';
import { local, midAt } from './virtual-network.js';

export const TARGET = local(2945);
export const SECONDARY = local(2946);
export const gatewayAddress = (index) => local(10_000 + index);

export function planOf(profile) {
  const parsed = parseProfile(JSON.stringify(profile), 'test');
  const secondaries = parsed.secondaries.map((url) => local(Number(url.split(':').at(-1))));
  const choices = {
    profileName: 'test',
    transport: transportIn(parsed),
    target: TARGET,
    sourceIp: '127.0.0.1',
    allowRemote: false,
    driver: 'portable',
    workers: 1,
    idSalt: 7,
  };
  return { drain: parsed.transactions.tMax + 1500, ...parsed, ...choices, secondaries };
}

export const environmentOf = (network, plan) => ({
  clock: () => network.now,
  epochOffset: Date.UTC(2030, 0, 2),
  locate: locatorFor(plan),
});

/** The plan's gateways, which do nothing until they are told to. */
export function addGateways(network, plan, workerShare = new WorkerShare(0, 1, plan.gateways.count)) {
  const role = new GatewayRole(plan, workerShare, environmentOf(network, plan));
  for (let index = 0; index < workerShare.size; index++) {
    const address = gatewayAddress(workerShare.gatewayAt(index));
    network.attach(address, role.addGateway(midAt(address), network.link(address)));
  }
  return role;
}

/** `isAwake` lets a test stall the generator, and `keep` gets the records. Afterwards the network keeps the role's timers running. */
export function runRole(
  network,
  plan,
  role,
  {
    isAwake,
    keep = () => undefined,
    stopAt = Infinity,
    interval = 1000,
    workerShare = new WorkerShare(0, 1, plan.gateways.count),
  } = {},
) {
  const loop = new LoadLoop(plan, workerShare, role, isAwake && MAX_SLEEP_MS);
  const totals = new RunTotals({
    formatVersion: 1,
    toolVersion: '0',
    startedAt: 0,
    planJson: JSON.stringify(plan),
    command: [],
  });
  keep({ header: totals.header });
  const start = network.now;
  const end = stopAt < Infinity ? { interruption: 'it was stopped', stoppedMs: stopAt } : { interruption: '' };
  const add = (record) => {
    const [stored] = decodeRecords(encodeRecord(record));
    keep(stored);
    totals.add(stored);
    if (stored.interval && !(network.now >= start + end.stoppedMs)) supervise(stored.interval);
  };
  const supervise = supervisorOf(totals, {
    elapsed: () => network.now - start,
    steer: (steer) => loop.steer(steer),
    record: (trial) => add({ trialJson: JSON.stringify(trial) }),
    finish: (stopReason) => {
      Object.assign(end, { stopReason, stoppedMs: network.now - start });
      loop.stop(network.now);
    },
  });
  const endInterval = (isLast) =>
    add({
      interval: {
        ...loop.takeInterval(isLast),
        worker: 0,
        endMs: network.now - start,
        busyMs: 0,
        sendFailures: 0,
        receiveDrops: 0,
      },
    });
  let intervalEnd = start + interval;
  loop.start(start);
  if (stopAt < Infinity) network.at(stopAt, (now) => loop.stop(now));
  network.run((now) => {
    if (isAwake && !isAwake(now)) return now + 1;
    if (now >= intervalEnd) {
      endInterval(false);
      intervalEnd = now + interval;
    }
    const deadline = loop.turn(now);
    return deadline === undefined
      ? undefined
      : Math.min(deadline, intervalEnd, isAwake ? now + MAX_SLEEP_MS : Infinity);
  });
  endInterval(true);
  add({ end });
  network.drive(role.layer);
  return summarise(totals);
}

export function virtualRun(network, profile, options) {
  const plan = planOf(profile);
  const role = addGateways(network, plan, options?.workerShare);
  return { summary: runRole(network, plan, role, options), gateways: role.gateways };
}
