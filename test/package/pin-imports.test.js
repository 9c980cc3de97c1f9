import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { pinImports } from '../../scripts/pin-imports.js';
import { scratchDirectory } from '../support/processes.js';

t.test('pinned imports keep their values and their lines, however often the build runs', async (t) => {
  const directory = scratchDirectory();
  const main = join(directory, 'main.js');
  const rest = "import { sep } from 'node:path';\nexport const all = [a, c, sep];\n";
  writeFileSync(join(directory, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(directory, 'values.js'), 'export const a = 1, b = 2;\n');
  writeFileSync(main, `import { a, b as c, } from './values.js';\n${rest}`);
  pinImports(directory);
  pinImports(directory);
  t.equal(readFileSync(main, 'utf8'), `import { a as a$, b as c$ } from './values.js'; const a = a$, c = c$;\n${rest}`);
  t.same((await import(pathToFileURL(main))).all.slice(0, 2), [1, 2]);
});
