import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { parseProfile, shippedProfiles } from '../surface/profile.js';
import { fileWith, mcstorm, profileFile, run } from '../support/cli.js';
import { parsed } from '../support/command-line.js';
import { projectPath, scratchDirectory, start } from '../support/processes.js';
import { blocksIn, callsIn, profileBlocks, shellBlocks } from './examples.js';

const profile = profileFile({ gateways: { count: 10 }, stages: [{ rate: 50, duration: '200ms' }] });
const message = '!/1 gateway T=7{C=-{AV=ROOT{AT{}}}}';
const messageFile = fileWith(message);
const inventory = fileWith(['mid', ...Array.from({ length: 10 }, (_, n) => `mgw${n}`)].join('\n'), 'gateways.csv');
const shards = (await Promise.all(['0/2', '1/2'].map((shard) => run(profile, '--shard', shard)))).map(({ out }) => out);

const GUIDES = /README|lab-setup|guides\//;

/** Flags that are added to cut an example short. Of a flag given twice, the last counts. */
const CUTS = {
  run: ['--gateways', 10, '--rate', 50, '--duration', '200ms'],
  capacity: ['--gateways', 10, '--rate', 50, '--max-rate', 50, '--duration', '2s', '--confirm', '2s'],
  fuzz: ['--gateways', 5, '--cases', 20],
  check: ['--observe', '200ms'],
  msc: ['--duration', '1ms'],
};

/** For the reader's own files. */
const ownProfile = (names) => names.map((name) => (shippedProfiles().includes(name) ? name : profile));
const OPERANDS = {
  init: (names) => names,
  decode: (names) => names.map((name) => (name === '-' ? name : messageFile)),
  merge: () => shards,
  report: () => [shards[0]],
  trace: () => [shards[0]],
  compare: (names) => shards.slice(0, names.length),
  replay: () => [projectPath('test/fixtures/format-1/finding')],
};

const servers = new Map();
t.teardown(() => servers.forEach(({ child }) => child.kill()));

/** Whatever may be listening on an example's port is not ours to load. */
function ownServer(url) {
  const [scheme] = url.split(':');
  if (!servers.has(scheme)) {
    const { child, nextLine } = mcstorm('msc', '--listen', `${scheme}://127.0.0.1:0`, '--duration', '10m');
    servers.set(scheme, { child, url: nextLine().then((line) => line.split(' ').at(-1)) });
  }
  return servers.get(scheme).url;
}

const VALUES = {
  '--target': ownServer,
  '--listen': (url) => url.replace(/:\/\/.*/, '://127.0.0.1:0'),
  '--prometheus': () => '0',
  '--watch-pid': () => String(process.pid),
  '--log': () => messageFile,
  '--start-at': () => new Date().toISOString(),
  '--profile': () => profile,
  '--inventory': () => inventory,
  '--seeds': () => messageFile,
  '--vs': () => shards[1],
  '--from': () => messageFile,
  '--shard': (shard) => (shard === 'auto' ? '0/2' : shard),
};

function whyNotRun(command, args) {
  const { allowRemote, start: starter, restart, health, listen } = command.opts();
  if (allowRemote || args.some((word) => /:\/\/(?!127\.0\.0\.1\b|localhost\b|\[::1\])/.test(word)))
    return 'it leaves loopback';
  if (args.some((word) => /^(?:sctp|m3ua)\b/.test(word))) return 'it needs SCTP';
  if (starter || restart || health) return "it runs the reader's own programs";
  return listen && command.name() !== 'msc' ? "it waits for the reader's gateways" : undefined;
}

async function runnable(command, args) {
  const name = command.name();
  const words = [];
  for (const [index, word] of args.entries()) {
    const { required } = command.options.find(({ long }) => long === word) ?? {};
    if (word.startsWith('--')) words.push(word);
    if (required) words.push(await (VALUES[word] ?? String)(args[index + 1]));
  }
  if (name === 'msc' && !words.includes('--listen'))
    words.push('--listen', `${command.opts().transport ?? 'udp'}://127.0.0.1:0`);
  return [name, ...(OPERANDS[name] ?? ownProfile)(command.args), ...words, ...(CUTS[name] ?? [])];
}

t.test('calls are found among the rest of a shell line', async (t) => {
  const shell =
    "a -x | mcstorm decode - 2> b # mcstorm no\nnpx mcstorm run \\\n  --threshold 'p99<1s' &\nnpm start -- --rate 5\nls mcstorm-results";
  t.same(callsIn(shell), [
    ['decode', '-'],
    ['run', '--threshold', 'p99<1s'],
    ['run', '--rate', '5'],
  ]);
});

t.test('every profile loads', async (t) => {
  const blocks = profileBlocks();
  t.ok(blocks.length > 5);
  for (const { text, place } of blocks) {
    const file = join(dirname(inventory), 'profile.yaml');
    t.doesNotThrow(() => parseProfile(text.replace(/(?<=\binventory: )[\w./-]+/, inventory), file), place);
  }
});

t.test('every command line is accepted, and runs if it can here', async (t) => {
  Object.assign(process.env, { SLURM_PROCID: '0', SLURM_NTASKS: '2' });
  const calls = shellBlocks().flatMap(({ text, place }) => callsIn(text).map((args) => ({ args, place })));
  t.ok(calls.length > 20);
  t.jobs = 3;
  const seen = new Set();
  for (const { args, place } of calls) {
    t.test(`${place}: mcstorm ${args.join(' ')}`, async (t) => {
      const command = await parsed(args);
      const reason = command ? whyNotRun(command, args) : 'it is for help';
      if (reason) return t.comment(`not run: ${reason}`);
      // Examples that differ only in their values take the same path. The reference's flags have tests of their own.
      const flags = GUIDES.test(place) ? args.filter((word) => word.startsWith('--')).sort() : [];
      const shape = [command.name(), ...flags].join(' ');
      if (seen.has(shape)) return t.comment('not run: an earlier example is like it');
      seen.add(shape).add(command.name());
      const { child, done } = mcstorm(...(await runnable(command, args)));
      child.stdin.on('error', () => undefined).end(message);
      const { code, stderr } = await done;
      // So short a run may well miss a threshold, or have too little data.
      t.ok([0, 1, 3].includes(code) && !/^ +at /m.test(stderr), 'it runs', { code, stderr });
    });
  }
});

t.test('every JavaScript block runs', async (t) => {
  const project = scratchDirectory();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(projectPath(''), join(project, 'node_modules/mcstorm'));
  const blocks = blocksIn('js');
  t.ok(blocks.length > 0);
  for (const [index, { text, place }] of blocks.entries()) {
    const file = join(project, `example-${index}.mjs`);
    writeFileSync(file, text);
    if (/^export default function\*/m.test(text)) {
      const { summary } = await run(profileFile({ procedures: { example: file }, mix: { example: 1 } }), ...CUTS.run);
      const own = Object.entries(summary.procedures).filter(([name]) => name.startsWith('example'));
      t.ok(summary.verdict === 'pass' && own.some(([, { transactions }]) => transactions.answered > 0), place, {
        reasons: summary.reasons,
      });
    } else if (/:\/\/|allowRemote/.test(text)) {
      t.match(
        await start([process.execPath, '--check', file]).done,
        { code: 0 },
        `${place} names a target, so it is only parsed`,
      );
    } else {
      t.match(await start([process.execPath, file], { cwd: project }).done, { code: 0 }, place);
    }
  }
});
