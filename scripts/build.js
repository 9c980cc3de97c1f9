// Installs the dependencies and compiles the source, each only if it is out of date. It needs nothing but Node.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function run(command, args, options) {
  // Standard output is left to the program that is run next.
  const { status, error, stdout } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (status === 0) return stdout;
  console.error(`${[command, ...args].join(' ')} failed${error ? `: ${error.message}` : ''}`);
  process.exit(2);
}

async function whenChanged(inputs, stamp, work, setting = '') {
  const hash = createHash('sha256').update(setting);
  for (const file of inputs) hash.update(file).update(readFileSync(file));
  const digest = hash.digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  await work();
  writeFileSync(stamp, digest);
}

function hasLockedVersions() {
  const locked = JSON.parse(readFileSync('package-lock.json', 'utf8')).packages;
  // The source cannot be compiled without the types of its own optional dependencies.
  const needed = Object.keys(locked[''].optionalDependencies).map((name) => `node_modules/${name}`);
  return Object.entries(locked).every(([path, { version, optional }]) => {
    const manifest = join(path, 'package.json');
    if (!existsSync(manifest)) return optional && !needed.includes(path);
    return JSON.parse(readFileSync(manifest, 'utf8')).version === version;
  });
}

if (!hasLockedVersions()) {
  console.error('Installing dependencies...');
  // koffi's binary comes in a package of its own, so no install script is needed.
  const flags = ['--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund'];
  // An npm that has started this script hands its own flags down.
  const notInherited = ['--global=false', '--location=project', '--prefix=.', '--dry-run=false', '--package-lock'];
  run('npm', ['ci', ...flags, ...notInherited], { shell: process.platform === 'win32' });
}

function inputsIn(directory) {
  const files = readdirSync(directory, { recursive: true }).map((file) => join(directory, file));
  // An editor's lock can be a link to nothing.
  return [
    'package-lock.json',
    'tsconfig.json',
    ...files.filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile()).sort(),
  ];
}

// The script of report.html is a project of its own, which knows the DOM and nothing of Node.
const BROWSER = 'report/html/browser';

const tsc = (...args) => run(process.execPath, ['node_modules/typescript/bin/tsc', ...args]);

const isPinning = !process.env.MCSTORM_NO_PINNING;

// tsc and the pinning both skip files that they have done, so another way of building must start from nothing.
function clear() {
  rmSync('dist', { recursive: true, force: true });
  mkdirSync('dist');
}
await whenChanged(inputsIn('scripts'), 'dist/.built-with', clear, `pinning: ${isPinning}`);

await whenChanged(inputsIn('src'), 'dist/.built-from', async () => {
  console.error('Compiling...');
  tsc();
  for (const file of readdirSync('dist', { recursive: true })) {
    const source = join('src', file.replace(/\.(?:js|js\.map|d\.ts)$/, '.ts'));
    if (source.endsWith('.ts') && !existsSync(source)) rmSync(join('dist', file));
  }
  // It loads the compiler, which is slow to load and may only just have been installed.
  const { pinBindings } = await import('./pin-bindings.js');
  const built = readdirSync('dist', { recursive: true }).map((file) => join('dist', file));
  if (isPinning) pinBindings(built.filter((file) => file.endsWith('.js') && !file.startsWith(join('dist', BROWSER))));
  chmodSync('dist/cli/main.js', 0o755);
  const schema = run(process.execPath, ['dist/cli/main.js', 'schema'], { stdio: ['ignore', 'pipe', 2] });
  writeFileSync('dist/profile.schema.json', schema);
});

await whenChanged(inputsIn(join('src', BROWSER)), 'dist/.browser-built-from', () =>
  tsc('--project', join('src', BROWSER)),
);
