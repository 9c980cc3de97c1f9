import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import * as mcstorm from 'mcstorm';
import { fileWith, udpPeer } from './support/cli.js';
import { projectPath, scratchDirectory, start } from './support/processes.js';

const { run, capacity, fuzz, replay, decode, encode, UsageError } = mcstorm;
const profile = { gateways: { count: 10 }, thresholds: { sendLag: '900ms' } };

t.test('the public surface is what the manual lists', async (t) => {
  const names = 'DecodeError EncodeError UsageError capacity decode encode fuzz learnProfile replay run trace'.split(
    ' ',
  );
  t.same(Object.keys(mcstorm), names);
  const manual = readFileSync(projectPath('docs/library.md'), 'utf8');
  for (const name of names) t.match(manual, `\`${name}`);
});

t.test('a run tells of its progress, and gives the summary that it stores', async (t) => {
  const out = join(scratchDirectory(), 'out');
  const seen = [];
  const onProgress = (progress) => seen.push(progress);
  const { directory, ...summary } = await run({ profile, rate: 100, duration: '2s', out, onProgress });
  t.match(summary, { verdict: 'pass', transactions: { answered: 200 } });
  t.match(seen[0], { plannedSeconds: 2, gatewaysInService: 10, sent: Number, p99Ms: Number });
  t.equal(directory, out);
  t.same(JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8')), JSON.parse(JSON.stringify(summary)));
});

t.test('a failed threshold is a verdict, and without out no file stays', async (t) => {
  const temporary = scratchDirectory();
  const source = `import { run } from 'mcstorm';
    const result = await run({ profile: ${JSON.stringify(profile)}, rate: 50, duration: '1s', thresholds: ['p50<0.001ms'] });
    console.log(result.verdict, result.directory);`;
  const options = { cwd: projectPath('.'), env: { TMPDIR: temporary } };
  const result = await start([process.execPath, '--input-type=module', '--eval', source], options).done;
  t.has(result, { code: 0, stdout: 'fail null\n', stderr: '' });
  t.same(readdirSync(temporary), []);
});

t.test('a signal stops the work, and so does a callback that throws', async (t) => {
  for (const work of [run, capacity, fuzz]) {
    const stop = new AbortController();
    const long = work === capacity ? {} : { duration: '2m', rate: 100 };
    const result = await work({ profile, ...long, signal: stop.signal, onProgress: () => stop.abort() });
    t.match(result, { verdict: 'inconclusive', complete: false }, work.name);
    await t.rejects(work({ signal: stop.signal }), { name: 'AbortError' });
  }
  const fault = new Error('from the callback');
  const onProgress = () => {
    throw fault;
  };
  await t.rejects(run({ profile, duration: '2m', onProgress }), fault);
});

t.test('bad options are refused by name', async (t) => {
  const cases = [
    [{ duration: 5 }, /^the option duration: expected a duration with its unit/],
    [{ gatways: 5 }, 'there is no option gatways; did you mean gateways?'],
    [{ shard: '2/2' }, /^the option shard: shards count from 0/],
    [{ allowRemote: 'no' }, 'the option allowRemote: expected true or false'],
    [{ profile: { gateways: { cuont: 1 } } }, /gateways.cuont: unknown key; did you mean count\?/],
    [{ profile: { seed: 1n } }, /^the option profile must be plain data/],
    ['busy-hour', 'expected an object of options'],
  ];
  for (const [options, message] of cases) {
    const error = await run(options).catch((thrown) => thrown);
    t.ok(error instanceof UsageError);
    t.match(error.message, message);
  }
});

t.test('fuzz and replay do not ask a profile for the gateways of a default load', async (t) => {
  const few = { gateways: { ports: '20000-20039' } };
  const missing = join(scratchDirectory(), 'missing');
  // Each gets as far as reading its files.
  await t.rejects(fuzz({ profile: { ...few, fuzz: { seeds: [missing] } } }), { message: /missing/ });
  await t.rejects(replay(missing, { profile: few }), { message: /missing/ });
});

t.test('a target in the same process is fuzzed, and the finding replays', async (t) => {
  let hasBug = true;
  let isHung = false;
  const { url: target } = await udpPeer(t, (bytes) => {
    try {
      const { version, transactions } = decode(bytes);
      const replies = transactions
        .filter(({ kind }) => kind === 'request')
        .map(({ id, actions: [{ contextId, commands }] }) => {
          const [{ kind, terminations, services }] = commands;
          isHung ||= hasBug && services?.delay === 0xffffffff;
          return { kind: 'reply', id, actions: [{ contextId, commands: [{ kind, terminations, services: {} }] }] };
        });
      return isHung ? [] : [encode({ version, mid: { kind: 'device', name: 'msc' }, transactions: replies }, 'ber')];
    } catch {
      return [];
    }
  });
  const lab = fileWith('fuzz: { hangAfter: 1s }', 'lab.yaml');
  const {
    verdict,
    directory,
    fuzz: figures,
  } = await fuzz({
    target,
    duration: '60s',
    profile: lab,
    out: join(scratchDirectory(), 'out'),
  });
  t.equal(verdict, 'fail');
  const finding = join(directory, figures.findings[0].directory);
  t.ok(existsSync(finding));
  t.match(readFileSync(join(finding, 'replay.sh'), 'utf8'), `--profile ${lab}`);
  isHung = false;
  t.equal((await replay(finding, { target })).verdict, 'fail');
  isHung = hasBug = false;
  t.equal((await replay(finding, { target })).verdict, 'pass');
});

t.test('a number where the model has text is refused, in every encoding', async (t) => {
  const message = { version: 2, mid: { kind: 'device', name: 'a' }, error: { code: 400, text: 5 } };
  for (const encoding of ['ber', 'text', 'compact'])
    t.throws(() => encode(message, encoding), { name: 'EncodeError', message: /type number stands where text/ });
});

t.test('an encoded message has memory of its own, which can be transferred', async (t) => {
  const message = { version: 2, mid: { kind: 'device', name: 'a' }, error: { code: 400 } };
  const [moved, kept] = [encode(message, 'ber'), encode(message, 'ber')];
  t.equal(moved.buffer.byteLength, moved.length);
  structuredClone(moved, { transfer: [moved.buffer] });
  t.has([decode(kept), decode(encode(message, 'ber'))], [message, message]);
});

t.test("the host program's arguments are not stored", async (t) => {
  process.argv.push('--password=swordfish');
  t.teardown(() => process.argv.pop());
  for (const work of [run, fuzz]) {
    const { directory } = await work({ profile, rate: 50, duration: '200ms', out: join(scratchDirectory(), 'out') });
    for (const file of ['run.pb', 'report.html'])
      t.notOk(readFileSync(join(directory, file)).includes('swordfish'), `${work.name}: ${file}`);
  }
});
