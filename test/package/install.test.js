import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { testWithPeer } from '../support/conditions.js';
import { projectPath } from '../support/processes.js';
import { buildToolsCalled, gitUrl, install, INSTALL_MISSING, packed, runIn } from './installer.js';

// Two of the installs fetch the development dependencies, and one compiles the whole source.
t.setTimeout(600_000);

const NATIVE_DRIVER = process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch) ? 'linux' : 'portable';
const SHORT = ['--gateways', '5', '--rate', '50', '--duration', '200ms', '--threshold', 'sendLag<=10s', '--json'];

const CONSUMER = `
import { decode, encode, type Message } from 'mcstorm';
const message: Message = decode(Buffer.from('!/1 gateway T=7{C=-{AV=ROOT{AT{}}}}'));
// @ts-expect-error: the types are not any.
export const wrong = (): unknown => encode(message, 'xml');
console.log(String(encode(decode(encode(message, 'ber')), 'compact')));
`;

async function commandsWork(t, { project, mcstorm }) {
  const read = (path) => readFileSync(join(project, path), 'utf8');
  t.match(await mcstorm('init'), { code: 0 });
  const schema = new URL(/\$schema=(\S+)/.exec(read('mcstorm.yaml'))[1], `file://${project}/`);
  t.equal(readFileSync(schema, 'utf8'), readFileSync(projectPath('dist/profile.schema.json'), 'utf8'), 'the schema');
  const run = await mcstorm('run', 'steady-state', ...SHORT, '--out', 'run');
  t.match(JSON.parse(run.stdout), { verdict: 'pass', driver: NATIVE_DRIVER, gateways: { registered: 5 } });
  t.match(await mcstorm('report', 'run', '--out', 'again'), { code: 0, stderr: /^$/ });
  t.equal(read('again/report.html'), read('run/report.html'));
  t.ok(/uPlot/.test(read('again/report.html')), 'the page has its charts');
  const fuzz = await mcstorm('fuzz', '--cases', '20', '--gateways', '5', '--json', '--out', 'fuzz');
  t.match(JSON.parse(fuzz.stdout), { verdict: 'pass', fuzz: { cases: 20 } });
}

async function libraryWorks(t, { project }) {
  writeFileSync(join(project, 'consumer.ts'), CONSUMER);
  const types = ['--typeRoots', projectPath('node_modules/@types'), '--types', 'node', '--lib', 'es2023'];
  const tsc = [projectPath('node_modules/typescript/bin/tsc'), '--strict', '--module', 'nodenext', ...types];
  t.match(await runIn(project, 'node', ...tsc, 'consumer.ts'), { code: 0, stdout: /^$/ }, 'its types compile');
  t.match(await runIn(project, 'node', 'consumer.js'), { code: 0, stdout: /T=7\{C=-\{AV=ROOT/i });
}

testWithPeer(t, INSTALL_MISSING, 'installed outside the checkout', async (t) => {
  t.setTimeout(600_000);
  const [url, compiledUrl, { tarball, files }] = await Promise.all([gitUrl(), gitUrl({ isCompiled: true }), packed()]);
  t.jobs = 2;

  await Promise.all([
    t.test('from a git URL, with --omit=dev', async (t) => {
      const installed = await install(url, '--omit=dev');
      await commandsWork(t, installed);
      const home = join(installed.project, 'node_modules/mcstorm');
      t.same(
        files.filter((file) => !existsSync(join(home, file))),
        [],
        'it has all that npm pack has',
      );
      t.notOk(readdirSync(join(installed.project, 'node_modules')).includes('typescript'));
    }),
    t.test('from a git URL, globally', async (t) => commandsWork(t, await install(compiledUrl, '--global'))),
    t.test('from npm pack', async (t) => {
      const installed = await install(tarball);
      await commandsWork(t, installed);
      await libraryWorks(t, installed);
      t.match(readFileSync(join(installed.project, 'mcstorm.yaml'), 'utf8'), '$schema=./node_modules/mcstorm/');
    }),
    t.test('without optional dependencies it uses the portable driver, and says so', async (t) => {
      const { mcstorm } = await install(tarball, '--omit=optional');
      const { stdout, stderr } = await mcstorm('run', ...SHORT);
      t.match(JSON.parse(stdout), { verdict: 'pass', driver: 'portable' });
      t.match(stderr, /^mcstorm: the Linux driver is not available .*using the slower portable driver$/m);
    }),
  ]);

  t.same(buildToolsCalled(), [], 'nothing looked for a compiler');
  await runIn(projectPath(''), 'sh', '-c', 'cc --version');
  t.same(buildToolsCalled(), ['cc'], 'which would have been seen');
});
