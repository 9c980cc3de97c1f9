// Writes the run.pb of a run that never took place, so that a test knows every figure in it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeRecords, nextStep, RunDirectory, RunTotals, TimeHistogram, zeroCounters } from '../surface/results.js';
import { scratchDirectory } from '../support/processes.js';
import { planOf } from '../support/virtual-run.js';

export const STARTED_AT = Date.UTC(2030, 0, 2, 3, 4, 5);
const GATEWAYS = 10;
const scratch = new TimeHistogram();

export function bucketsOf(milliseconds) {
  for (const each of milliseconds) scratch.record(each);
  return scratch.take();
}

/** `count` times, spread evenly within a tenth of `milliseconds`. */
export const around = (milliseconds, count) =>
  Array.from({ length: count }, (_, index) => milliseconds * (0.9 + (0.2 * (index + 0.5)) / count));

/** One reply for each of `times`. Those of them that `errors` counts are rejections. */
export function series(procedure, times, { timedOut = 0, errors = [], ...rest } = {}) {
  const rejected = errors.reduce((sum, { count }) => sum + count, 0);
  const [sent, answered, latency] = [times.length + timedOut, times.length - rejected, bucketsOf(times)];
  const counts = { sent, offered: sent, answered, achieved: answered, rejected, timedOut };
  const timings = { latency, serviceTime: latency, sendLag: bucketsOf(Array(sent).fill(0.01)) };
  return { ...zeroCounters(), procedure, stage: 0, ...counts, ...timings, errors, ...rest };
}

export function intervalAt(second, worker, parts) {
  const gateways = { started: GATEWAYS, registered: GATEWAYS, everRegistered: GATEWAYS, lastJoinedMs: 100 };
  const empty = { series: [], notices: [], provoked: [], reactions: [], mscCounts: {}, answersOutsideStages: 0 };
  const endMs = 1000 * (second + 1) + 0.1;
  return { worker, endMs, busyMs: 250, gateways, sendFailures: 0, receiveDrops: 0, ...empty, ...parts };
}

/** `each(second, worker)` gives an interval's series, or any of its fields. `more` records follow. Gives the directory. */
export function storedRun({ seconds = 3, profile, plan, command = ['mcstorm', 'run'], each, more = [], end = {} }) {
  const { workers = 1 } = plan ?? {};
  const stages = [{ rate: 100, duration: `${seconds}s` }];
  const planJson = JSON.stringify({
    ...planOf({ gateways: { count: workers * GATEWAYS }, stages, ...profile }),
    ...plan,
  });
  const directory = new RunDirectory(join(scratchDirectory(), 'run'));
  directory.append({ header: { formatVersion: 1, toolVersion: '1.2.3', startedAt: STARTED_AT, planJson, command } });
  for (let second = 0; each && second < seconds; second++) {
    for (let worker = 0; worker < workers; worker++) {
      const parts = each(second, worker);
      directory.append({ interval: intervalAt(second, worker, Array.isArray(parts) ? { series: parts } : parts) });
    }
  }
  for (const record of more) directory.append(record);
  if (end) directory.append({ end: { interruption: '', ...end } });
  directory.close();
  return directory.path;
}

/** Shows a watcher the intervals of a stored run, as a live run would. */
export function replay(directory, watcher) {
  const [{ header }, ...records] = decodeRecords(readFileSync(join(directory, 'run.pb')));
  const totals = new RunTotals(header);
  for (const { interval } of records.filter((record) => record.interval)) {
    totals.add({ interval });
    watcher.add(interval, totals);
  }
}

/** A search that passes up to `capacity`. `beyond` is the verdict of the trials above it. */
export function searchRun({ capacity, beyond = 'fail' }) {
  const settings = planOf({}).capacity;
  const trials = [];
  for (let step; (step = nextStep(trials, settings));) {
    const verdict = step.rate <= capacity ? 'pass' : beyond;
    const p50 = verdict === 'pass' ? 1 / (1.05 - step.rate / capacity) : 300;
    const latencyMs = { count: 100, p50, p90: 2 * p50, p99: 3 * p50, p999: 4 * p50, max: 5 * p50 };
    const figures = {
      answeredPerSecond: Math.min(step.rate, capacity),
      latencyMs,
      timeoutShare: 0,
      errorShare: 0,
      busyShare: 0.1,
    };
    trials.push({
      ...step,
      startSeconds: trials.length,
      seconds: 1,
      verdict,
      reasons: ['Too slow.'],
      ...figures,
      thresholds: [],
    });
  }
  const more = trials.map((trial) => ({ trialJson: JSON.stringify(trial) }));
  return storedRun({ seconds: trials.length, plan: { isSearch: true }, each: () => [series('register', [1])], more });
}

/** A fuzz run. `text` stands wherever the target or the user chooses the words. */
export function fuzzRun({ text = 'text', findings = 1, ...rest } = {}) {
  const counts = { fuzzingMs: 3000, cases: 900, mutatedReplies: 0, messages: 1000, withheld: 0, restarts: findings };
  const coverage = ['groups', 'fields'].map((table) => ({
    table,
    name: text,
    sent: 900,
    accepted: 100,
    rejected: 700,
  }));
  const fuzz = {
    ...counts,
    systematicCases: 5000,
    coverage,
    warnings: [{ kind: 'undecodable', count: 2, example: text }],
  };
  const texts = { description: text, caseName: text, replay: text, excerpt: text };
  const finding = (_, index) => ({
    finding: {
      name: `crash-${index}`,
      signature: `${index}`,
      kind: 'crash',
      status: 'confirmed',
      ...texts,
      caseNumber: 7,
      atMs: 1500,
      steps: 1,
      bytes: 40,
    },
  });
  return storedRun({ each: () => [], more: [{ fuzz }, ...Array.from({ length: findings }, finding)], ...rest });
}
