// What only real processes can show: signals, a lost thread, a full disk, and the commands themselves.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { EXIT_CODES } from '../surface/cli.js';
import { fileWith, mcstorm, profileFile, run, startRun, udpPeer } from '../support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../support/processes.js';

const LONG = ['--gateways', 10, '--rate', 100, '--duration', '60s'];
const newOut = () => join(scratchDirectory(), 'out');
const reportOn = async (out) => {
  const { code, stdout, stderr } = await mcstorm('report', out, '--json').done;
  if (stdout === '') throw new Error(stderr);
  return { code, ...JSON.parse(stdout) };
};

t.jobs = 2;

t.test('after kill -9 the report has what was run, and says that it is incomplete', async (t) => {
  const { child, untilLine, done, out } = startRun(profileFile(), ...LONG);
  await untilLine(/ 2\/60s/);
  child.kill('SIGKILL');
  await done;
  const report = await reportOn(out);
  t.match(report, { code: 3, complete: false, reasons: [/no end record/] });
  t.ok(report.transactions.sent >= 100);
});

t.test('a second signal does not wait for the drain', async (t) => {
  const silent = await udpPeer(t);
  const { child, untilLine, done } = startRun(
    profileFile({ transactions: { tMax: '10m' } }),
    ...LONG,
    '--target',
    silent.url,
  );
  await untilLine(/ 1\/60s/);
  child.kill('SIGTERM');
  await untilLine(/ [23]\/60s|drain/);
  child.kill('SIGINT');
  t.hasStrict(await done, { code: 3, summary: undefined });
});

t.test('a log that cannot grow ends the run, and what fitted is read', async (t) => {
  const out = newOut();
  const command = [
    ...MCSTORM,
    'run',
    profileFile(),
    '--gateways',
    '10',
    '--rate',
    '1000',
    '--duration',
    '60s',
    '--out',
    out,
  ];
  const { code, stdout, stderr } = await start(['sh', '-c', 'ulimit -f 12 && exec "$@"', 'sh', ...command]).done;
  t.match([code, stdout], [3, /INCONCLUSIVE: The run did not finish: cannot write .*run.pb/]);
  t.notMatch(stderr, /\n +at /);
  t.match(await reportOn(out), { code: 3, complete: false });
});

t.test('a lost worker is named', async (t) => {
  const module = fileWith(
    'let turns = 0;\nexport default function* () { if (++turns > 60) process.exit(9); }',
    'dies.mjs',
  );
  const profile = profileFile({ procedures: { dies: module }, mix: { dies: 1 } });
  const { code, summary } = await run(profile, ...LONG, '--workers', 2);
  t.match([code, summary], [3, { complete: false, reasons: [/worker [12] was lost/] }]);
});

t.test('--threshold and --stop-early', async (t) => {
  const profile = profileFile({ msc: { answer: { delay: '30ms' } }, thresholds: { sendLag: '900ms', grace: '0s' } });
  const { code, stdout, summary } = await run(
    profile,
    ...LONG,
    '--threshold',
    'p50<20ms',
    '--threshold',
    'max<1m',
    '--stop-early',
  );
  t.match([code, stdout], [1, /p50<20ms .* NOT MET\nmax<1m .* met\n.*FAIL: Stopped early/s]);
  t.ok(summary.complete && summary.durationSeconds < 30);
  t.match(await mcstorm('run', '--threshold', 'regster:p99<1s').done, { code: 2, stderr: /did you mean register\?/ });
});

t.test('capacity steers real workers, and report gives its curve again', async (t) => {
  const out = newOut();
  const profile = profileFile({ gateways: { count: 10 }, workers: 2, thresholds: { sendLag: '1m' } });
  const flags = ['--rate', 20, '--max-rate', 20, '--duration', '1s', '--confirm', '2s', '--out', out];
  const { code, stdout } = await mcstorm('capacity', profile, ...flags).done;
  t.match([code, stdout], [0, /Capacity +at least 20 transactions a second/]);
  const summary = JSON.parse(readFileSync(join(out, 'summary.json')));
  t.same(
    summary.capacity.trials.slice(-1).map(({ phase, rate, latencyMs }) => [phase, rate, latencyMs.count]),
    [['confirm', 20, 40]],
  );
  t.match((await mcstorm('report', out).done).stdout, /offered\/s.*\n20 .*Capacity +at least 20/s);
});

t.test('merge adds up real shards, and names a missing one', async (t) => {
  const profile = profileFile({ gateways: { count: 5 }, stages: [{ rate: 20, duration: '2s' }] });
  const [a, b] = await Promise.all([run(profile, '--shard', '0/2', '--workers', 2), run(profile, '--shard', '1/2')]);
  const { code, stdout } = await mcstorm('merge', b.out, a.out, '--out', newOut(), '--json').done;
  const summary = JSON.parse(stdout);
  t.hasStrict(summary, { transactions: { planned: 40 }, gateways: { total: 5, registered: 5 } });
  t.equal(summary.latencyMs.count, a.summary.latencyMs.count + b.summary.latencyMs.count);
  t.equal(code, EXIT_CODES[summary.verdict]);
  t.match(await mcstorm('merge', a.out, '--out', newOut()).done, { code: 2, stderr: /shard 1\/2 is missing/ });
});
