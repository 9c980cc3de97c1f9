// The target goes down at an incident's command, and comes back in different ways.
import t from 'tap';
import { writeReports } from '../surface/report.js';
import { store } from '../results/scenes.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, gatewayAddress, planOf, runRole, TARGET } from '../support/virtual-run.js';

/** Ten gateways boot at 1,000 a second, and then settle for half a second. */
const INCIDENT_MS = 510 + 5000;

/** From `downAfter` ms into the incident the target is gone for `downFor` ms, and is then a new server that knows no gateway. */
function restart({ downAfter = 0, downFor = 3000, commandTakes = 100, rules = [], after, ...more } = {}) {
  const network = new VirtualNetwork();
  network.sent = undefined;
  network.addMsc(TARGET, { armEvents: true, auditEvery: 1e6 });
  const plan = planOf({
    gateways: { count: 10, bootRate: 1000 },
    mix: { congestion: 1 },
    stages: [{ rate: 100, duration: '30s' }],
    incidents: [{ kind: 'command', at: '5s', command: 'restart' }],
    thresholds: { max: '50ms', rules: ['rate>=99', ...rules] },
    ...more,
  });
  const role = addGateways(network, plan);
  network.at(INCIDENT_MS + commandTakes, (now) => role.recorder.recovery.commandEnded(now));
  if (downFor > 0) network.at(INCIDENT_MS + downAfter, () => network.listen(TARGET, () => undefined));
  if (downFor > 0 && downFor < Infinity)
    network.at(INCIDENT_MS + downAfter + downFor, () => {
      const server = network.addMsc(TARGET, { armEvents: true });
      after?.(network, server);
    });
  const records = [];
  return { ...runRole(network, plan, role, { keep: (record) => records.push(record) }), records };
}

const within = (value, from, to) => value >= from && value <= to;

t.test('a restart is timed, and its window is counted apart', async (t) => {
  const { verdict, reasons, recovery, latencyMs, records } = restart({
    rules: ['firstAnswer<4s', 'allBack<8s', 'allAudited<8s'],
  });
  t.equal(verdict, 'pass', reasons.join(' '));
  const { firstAnswerMs, allBackMs, allAuditedMs, transactions } = recovery;
  t.ok(
    within(firstAnswerMs, 3000, 3500) && allBackMs >= firstAnswerMs && within(allAuditedMs, firstAnswerMs, 4000),
    JSON.stringify(recovery),
  );
  t.ok(transactions.rejected > 0 && recovery.latencyMs.max > 2000 && latencyMs.max < 50);
  t.strictSame((await writeReports(store(records))).recovery, recovery);
});

t.test('each time has its threshold', async (t) => {
  t.match(restart({ rules: ['firstAnswer<2s'] }), {
    verdict: 'fail',
    reasons: [/^After an incident, the first answer took 3/],
  });
  t.match(restart({ rules: ['allBack<3s'] }), { verdict: 'fail', reasons: [/the return of all gateways took/] });
});

t.test('the outage may come after the command has ended, or late within it, or be very short', async (t) => {
  for (const timing of [
    { downAfter: 1500 },
    { downAfter: 8000, commandTakes: 9000 },
    { downAfter: 1000, downFor: 20 },
  ]) {
    const { verdict, reasons, recovery } = restart(timing);
    const upAt = timing.downAfter + (timing.downFor ?? 3000);
    t.equal(verdict, 'pass', reasons.join(' '));
    t.ok(within(recovery.firstAnswerMs, upAt, upAt + 500), `${recovery.firstAnswerMs} ms`);
  }
});

t.test('a target that stays down, or leaves one gateway out, fails', async (t) => {
  const down = restart({ downFor: Infinity });
  t.match(down, { verdict: 'fail', reasons: [/had not recovered .* 10 gateways .*\[no-recovery\]$/] });
  t.strictSame([down.recovery.firstAnswerMs, down.recovery.allBackMs], [null, null]);
  t.ok(down.failures.some(({ kind, inRecovery }) => kind === 'timedOut' && inRecovery));
  const after = (network, server) =>
    network.listen(
      TARGET,
      (bytes, from, now) => from.port === gatewayAddress(4).port || server.receive(bytes, from, now),
    );
  t.match(restart({ after }), { verdict: 'fail', reasons: [/: 1 gateway had not been served again/] });
});

t.test('the window closes, so that a later outage counts', async (t) => {
  const after = (network) => network.at(25_000, () => network.listen(TARGET, () => undefined));
  const { verdict, rules } = restart({ after });
  t.strictSame(
    [verdict, ...['no-recovery', 'outage'].map((wanted) => rules.find(({ name }) => name === wanted).outcome)],
    ['fail', 'pass', 'fail'],
  );
});

t.test('gateways that had nothing to send prove nothing', async (t) => {
  const idle = { gateways: { count: 10, register: 'once' }, mix: undefined, thresholds: {}, downFor: 0 };
  t.match(restart(idle), { verdict: 'inconclusive', reasons: [/before 10 gateways had sent anything/] });
});
