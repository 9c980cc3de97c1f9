// The bugs that need no socket, in virtual time: so the 10 seconds hold on any machine, against a slow target.
import t from 'tap';
import { fuzzIn, replayIn, virtualEnvironment } from '../fuzz/virtual-environment.js';
import { CALL_RATE, plant, SETTINGS } from './plant.js';
import { TARGETS } from './targets.js';

/** Milliseconds for a message: 5,000 a second, probes and replies included. */
const COST = 0.2;

// Thousands of cases are refused, and nobody reads where.
Error.stackTraceLimit = 3;

function environmentWith(name, { encoding }) {
  const bug = (life) => {
    const block = (duration) => (duration === Infinity ? (life.isHung = true) : (life.cost = duration));
    const { admits } = plant(name, life.server, { block });
    return ({ bytes, from, message }) => {
      try {
        return admits(bytes, from, () => message) || 'drop';
      } catch (error) {
        return life.crash(String(error));
      }
    };
  };
  const profile = {
    encoding,
    seed: 1,
    fuzz: { duration: '10s', maxFailures: 1 },
  };
  return virtualEnvironment({ profile, bug, cost: COST, callRate: CALL_RATE, msc: SETTINGS, canRestart: true });
}

for (const target of TARGETS.filter(({ needsProcess }) => !needsProcess)) {
  const { name, level, kind, encoding } = target;
  await t.test(`level ${level}, ${encoding}: ${name}`, async (t) => {
    const { findings, cases } = await fuzzIn(environmentWith(name, target));
    const [finding] = findings;
    t.comment(`${cases} cases, ${finding?.steps.length} steps`);
    if (!t.match(finding, { status: /^confirmed$/, failure: { kind } }, 'is found within 10 s')) return;
    t.ok(finding.steps.length <= 6, 'in a few steps');
    t.match(await replayIn(environmentWith(name, target), finding), { kind }, 'which fail a fresh target');
    t.notOk(await replayIn(environmentWith('none', target), finding), 'but not a mended one');
  });
}
