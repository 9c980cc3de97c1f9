// Starts and watches real processes.
import { once } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { run, trace } from '../../dist/index.js';
import { fileWith, freeUrl, profileFile, run as runCommand, udpPeer } from '../support/cli.js';
import { MCSTORM, scratchDirectory } from '../support/processes.js';

const load = (duration, more) => ({
  gateways: { count: 5 },
  workers: 1,
  mix: { notify: 1 },
  stages: [{ rate: 50, duration }],
  thresholds: { sendLag: '5s' },
  ...more,
});
const quietly = (options) => run({ onWarning: () => undefined, ...options });
const mscOn = (url) => `exec ${MCSTORM.join(' ')} msc --listen ${url} --duration 2m`;

async function metricsPage(t, answer) {
  const server = createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  return `http://127.0.0.1:${server.address().port}/metrics`;
}

t.test('a Prometheus page, a command and a log fill in the side of the server', async (t) => {
  const log = fileWith('ERROR from before the run\n');
  let scrapes = 0;
  const watchUrl = await metricsPage(t, (_, response) => {
    if (++scrapes === 2) appendFileSync(log, 'all is well\nERROR pool 7 is \x07empty\nERROR pool 8 is \x07empty\n');
    response.end(`# HELP process_resident_memory_bytes 5\nprocess_resident_memory_bytes{job="a b"} ${scrapes}e+08\n`);
  });
  const watchCommand = `echo '{"descriptors": 42, "rssBytes": 1}'`;
  const result = await quietly({
    profile: load('3s'),
    watchUrl,
    watchCommand,
    watchPid: 2 ** 30,
    log: [log],
    thresholds: ['rssGrowth<50MB'],
  });
  t.match(result.reasons[0], /^The target's memory grew by \d00 MB/);
  t.hasStrict(result.targetResources, { rssBytes: { last: scrapes * 1e8 }, descriptors: { max: 42 }, cpuShare: null });
  t.hasStrict(
    result.targetEvents.filter(({ kind }) => kind === 'alarm'),
    [{ count: 2, text: 'ERROR pool 7 is \x07empty' }],
  );
  t.match(
    result.warnings[0],
    /^A watcher had no data \d+ times: --watch-pid 1073741824: this host's \/proc shows no such process/,
  );
});

t.test('watchers that fail give warnings and no data, and a redirect is not followed', async (t) => {
  const paths = new Set();
  const watchUrl = await metricsPage(
    t,
    ({ url }, response) => paths.add(url) && response.writeHead(302, { location: '/other' }).end(),
  );
  const log = [join(scratchDirectory(), 'no', 'log')];
  const { verdict, targetResources, warnings } = await quietly({
    profile: load('1s'),
    watchUrl,
    watchCommand: 'echo oops >&2; exit 3',
    log,
  });
  t.strictSame([verdict, targetResources, [...paths]], ['pass', null, ['/metrics']]);
  t.match(warnings, [/--log: cannot read/, /--watch-url: it answered with HTTP status 302/, /status 3 \(oops\)/]);
});

t.test('settings that cannot work are refused', async (t) => {
  const profile = load('1s');
  const { url } = await udpPeer(t);
  for (const [options, message] of [
    // The guard refuses a name before it is looked up.
    [{ watchUrl: 'http://metrics.invalid/' }, /^--watch-url: .*--allow-remote/],
    [{ watchUrl: 'file:///metrics' }, /expected an http/],
    [{ start: 'true' }, /^--start needs --target/],
    [{ start: 'true', target: url }, /^something already listens on/],
    [{ start: 'echo no licence; exit 4', target: (await freeUrl()).url }, /status 4 before it was ready\nno licence$/],
    [{ thresholds: ['rssGrowth<1MB'] }, /needs --start, --watch-pid/],
    [{ thresholds: ['rssGrowth<5'] }, /a size like 50MB or a slope/],
    [{ thresholds: ['allBack<1s'] }, /needs an incident/],
    [{ profile: load('1s', { incidents: [{ kind: 'command', at: '0s' }] }) }, /needs a shell command/],
  ])
    await t.rejects(quietly({ profile, ...options }), { name: 'UsageError', message });
});

t.test('--start runs the server, and an incident restarts it', async (t) => {
  const { url } = await freeUrl();
  const incidents = [{ kind: 'msc-restart', at: '1s', for: '500ms' }];
  const profile = profileFile(load('8s', { incidents, drain: '60s', server: { start: mscOn(url) } }));
  const { summary, stdout } = await runCommand(profile, '--target', url, '--threshold', 'allBack<60s');
  t.match(stdout, `server.start runs: ${mscOn(url)}`);
  t.equal(summary.verdict, 'pass', summary.reasons.join(' '));
  t.ok(summary.recovery.firstAnswerMs > 500 && summary.recovery.transactions.rejected > 0);
  t.ok(summary.targetResources.rssBytes.max > 20e6 && summary.targetResources.cpuMicrosPerTransaction > 0);
  t.strictSame(summary.targetEvents, []);
});

t.test('a server that ends by itself fails the run, and a command that fails leaves it open', async (t) => {
  const { url } = await freeUrl();
  const pidFile = join(scratchDirectory(), 'pid');
  const out = join(scratchDirectory(), 'out');
  const onProgress = ({ elapsedSeconds }) =>
    Math.floor(elapsedSeconds) === 4 && process.kill(Number(readFileSync(pidFile, 'utf8')), 'SIGKILL');
  const profile = load('5s', { transactions: { tMax: '1s' }, drain: '1500ms', pcap: true, pcapKeep: 'failures' });
  const died = await quietly({ profile, target: url, start: `echo $$ > ${pidFile}; ${mscOn(url)}`, onProgress, out });
  t.match(died, {
    verdict: 'fail',
    reasons: [/^The target ended 4[\d.]* s into the run: .* killed by SIGKILL\. \[target-exit\]$/],
  });
  const times = [];
  for await (const { atSeconds } of trace(out)) times.push(atSeconds);
  t.ok(times[0] > 1 && times[0] < 4 && times.at(-1) > 4, `the capture runs from ${times[0]} to ${times.at(-1)} s`);

  const { verdict, reasons } = await quietly({
    profile: load('1s', { incidents: [{ kind: 'command', at: '0s', command: 'exit 9' }] }),
  });
  t.match([verdict, reasons[0]], ['inconclusive', /went wrong: its command exited with status 9/]);
});
