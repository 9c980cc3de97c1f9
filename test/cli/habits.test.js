// What every command has in common. A new command fails here until it has a line in USES.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { programFor, refuseFlagsLeftWithNpm } from '../surface/cli.js';
import { parseProfile } from '../surface/profile.js';
import { openMsc } from '../surface/serve.js';
import { callsIn } from '../docs/examples.js';
import { fileWith, mcstorm, profileFile, run } from '../support/cli.js';
import { helpOf, parsed } from '../support/command-line.js';
import { MCSTORM, projectPath, scratchDirectory, start } from '../support/processes.js';

const { commands } = await programFor([]);
const profile = profileFile({ gateways: { count: 5 }, stages: [{ rate: 50, duration: '200ms' }] });
const message = fileWith('!/1 gateway T=7{C=-{AV=ROOT{AT{}}}}');
const shard = await run(profile, '--shard', '0/1');

const USES = {
  init: [],
  check: ['--observe', '200ms'],
  run: [profile],
  capacity: [profile, '--rate', 50, '--max-rate', 50, '--duration', '2s', '--confirm', '2s'],
  fuzz: ['--cases', 20, '--gateways', 5],
  replay: [projectPath('test/fixtures/format-1/finding')],
  merge: [shard.out, '--out', 'merged'],
  report: [shard.out, '--out', 'again'],
  trace: [shard.out],
  compare: [shard.out, shard.out],
  msc: ['--listen', 'udp://127.0.0.1:0', '--duration', '1ms'],
  gateways: [profile],
  decode: [message],
  schema: [],
};

t.jobs = 2;
t.same(commands.map((command) => command.name()).sort(), Object.keys(USES).sort());

for (const command of commands) {
  const name = command.name();
  t.test(name, async (t) => {
    const examples = callsIn(helpOf(command).split(/^Examples?:$/m)[1] ?? '');
    t.ok(
      examples.some(([first]) => first === name),
      '--help has an example',
    );
    for (const args of examples) await t.resolves(parsed(args), args.join(' '));
    t.same(
      command.options.filter(({ description }) => !description),
      [],
      'and explains each flag',
    );

    const args = [name, ...USES[name].map(String)];
    await t.rejects(parsed([...args, '--jsno']), { code: 'commander.unknownOption', message: /mean --json/ });
    t.match((await parsed([...args, '--quiet'])).opts(), { quiet: true });
    const { code, stdout, stderr } = await mcstorm(...args, '--json', '--quiet').done;
    t.ok([0, 1, 3].includes(code), 'it runs', { stderr });
    t.type(JSON.parse(stdout), 'object', 'standard output is one JSON value');
    t.notMatch(stderr, /^(?!mcstorm: )./m, 'standard error has only warnings');
  });
}

t.test('check and msc say little when quiet, and keep the rest out of the JSON', async (t) => {
  const [check, checkJson, msc, mscJson] = await Promise.all(
    ['check', 'msc'].flatMap((name) => ['--quiet', '--json'].map((flag) => mcstorm(name, ...USES[name], flag).done)),
  );
  t.match(check.stdout, /^Passed: \d+\. Failed: 0\. Not observed: \d+\.\n$/);
  const { verdict, rows } = JSON.parse(checkJson.stdout);
  t.match(
    [verdict, rows[0]],
    ['pass', { outcome: 'pass', messages: [{ direction: 'sent', text: /SC=ROOT/i }, { direction: 'received' }] }],
  );
  t.same([msc.stdout, msc.stderr], ['', '']);
  t.match([JSON.parse(mscJson.stdout), mscJson.stderr], [{ counts: { undecodable: 0 } }, /listening on udp:/]);
});

t.test('a mistyped name gets a suggestion', async (t) => {
  await t.rejects(parsed(['rnu']), /Did you mean run\?/);
  const mistyped = fileWith('gateways:\n  cuont: 5\n');
  for (const command of ['run', 'gateways']) {
    t.match(await mcstorm(command, 'busy-huor').done, { code: 2, stderr: /did you mean busy-hour\?/ });
    t.match(await mcstorm(command, mistyped).done, { code: 2, stderr: /:2: gateways.cuont: .*did you mean count\?/ });
  }
});

t.test('a flag that has lost its value is refused, and one out of place gets the usage', async (t) => {
  await t.rejects(parsed(['run', '--out', '--json']), { message: "--out <dir> needs a value, and got '--json'" });
  await t.rejects(parsed(['fuzz', '--seeds', '']), {
    name: 'UsageError',
    message: "--seeds <file> needs a value, and got ''",
  });
  t.match(await mcstorm('decode', '--out', 'x').done, {
    code: 2,
    stderr: /'--out'\nUsage: mcstorm decode \[options\] <file/,
  });
});

t.test('a flag that npm start kept for itself is not passed over', async (t) => {
  const run = commands.find((command) => command.name() === 'run');
  const env = { npm_package_name: 'mcstorm', npm_lifecycle_event: 'start', npm_config_allow_remote: 'true' };
  t.throws(() => refuseFlagsLeftWithNpm(run, ['run'], env), /npm kept --allow-remote .*npm start -- --allow-remote/);
  t.doesNotThrow(() => refuseFlagsLeftWithNpm(run, ['run', '--allow-remote'], env));
  t.doesNotThrow(() => refuseFlagsLeftWithNpm(run, ['run'], { ...env, npm_package_name: 'theirs' }));
});

t.test('an older Node is warned of', async (t) => {
  const [node, main] = MCSTORM;
  const pretend = (version) =>
    `data:text/javascript,Object.defineProperty(process.versions, 'node', { value: '${version}' })`;
  const under = async (version) => (await start([node, '--import', pretend(version), main, '--version']).done).stderr;
  t.match(await under('20.9.0'), /^mcstorm: warning: this is Node 20.9.0, and mcstorm needs 20.19 or later/);
  t.equal(await under('20.19.0'), '');
});

t.test("msc takes its profile's driver", async (t) => {
  const asked = { profile: parseProfile('driver: portable', 'lab.yaml'), listen: 'sctp://127.0.0.1:0', warn: t.fail };
  await t.rejects(openMsc(asked), /SCTP and M3UA need the Linux driver/);
});

t.test('a command loads only the packages that it uses', async (t) => {
  const [node, main] = MCSTORM;
  const packagesOf = async (...args) => {
    const log = join(scratchDirectory(), 'log');
    const hook = `import { appendFileSync } from 'node:fs';
      export const load = (url, context, next) => (appendFileSync(${JSON.stringify(log)}, url + '\\n'), next(url, context));`;
    const register = `import { register } from 'node:module'; register(${JSON.stringify(`file://${fileWith(hook, 'hook.mjs')}`)});`;
    const { stdout } = await start([node, '--import', fileWith(register, 'register.mjs'), ...args]).done;
    const names = readFileSync(log, 'utf8').match(/(?<=\/node_modules\/)[^/]+/g);
    return { stdout, names: [...new Set(names)].sort() };
  };
  const { version } = JSON.parse(readFileSync(projectPath('package.json'), 'utf8'));
  t.same(await packagesOf(main, '--version'), { stdout: `${version}\n`, names: ['commander'] });
  t.same((await packagesOf(main, 'decode', message)).names, ['commander']);
  t.same((await packagesOf(projectPath('dist/load/worker.js'))).names, ['hdr-histogram-js'], 'and so does a worker');
});
