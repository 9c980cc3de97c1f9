// Installs mcstorm as a user would, but with every compiler and build tool hidden.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { hasCommand, projectPath, scratchDirectory, start } from '../support/processes.js';

const BUILD_TOOLS = [
  'cc',
  'c++',
  'gcc',
  'g++',
  'clang',
  'clang++',
  'ld',
  'make',
  'cmake',
  'ninja',
  'python',
  'python3',
];
const NOT_COMMITTED = ['.git', '.tap', 'node_modules', 'dist', 'mcstorm-results'];

const tools = scratchDirectory();
const calls = join(tools, 'calls');
for (const name of BUILD_TOOLS)
  writeFileSync(join(tools, name), `#!/bin/sh\necho ${name} >> '${calls}'\nexit 127\n`, { mode: 0o755 });

/** Whatever tried to build native code found only these stand-ins, which fail. */
export const buildToolsCalled = () => (existsSync(calls) ? readFileSync(calls, 'utf8').trim().split('\n') : []);

/** `npm test` says where this checkout is in such variables. */
const isOwn = ([name]) =>
  !/^(?:npm_(?:package|lifecycle|config_(?:local_|global_)?prefix)|NODE_(?:OPTIONS|PATH|V8))/.test(name);
const env = { ...Object.fromEntries(Object.entries(process.env).filter(isOwn)), PATH: `${tools}:${process.env.PATH}` };

export const runIn = (cwd, ...command) => start(command, { cwd, env }).done;

async function succeed(cwd, ...command) {
  const { code, stdout, stderr } = await runIn(cwd, ...command);
  if (code !== 0) throw new Error(`${command.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

function whatIsMissing() {
  if (!hasCommand('git')) return 'needs git';
  const flags = ['--prefer-offline', '--fetch-retries=0', '--fetch-timeout=20000'];
  return spawnSync('npm', ['view', 'commander', 'name', ...flags]).status === 0 ? undefined : 'needs an npm registry';
}

export const INSTALL_MISSING = whatIsMissing();

export async function packed() {
  const directory = scratchDirectory();
  const listing = await succeed(projectPath(''), 'npm', 'pack', '--json', '--pack-destination', directory);
  const [{ filename, files }] = JSON.parse(listing);
  return { tarball: join(directory, filename), files: files.map(({ path }) => path) };
}

/**
 * Of a repository that has the files as they are now. `isCompiled` spares the install most of its work by adding `dist`.
 * The report's script is left out, so that the install must still fetch TypeScript and run it.
 */
export async function gitUrl({ isCompiled = false } = {}) {
  const [from, to] = [projectPath(''), scratchDirectory()];
  cpSync(from, to, { recursive: true, filter: (path) => !NOT_COMMITTED.includes(relative(from, path)) });
  const isSpared = (path) => !/(?:\.browser-built-from|browser\/charts\.js)$/.test(path);
  if (isCompiled) cpSync(join(from, 'dist'), join(to, 'dist'), { recursive: true, filter: isSpared });
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  for (const step of [['init'], ['add', '.', ...(isCompiled ? ['--force', 'dist'] : [])], ['commit', '-m', 'Test']])
    await succeed(to, 'git', ...author, ...step);
  return `git+${pathToFileURL(to)}`;
}

/** Into a new project whose path has spaces, or with --global into a prefix there. */
export async function install(source, ...flags) {
  const project = join(scratchDirectory(), 'my lab tests');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  const isGlobal = flags.includes('--global');
  const place = isGlobal ? ['--prefix', project] : [];
  await succeed(
    project,
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--ignore-scripts=false',
    ...flags,
    ...place,
    source,
  );
  const bin = join(project, isGlobal ? 'bin' : 'node_modules/.bin', 'mcstorm');
  return { project, mcstorm: (...args) => runIn(project, bin, ...args) };
}
