import { existsSync, readdirSync, readFileSync } from 'node:fs';
import t from 'tap';
import { serveMetrics } from '../surface/report.js';
import { mcstorm, profileFile, run, startRun, udpPeer } from '../support/cli.js';
import { projectPath } from '../support/processes.js';
import { bucketsOf, replay, series, storedRun } from './stored-run.js';

const server = await serveMetrics({ ip: '127.0.0.1', port: 0 });
t.teardown(() => server.close());

const errorsIn = (second) =>
  Array.from({ length: 50 }, (_, code) => ({ code: 50 * second + code, count: 1, example: '' }));
replay(
  storedRun({
    plan: { profileName: 'a"b\\c\nd' },
    each: (second) => ({
      series: [
        series('register', [0.1, 0.15, 3, 60_000], { timedOut: 1, unsent: 2, sent: 6, retransmitted: 7 }),
        series('notify', Array(50).fill(1), { errors: errorsIn(second) }),
      ],
      provoked: [{ procedure: 'audit-root', received: 4, answerTime: bucketsOf([1]), errors: [] }],
      calls: { attempts: 5, completed: 3, failed: 1, setup: bucketsOf([30]) },
    }),
  }),
  server.metrics,
);
const response = await fetch(server.url);
const samples = (await response.text()).split('\n').filter((line) => /^\w/.test(line));
const values = Object.fromEntries(samples.map((line) => /^mcstorm_(.*) (\S+)$/.exec(line).slice(1)));

t.test('the metrics are those of the run', async (t) => {
  t.match(response.headers.get('content-type'), 'text/plain; version=0.0.4');
  t.has(values, {
    'planned_total{procedure="register"}': 24,
    'requests_total{procedure="register",outcome="answered"}': 12,
    'requests_total{procedure="register",outcome="timed_out"}': 3,
    'requests_total{procedure="register",outcome="unsent"}': 6,
    'requests_total{procedure="notify",outcome="rejected"}': 150,
    'retransmissions_total{procedure="register"}': 21,
    'provoked_total{procedure="audit-root"}': 12,
    requests_in_flight: 3,
    call_attempts_total: 15,
    'calls_total{outcome="completed"}': 9,
    'calls_total{outcome="failed"}': 3,
    calls_open: 3,
    'call_setup_seconds_bucket{procedure="call",le="0.02"}': 0,
    'call_setup_seconds_bucket{procedure="call",le="0.05"}': 3,
    'gateways{state="in_service"}': 10,
    'worker_busy_ratio{worker="1"}': 0.25,
    'latency_seconds_bucket{procedure="register",le="0.0001"}': 3,
    'latency_seconds_bucket{procedure="register",le="0.002"}': 6,
    'latency_seconds_bucket{procedure="register",le="50"}': 9,
    'latency_seconds_bucket{procedure="register",le="+Inf"}': 12,
    'latency_seconds_count{procedure="register"}': 12,
    'latency_seconds_sum{procedure="notify"}': 0.15,
  });
  t.match(samples[0], 'profile="a\\"b\\\\c\\nd"', 'a label stays a label');
  t.equal(samples.filter((line) => line.startsWith('mcstorm_errors_total')).length, 65, 'and labels are bounded');
  t.equal(values['errors_total{code="other"}'], '86');
  t.equal((await fetch(new URL('/', server.url))).status, 404);
  t.equal((await fetch(server.url, { method: 'POST' })).status, 405);
});

t.test('the dashboard asks for what is served, and the manual lists all of it', async (t) => {
  const { panels, templating } = JSON.parse(readFileSync(projectPath('docs/grafana-dashboard.json'), 'utf8'));
  const queries = [...panels.flatMap(({ targets }) => targets), { expr: templating.list[1].query }];
  for (const { expr, legendFormat = '' } of queries) {
    const [metric] = /mcstorm_\w+/.exec(expr);
    const served = samples.filter((line) => line.split(/[{ ]/)[0] === metric).join();
    const grouped = /by \((.*?)\)/.exec(expr)?.[1].split(', ') ?? [];
    const named = [...legendFormat.matchAll(/{{(\w+)}}/g)].map(([, label]) => label);
    const wanted = [
      ...grouped.filter((label) => label !== 'instance').map((label) => `${label}="`),
      ...[...expr.matchAll(/(\w+)!?=("\w+")/g)].map(([, label, value]) => `${label}=${value}`),
    ];
    t.ok(
      served && wanted.every((part) => served.includes(part)) && named.every((label) => grouped.includes(label)),
      expr,
    );
  }
  const manual = readFileSync(projectPath('docs/reports.md'), 'utf8');
  t.strictSame(
    server.metrics.registry.getMetricsAsArray().filter(({ name }) => !manual.includes(`\`${name}\``)),
    [],
  );
});

t.test('a run serves them on loopback, and with --json prints nothing else on standard output', async (t) => {
  const { child, done, out } = startRun(
    profileFile(),
    '--gateways',
    5,
    '--rate',
    20,
    '--duration',
    '1m',
    '--prometheus',
    0,
    '--json',
  );
  let progress = '';
  await new Promise((resolve) => child.stderr.on('data', (chunk) => /1\/60s/.test((progress += chunk)) && resolve()));
  const [url] = /http:\/\/127\.0\.0\.1:\d+\/metrics/.exec(progress);
  t.match(await (await fetch(url)).text(), /^mcstorm_planned_total{procedure="register"} [1-9]/m);
  child.kill('SIGTERM');
  const { code, stdout, summary } = await done;
  t.strictSame([code, JSON.parse(stdout)], [3, summary]);
  t.strictSame(readdirSync(out), ['junit.xml', 'latency.hlog', 'report.html', 'run.pb', 'summary.json']);
});

t.test('a port that is taken, or no port, stops the run before it starts', async (t) => {
  const peer = await udpPeer(t);
  const [taken, wrong] = await Promise.all([
    run('--target', peer.url, '--prometheus', new URL(server.url).host),
    mcstorm('run', '--target', peer.url, '--prometheus', '127.0.0.1:70000').done,
  ]);
  t.match(taken, { code: 2, stderr: /cannot serve Prometheus metrics on 127.0.0.1:\d+: the address is in use\n$/ });
  t.match(wrong, { code: 2, stderr: /--prometheus.*expected a port/ });
  t.strictSame([existsSync(taken.out), peer.heard], [false, []]);
});
