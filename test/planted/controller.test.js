// A controller in C: under AddressSanitizer, with a coverage map, and with several workers.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { fuzz, replay } from '../../dist/index.js';
import { freeUrl } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { scratchDirectory } from '../support/processes.js';
import { controller, GCC_MISSING, tracedController } from './controller.js';

/** A busy machine must not look like a slowdown. */
const profileWith = (settings) => ({ fuzz: { slowdown: '1s', minimiseFor: '0s', resources: [], ...settings } });

async function run(options) {
  const out = join(scratchDirectory(), 'out');
  const target = `udp://127.0.0.1:${(await freeUrl()).port}`;
  const summary = await fuzz({ target, out, seed: 1, ...options });
  return { out, target, summary, ...summary.fuzz };
}

testWithPeer(t, GCC_MISSING, 'two faults under AddressSanitizer are two findings, and are then known', async (t) => {
  const start = `exec ${controller('gcc', '-fsanitize=address')} {port} bugs`;
  const profile = profileWith({ cases: 600, groups: ['numbers', 'strings'], maxFailures: 3 });
  const { out, target, summary, findings, cases } = await run({ start, profile });
  t.same(findings.map(({ description }) => description.replace(/ \(.*/, '')).sort(), [
    'AddressSanitizer: heap-buffer-overflow in copy_text',
    'AddressSanitizer: heap-use-after-free in cancel_timer',
  ]);
  t.same([summary.verdict, summary.complete, cases], ['fail', true, 600]);
  t.ok(
    findings.some(({ duplicates }) => duplicates.length > 0),
    'duplicates do not end the run',
  );
  t.match(readFileSync(join(out, 'report.html'), 'utf8'), /TS 33\.117[^]*heap-use-after-free[^]*failed again/);
  t.same(
    (await replay(out, { target, start })).findings.map(({ outcome }) => outcome),
    ['fail', 'fail'],
  );

  // Two workers share this target, since its command has no placeholder.
  const shared = start.replace('{port}', new URL(target).port);
  const again = await run({ target, start: shared, profile, known: out, workers: 2 });
  t.same([again.summary.verdict, again.cases], ['pass', 600]);
  // One worker's crash may swallow the other's only case for the second fault.
  t.same([...new Set(again.findings.map(({ known, status }) => `${known} ${status}`))], ['true confirmed']);
});

testWithPeer(t, GCC_MISSING, 'coverage keeps the cases that reach new edges', async (t) => {
  const start = `exec ${tracedController()} {port}`;
  const profile = profileWith({ cases: 1500 });
  const { out, summary, edges, corpus, cases } = await run({ start, profile, coverage: true });
  t.same([summary.verdict, cases], ['pass', 1500]);
  t.ok(edges > 200 && corpus > 20 && corpus < 500, `${edges} edges and ${corpus} messages`);
  t.equal(readdirSync(join(out, 'corpus')).length, corpus);
  await t.rejects(
    run({ start: `exec env -u __AFL_SHM_ID ${start.slice(5)}`, profile, coverage: true }),
    /writes nothing/,
  );
  await t.rejects(run({ profile, coverage: true }), /needs --start/);
});

testWithPeer(t, GCC_MISSING, 'any number of workers sends the same systematic cases', async (t) => {
  const options = {
    start: `exec ${controller('gcc')} {port}`,
    profile: profileWith({ cases: 200, groups: ['pairs', 'two-party'] }),
  };
  const fieldsOf = ({ coverage }) =>
    coverage.fields.map(({ name, sent }) => `${name} ${sent}`).filter((row) => !/^(two-party|provoke)\//.test(row));
  const [one, two] = [await run(options), await run({ ...options, workers: 2 })];
  t.ok(fieldsOf(one).length > 10);
  t.same(fieldsOf(two), fieldsOf(one));
  t.same([two.summary.workers, two.cases], [2, 200]);
});
