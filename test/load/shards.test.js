import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { workerShareOf } from '../surface/load.js';
import { moment } from '../surface/profile.js';
import { parseShard } from '../surface/support.js';
import { profileFile, run } from '../support/cli.js';
import { holds } from '../support/conditions.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, planOf, runRole, TARGET } from '../support/virtual-run.js';

/** Every request that one worker of one shard sends: when, from whom and what, without its transaction id. */
function loadOf(profile, shard, workers, worker) {
  const network = new VirtualNetwork({ delay: 0 });
  const peer = scriptedPeer(network, TARGET);
  const sent = [];
  peer.onRequest = (id) => {
    const { body, from } = peer.heard.at(-1);
    sent.push(`${network.now.toFixed(4)} ${from.port} ${body.replace(/^T=\d+/, '')}`);
    return `P=${id}{C=-{${body.includes('SC=') ? 'SC=ROOT{SV{V=2}}' : 'N=ROOT'}}}`;
  };
  const plan = { ...planOf(profile), shard, workers };
  const workerShare = workerShareOf(plan, worker);
  runRole(network, plan, addGateways(network, plan, workerShare), { workerShare });
  return sent;
}

const rate = fc.integer({ min: 20, max: 150 });
const duration = fc.integer({ min: 100, max: 600 }).map((ms) => `${ms}ms`);
const stageOf = (pacer, keys) => fc.record({ pacer: fc.constant(pacer), duration, ...keys });
const profiles = fc.record({
  encoding: fc.constant('compact'),
  seed: fc.nat(),
  gateways: fc.record({ count: fc.integer({ min: 12, max: 30 }), register: fc.constantFrom('once', 'repeatedly') }),
  mix: fc.constantFrom(undefined, { heartbeat: 3, 'trunk-flap': 1, 'circuit-flap': 1 }),
  incidents: fc.constantFrom([], [{ kind: 'trunk-loss', at: '51ms', for: '30ms', share: '40%' }]),
  stages: fc.array(
    fc.oneof(
      stageOf('constant', { rate }),
      stageOf('poisson', { rate }),
      stageOf('ramp', { from: rate, to: rate }),
      stageOf('avalanche'),
    ),
    { minLength: 1, maxLength: 3 },
  ),
});
/** The number of workers of each shard. */
const splits = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 1, maxLength: 4 });

function addsUp([profile, split]) {
  const whole = loadOf(profile, undefined, 1, 0);
  const parts = split.flatMap((workers, index) =>
    Array.from({ length: workers }, (_, worker) => loadOf(profile, { index, count: split.length }, workers, worker)),
  );
  assert.ok(whole.length > 0);
  assert.deepEqual(parts.flat().sort(), whole.sort());
}
holds(t, 'any split into shards and workers sends exactly the unsplit load', fc.tuple(profiles, splits), addsUp, 60);

t.test('a shard is given, or taken from Slurm or Kubernetes', async (t) => {
  t.same(parseShard('0/4', {}), { index: 0, count: 4 });
  t.same(parseShard('auto', { SLURM_PROCID: '0', SLURM_NTASKS: '8' }), { index: 0, count: 8 });
  t.same(parseShard('auto', { JOB_COMPLETION_INDEX: '2', MCSTORM_SHARDS: '3' }), { index: 2, count: 3 });
  t.throws(() => parseShard('4/4', {}), { message: 'shards count from 0, so the last of 4 is 3' });
  t.throws(() => parseShard('0/0', {}), { message: /expected I\/N/ });
  t.throws(() => parseShard('auto', {}), { message: /SLURM_PROCID and SLURM_NTASKS, and neither pair is set/ });
  t.throws(() => parseShard('auto', { JOB_COMPLETION_INDEX: '2' }), { message: /but not MCSTORM_SHARDS/ });
  t.throws(() => parseShard('auto', { SLURM_PROCID: 'x', SLURM_NTASKS: '2' }), { message: /SLURM_PROCID is 'x'/ });
});

t.test('a start time needs its zone', async (t) => {
  const read = (text) => moment.safeParse(text).data;
  for (const text of ['2030-01-31T14:00:00Z', '2030-01-31 15:00+01:00', '1896098400'])
    t.equal(read(text), Date.UTC(2030, 0, 31, 14));
  for (const text of ['2030-01-31T14:00:00', '2030-02-30T14:00:00Z', '30', 'soon']) t.equal(read(text), undefined);
});

t.test('a shard waits for its start, or says that it is late', async (t) => {
  const profile = profileFile({ gateways: { count: 10 } });
  const startAt = new Date(Date.now() + 10_000).toISOString();
  const [punctual, late, tooMany] = await Promise.all([
    run(profile, '--shard', '0/2', '--start-at', startAt),
    run(profile, '--shard', '1/2', '--start-at', new Date(Date.now() - 60_000).toISOString()),
    run(profile, '--shard', '0/11'),
  ]);
  t.has(punctual, { code: 0, stderr: '', summary: { startedAt: startAt, transactions: { sent: 250 } } });
  t.match(late.stderr, /this run is late: it starts [6-9]\d[.\d]* s after --start-at/);
  t.match(tooMany, { code: 2, stderr: '11 shards need a gateway each, and there are only 10' });
});
