// Runs in virtual time against the reference MSC Server, and their logs on disk.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { workerShareOf } from '../surface/load.js';
import { encodeRecord, LogEncoder } from '../surface/results.js';
import { NO_IMPAIRMENT } from '../surface/transaction.js';
import { scratchDirectory } from '../support/processes.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { TARGET, addGateways, planOf, runRole } from '../support/virtual-run.js';

/** Gateways that only notify, so that the target has few requests of its own. */
export const notifying = (stages, more) => ({ gateways: { count: 10 }, mix: { congestion: 1 }, stages, ...more });

/** `answer` impairs the server, `prepare` gets the network and the server first, and `replan` may change the plan. */
export function scene(profile, { answer, prepare, replan = (plan) => plan, ...options } = {}) {
  const network = new VirtualNetwork();
  network.sent = undefined;
  const server = network.addMsc(TARGET, { armEvents: true, answer: { ...NO_IMPAIRMENT, ...answer } });
  prepare?.(network, server);
  const plan = replan(planOf(profile));
  const workerShare = workerShareOf(plan, 0);
  const records = [];
  const keep = (record) => records.push(record);
  const summary = runRole(network, plan, addGateways(network, plan, workerShare), { workerShare, keep, ...options });
  return { summary, records, seconds: network.now / 1000 };
}

/** Has what the target sends arrive `delayAt(time)` milliseconds later. */
export const delaying = (delayAt) => (network) =>
  (network.hold = ({ from }, at) => (from.port === TARGET.port ? at + delayAt(at) : at));

/** Writes the records in the format that their header names. */
export function bytesOf(records) {
  const encoder = new LogEncoder();
  const hasChecksums = records[0]?.header?.formatVersion > 1;
  return Buffer.concat(records.map((each) => (hasChecksums ? encoder.encode(each) : Buffer.from(encodeRecord(each)))));
}

const root = scratchDirectory();
let stored = 0;

export const newPath = () => join(root, `run-${++stored}`);

/** Takes records or bytes, and gives a run's directory. */
export function store(log) {
  const directory = newPath();
  mkdirSync(directory);
  writeFileSync(join(directory, 'run.pb'), Array.isArray(log) ? bytesOf(log) : log);
  return directory;
}
