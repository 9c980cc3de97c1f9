// Whole runs with calls, in virtual time: sound servers pass, and each planted fault is named.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { compareRuns, comparisonReport, RunMetrics, terminalReport, writeReports } from '../surface/report.js';
import { RunDirectory } from '../surface/results.js';
import { seededRandom } from '../surface/support.js';
import { replay } from '../report/stored-run.js';
import { scratchDirectory } from '../support/processes.js';
import { runCalls } from '../support/virtual-calls.js';
import { FAULTS, VARIANTS } from './servers.js';
import { anyBody, body, released, TYPES, withCic } from './wire.js';

const STAGES = [{ rate: 20, duration: '10s' }];
const run = (profile, plant, options) => runCalls({ stages: STAGES, ...profile }, { plant, ...options });
const broken = ({ rules }) => rules.filter(({ outcome }) => outcome === 'fail').map(({ name }) => name);
const during = (kind, rest) => ({ incidents: [{ kind, at: '3s', for: '4s', share: '50%', ...rest }] });
const LONG_CALLS = { isup: { hold: '6s' } };

t.test('calls are counted and timed on both sides', async (t) => {
  const { verdict, trunkCalls, calls } = run({ isup: { hold: '1s', answerAfter: '500ms' } }, ({ wire }) => {
    wire.delay = 5;
  });
  t.equal(verdict, 'pass');
  t.match(trunkCalls, { attempts: 200, answered: 200, failed: 0, open: 0, incoming: 200, perSecond: 20, repeats: 0 });
  t.strictSame(trunkCalls.sent, { IAM: 200, ACM: 200, ANM: 200, REL: 200, RLC: 200, GRS: 16, CGUA: 16 });
  t.strictSame(trunkCalls.received, { IAM: 200, ACM: 200, ANM: 200, REL: 200, RLC: 200, GRA: 16, CGU: 16 });
  t.match(calls, { attempts: 200, completed: 200, open: 0 });
  // An ISUP message takes 5 ms, and an H.248 message 1 ms.
  const medians = ['iamToAddMs', 'postDialMs', 'relToSubtractMs'].map((key) => Math.round(trunkCalls[key].p50));
  t.same(medians, [6, 24, 6]);
  t.ok(Math.abs(trunkCalls.erlangs - 28.3) < 0.3, `20 a second for 1.53 s, less the start: ${trunkCalls.erlangs}`);
});

t.test('calls that are up when the stages end are released', async (t) => {
  const { verdict, trunkCalls, calls } = run({ isup: { hold: '1h' }, stages: [{ rate: 20, duration: '5s' }] });
  t.match([verdict, trunkCalls.sent.REL, trunkCalls.received.RLC, calls.open], ['pass', 100, 100, 0]);
});

t.test('more than 4,096 circuits take several point codes, and each call has its own number', async (t) => {
  const sent = [];
  const profile = { gateways: { count: 3, trunks: { count: 100 } }, isup: { called: '77XXXX', unusedTimeslots: [16] } };
  const { verdict, trunkCalls } = run({ ...profile, stages: [{ rate: 150, duration: '2s' }] }, ({ wire }) => {
    wire.sent = sent;
  });
  const iams = sent.filter(({ from, bytes }) => from === 'peer' && bytes[2] === TYPES.IAM);
  t.match([verdict, trunkCalls.answered], ['pass', 300]);
  t.same([...new Set(iams.map(({ pointCode }) => pointCode))].sort(), [8000, 8001, 8002]);
  t.equal(new Set(iams.map(({ bytes }) => bytes.subarray(13, 16).join())).size, 300);
});

t.test('when both sides seize the same circuits, each gives way in turn and no call is lost', async (t) => {
  const profile = { gateways: { count: 1, trunks: { count: 1 } }, isup: { hold: '0s' } };
  const stages = [{ pacer: 'poisson', rate: 20, duration: '20s' }];
  const { trunkCalls, calls, notices } = run({ ...profile, stages }, ({ wire, transit, role }) => {
    wire.delay = 10;
    for (const route of [transit.byNumber.get(0), role.trunk.peer.gateways[0]]) {
      const [group] = route.groups;
      route.pick = (avoided) => {
        const idle = group.usable & ~group.busy & ~avoided(group.address.pcm);
        return idle ? { group, timeslot: 31 - Math.clz32(idle & -idle) } : undefined;
      };
    }
  });
  t.ok(trunkCalls.repeats > 5, `the peer gave way ${trunkCalls.repeats} times`);
  t.ok(trunkCalls.received.IAM > trunkCalls.incoming + 5, 'and so did the server');
  t.match([trunkCalls.answered, calls.open, notices.strayIsup], [trunkCalls.attempts, 0, undefined]);
});

const OUTAGES = {
  'a graceful lock': during('lock'),
  'a forced lock': during('lock', { method: 'forced' }),
  'a graceful trunk loss': during('trunk-loss', { method: 'graceful' }),
  'a forced trunk loss': during('trunk-loss'),
};

t.test('a sound server passes every incident, and its reactions are timed', async (t) => {
  for (const [name, incidents] of Object.entries(OUTAGES)) {
    const { verdict, reasons, trunkCalls } = run({ ...incidents, ...LONG_CALLS });
    const isForced = name.includes('forced');
    t.equal(verdict, 'pass', `${name}: ${reasons}`);
    t.ok(trunkCalls.outageToBlockingMs.max < 5 && trunkCalls.returnToUnblockingMs.count > 0);
    t.same([trunkCalls.cut > 0, trunkCalls.forcedToReleaseMs !== null], [isForced, isForced]);
  }
  for (const profile of [
    ...['link-loss', 'cold-boot', 'warm-boot', 'failure'].map((kind) => during(kind)),
    ...['msc-restart', 'ordered-re-register', 'add-trunk'].map((kind) => during(kind, { share: '100%', for: '1s' })),
    during('lock', { method: 'forced', for: '1ms', every: '700ms' }),
    during('lock', { share: '100%' }),
    { mix: { 'trunk-call': 4, 'circuit-flap': 1, 'trunk-flap': 0.2 } },
  ]) {
    const { verdict, reasons } = run({ ...profile, thresholds: { skipped: '70%' } });
    t.equal(verdict, 'pass', `${JSON.stringify(profile)}: ${reasons}`);
  }
});

t.test('nor is it blamed when its messages cross an incident on a slow path', async (t) => {
  const often = { share: '100%', for: '5ms', every: '730ms' };
  for (const [profile, isupMs, mcMs] of [
    [during('failure', often), 40, 1],
    [{ ...during('lock', often), isup: { hold: '0s' } }, 8, 20],
    [{ ...during('link-loss', { at: '8500ms', share: '100%' }), isup: { hold: '8s' } }, 40, 1],
    [{ ...during('msc-restart', { share: '100%', for: '6s' }), msc: { tw: '1s' }, isup: { hold: '3s' } }, 1, 1],
  ]) {
    const { verdict, reasons } = run({ ...profile, thresholds: { skipped: '100%' } }, ({ wire, network }) => {
      [wire.delay, network.delay] = [isupMs, mcMs];
    });
    t.equal(verdict, 'pass', `${JSON.stringify(profile)}: ${reasons}`);
  }
});

t.test('calls that a restart leaves behind are no leak while timer Tw runs', async (t) => {
  const incidents = [
    { kind: 'ordered-re-register', at: '1438ms' },
    { kind: 'failure', at: '7729ms', for: '300ms', method: 'graceful' },
    { kind: 'msc-restart', at: '8490ms' },
  ];
  const stages = [{ pacer: 'poisson', rate: 15, duration: '12s' }];
  const profile = { seed: 182, incidents, stages, isup: { hold: '8s', answerAfter: '1s' } };
  const { verdict, reasons } = run({ ...profile, thresholds: { skipped: '100%' } }, (parts) => {
    [parts.wire.delay, parts.network.delay] = [8, 20];
    VARIANTS['CON in place of ACM and ANM'](parts);
  });
  t.equal(verdict, 'pass', `${reasons}`);
});

t.test('a server that makes other lawful choices passes too', async (t) => {
  for (const [name, plant] of Object.entries(VARIANTS))
    for (const outage of ['a graceful lock', 'a forced trunk loss']) {
      const { verdict, reasons, trunkCalls } = run(OUTAGES[outage], plant);
      t.ok(verdict === 'pass' && trunkCalls.answered > 180, `${name}, with ${outage}: ${reasons}`);
    }
});

t.test('a server that is only slow is not said to answer with no bearer', async (t) => {
  const { verdict, reasons, trunkCalls } = run({}, ({ wire, network }) => network.at(3000, () => (wire.delay = 700)));
  t.match([verdict, trunkCalls.answered, trunkCalls.noBearer], ['pass', 200, 0], String(reasons));
});

t.test('each planted fault breaks its own rule, with the place and the clause', async (t) => {
  const CIRCUITS = String.raw`CIC \d+ to \d+ of point code 8000 \(TDM_\d/\* of mgw\d\)`;
  const CIRCUIT = String.raw`CIC \d+ of point code 8000 \(TDM_\d/\d+ of mgw\d\)`;
  const lostLink = { ...during('link-loss', { for: '14s' }), msc: { auditEvery: '1s' } };
  for (const [fault, profile, rule, reason] of [
    ['neverBlocks', during('lock'), 'no-blocking', `did not block 8 groups.*10\\.1.*${CIRCUITS}.*isup.blockWithin`],
    ['neverBlocks', during('trunk-loss'), 'no-termination-blocking', `10\\.7.*${CIRCUITS}`],
    ['neverBlocks', { ...lostLink, stages: [{ rate: 5, duration: '20s' }] }, 'no-blocking', 'lost its link'],
    ['neverUnblocks', during('lock'), 'no-unblocking', `${CIRCUITS} came back into service, and was still blocked`],
    ['leaksContexts', {}, 'unreleased-call', 'context \\d+ on mgw\\d.*its ISUP call was released'],
    ['answersWithNoBearer', {}, 'no-bearer', `answered with no bearer.*${CIRCUIT}`],
    ['routesWithNoBearer', {}, 'no-bearer', `4 calls were answered with no bearer.*${CIRCUIT}`],
    ['usesLostCircuits', during('trunk-loss'), 'out-of-service-call', 'knew to be out of service.*TDM_1/'],
    ['cutsAtGraceful', { ...during('lock'), ...LONG_CALLS }, 'graceful-cut', `Graceful.*${CIRCUIT}.*cause 41`],
    ['cutsAtGracefulAsNormal', { ...during('lock'), ...LONG_CALLS }, 'graceful-cut', 'cause 16'],
    ['keepsAtForced', { ...during('failure'), ...LONG_CALLS }, 'forced-kept', `2 s after a Forced.*${CIRCUIT}`],
    ['sendsNoRlc', {}, 'no-release-complete', 'no RLC for \\d+ RELs.*CIC'],
    ['refusesSome', {}, 'failed-call', '20 of 200 trunk calls failed.*cause 42 \\(switching equipment congestion'],
    ['neverAnswers', { isup: { timeout: '3s' } }, 'failed-call', `${CIRCUIT} was not answered in time`],
  ]) {
    const summary = run(profile, FAULTS[fault]);
    t.equal(summary.verdict, 'fail', fault);
    t.ok(broken(summary).includes(rule), `${rule} is among ${broken(summary)}`);
    t.match(summary.reasons.join(' '), new RegExp(reason));
  }
});

t.test('a fault of the set-up is inconclusive, and says what to change', async (t) => {
  const silent = ({ wire }) => (wire.filter = () => []);
  const unequipped = ({ wire }) => (wire.filter = (sent) => [sent.from === 'msc' ? body('UCIC') : sent.body]);
  for (const [profile, plant, reason] of [
    [{ gateways: { count: 1, trunks: { count: 1 } } }, undefined, /no idle circuit. Raise gateways.trunks.count/],
    [{}, silent, /did not acknowledge their reset.*Check the point codes/],
    [{}, unequipped, /Check the point codes/],
  ]) {
    const { verdict, reasons } = run(profile, plant);
    t.match([verdict, reasons.join(' ')], ['inconclusive', reason]);
  }
});

t.test('releases are counted by cause, and a refused circuit is tried again', async (t) => {
  let count = 0;
  const { trunkCalls } = run({}, ({ wire, role, network }) => {
    const replies = [released(17), released(44), body('REL', '02 04 02 82a2 270101 00')];
    wire.filter = ({ from, cic, body: sent }) => {
      if (from === 'msc' || sent[0] !== TYPES.IAM || count >= 30) return [sent];
      const reply = withCic(cic, replies[count++ % 3]);
      network.at(network.now + 1, (now) => role.trunk.peer.point.receive(reply, 8000, undefined, now));
      return [];
    };
  });
  t.match(trunkCalls, { attempts: 200, failed: 20, repeats: 10, congested: 10 });
  t.strictSame(trunkCalls.causes, { 17: 10, 34: 10 });
});

t.test('thresholds', async (t) => {
  const outcomes = (...rules) => {
    const { thresholds } = run({ thresholds: { errors: '50%', rules } }, FAULTS.refusesSome);
    return thresholds.filter(({ metric }) => /^trunk|postDial/.test(metric));
  };
  const met = outcomes('trunkRate>=17', 'trunkErlangs>30', 'trunkFailures<=10%', 'postDial<10ms');
  const missed = outcomes('trunkRate>=19', 'trunkErlangs>35', 'trunkFailures<10%', 'postDial<5ms');
  t.match(met, Array(4).fill({ passed: true }));
  t.match(missed, [
    { passed: false, detail: /came to 18 answered a second/ },
    { passed: false, detail: /came to 32.\d erlangs/ },
    { passed: false, detail: /20 of 200 trunk calls failed or were cut \(10%/ },
    { passed: false, detail: /p99 post-dial delay is 8/ },
  ]);
});

t.test('reports', async (t) => {
  const stored = (plant) => {
    const directory = new RunDirectory(join(scratchDirectory(), 'run'));
    run({ thresholds: { errors: '50%' } }, plant, { keep: (record) => directory.append(record) });
    directory.close();
    return directory.path;
  };
  const [sound, slow, refusing] = [undefined, ({ wire }) => (wire.delay = 20), FAULTS.refusesSome].map(stored);

  const summary = await writeReports(refusing);
  t.match(terminalReport(summary), /200 attempts: 180 answered, 20 failed[^]*72,000 BHCA[^]*20 released with cause 42/);
  const [section] = /id="trunk-calls"[^]*?<\/section>/.exec(readFileSync(join(refusing, 'report.html'), 'utf8'));
  t.match(section, /data-chart[^]*failed or cut[^]*IAM to Add[^]*cause 42 \(switching equipment congestion\)/);
  const { lines } = JSON.parse(/data-chart="([^"]*)"/.exec(section)[1].replaceAll('&quot;', '"'));
  t.same(
    lines.map(({ values }) => Math.round(values[5])),
    [20, 18, 2],
  );

  const metrics = new RunMetrics();
  replay(refusing, metrics);
  const text = await metrics.registry.metrics();
  for (const line of ['call_attempts_total 200', 'calls_open 0', 'releases_total{cause="42"} 20'])
    t.match(text, `mcstorm_trunk_${line}\n`);

  t.equal((await compareRuns(sound, sound)).verdict, 'pass');
  t.match(comparisonReport(await compareRuns(sound, slow)), /trunk calls[^]*post-dial p50[^]*IAM to Add p50.*WORSE/);
  t.match((await compareRuns(sound, refusing)).reasons.join(' '), /trunk calls: failed went from 0% to 10%/);
});

t.test('with any ISUP thrown in both ways, the run ends, never passes, and its counts add up', async (t) => {
  const bodies = fc.sample(anyBody, { seed: 2905, numRuns: 3000 });
  for (let seed = 1; seed <= 6; seed++) {
    const random = seededRandom(seed);
    let peer;
    const { verdict, trunkCalls } = run(
      { gateways: { count: 2, trunks: { count: 2 } }, isup: { hold: '300ms' }, ...during('failure', { for: '1s' }) },
      ({ wire, role }) => {
        ({ peer } = role.trunk);
        const any = () => Uint8Array.from(bodies[Math.floor(random() * bodies.length)]);
        wire.filter = (sent) => (random() > 0.2 ? [sent.body] : [[], [any(), sent.body], [sent.body, any()]][seed % 3]);
      },
    );
    const { attempts, answered, failed, open, noCircuit, blocked } = trunkCalls;
    t.not(verdict, 'pass');
    t.ok(
      answered > 0 && open >= 0 && peer.placed.size === 0 && attempts + noCircuit + blocked >= 200,
      `${answered} + ${failed} + ${open}`,
    );
  }
});
