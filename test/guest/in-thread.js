// A run with its one worker in this thread. An emulated processor takes long to load the modules for each new thread.
import { MessageChannel } from 'node:worker_threads';
import { prepare } from '../surface/runtime.js';
import { work } from '../surface/load.js';
import { parseProfile } from '../surface/profile.js';
import { RunTotals, summarise } from '../surface/results.js';

/** Nothing in the guest is timed, so every timer is long. */
export function patientProfile({ link, ...profile }) {
  const patient = { transactions: { tMax: '90s' }, link: { connectTimeout: '90s', ...link }, workers: 1 };
  return parseProfile(JSON.stringify({ ...patient, ...profile }), 'guest');
}

/** `script` may drive the run while it goes on, and ends it by ending. Gives the summary. */
export async function runInThread(profile, { script, onOpen } = {}) {
  const request = { profile: patientProfile(profile), profileName: 'guest', allowRemote: false, warn: console.error };
  const { plan } = await prepare(request);
  const header = { formatVersion: 1, toolVersion: '0', startedAt: 0, planJson: JSON.stringify(plan), command: [] };
  const totals = new RunTotals(header);
  const { port1: port, port2: theirs } = new MessageChannel();
  const end = { interruption: '' };
  const ended = new Promise((resolve, reject) => {
    port.on('close', resolve).on('message', ({ kind, report: interval, reason }) => {
      if (kind === 'cannotStart') reject(new Error(reason));
      if (kind === 'open') onOpen?.();
      if (kind === 'report') totals.add({ interval });
      if (kind !== 'ready') return;
      port.postMessage({ kind: 'start', at: process.hrtime.bigint() });
      script?.(totals)
        .catch(reject)
        .finally(() => port.postMessage({ kind: 'stop' }));
    });
  });
  await Promise.all([work({ input: { plan }, index: 0, port: theirs }), ended]);
  totals.add({ end });
  return summarise(totals);
}

export async function until(isDone) {
  for (const end = Date.now() + 120_000; !isDone(); await new Promise((resolve) => setTimeout(resolve, 100)))
    if (Date.now() > end) throw new Error(`it never came true: ${isDone}`);
}

/** Gateways boot, and then only answer. */
export const IDLE = { mix: { notify: 1 }, stages: [{ pacer: 'ramp', from: 0, to: 0, duration: '5m' }] };
