import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { projectPath, scratchDirectory, start } from '../support/processes.js';

const tsconfig = (options, more) => ({
  compilerOptions: { lib: ['ES5'], types: [], skipLibCheck: true, ...options },
  ...more,
});

/** The smallest project that the build script accepts. */
const PROJECT = {
  'package.json': { type: 'module' },
  'package-lock.json': { packages: { '': { optionalDependencies: {} } } },
  'tsconfig.json': tsconfig(
    { module: 'NodeNext', rootDir: 'src', outDir: 'dist', incremental: true, tsBuildInfoFile: 'dist/.tsbuildinfo' },
    { include: ['src/cli'] },
  ),
  'src/cli/main.ts': 'export function main() {}',
  'src/report/html/browser/tsconfig.json': tsconfig({ noEmit: true }),
  'src/report/html/browser/charts.ts': '',
};

t.test('the build starts afresh when a script changes, or pinning is switched off', async (t) => {
  const root = scratchDirectory();
  for (const [path, content] of Object.entries(PROJECT)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), typeof content === 'string' ? content : JSON.stringify(content));
  }
  cpSync(projectPath('scripts'), join(root, 'scripts'), { recursive: true });
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(projectPath('node_modules/typescript'), join(root, 'node_modules/typescript'));
  const build = async (MCSTORM_NO_PINNING = '') => {
    const env = { ...process.env, MCSTORM_NO_PINNING };
    const { code, stderr } = await start([process.execPath, join(root, 'scripts/build.js')], { env }).done;
    return { code, stderr, isPinned: readFileSync(join(root, 'dist/cli/main.js'), 'utf8').includes('main$') };
  };
  const compiled = { code: 0, stderr: 'Compiling...\n' };

  t.same(await build(), { ...compiled, isPinned: true });
  t.same(await build(), { code: 0, stderr: '', isPinned: true }, 'nothing has changed');
  t.same(await build('1'), { ...compiled, isPinned: false }, 'switched off');
  t.same(await build(), { ...compiled, isPinned: true }, 'and on again');
  writeFileSync(join(root, 'scripts/pin-bindings.js'), 'export function pinBindings() {}');
  t.same(await build(), { ...compiled, isPinned: false }, 'a changed script');
});
