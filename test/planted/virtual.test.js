// The bugs that need no socket, in virtual time: so the 10 seconds hold on any machine, against a slow target.
import t from 'tap';
import { fuzzIn, replayIn } from '../fuzz/virtual-environment.js';
import { TARGETS } from './targets.js';
import { plantedEnvironment } from './virtual-target.js';

/** 5,000 messages a second, probes and replies included. */
const environmentWith = (name, { encoding }) => plantedEnvironment(name, encoding, 0.2, { fuzz: { duration: '10s' } });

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
