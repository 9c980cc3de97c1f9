import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { pinBindings } from '../../scripts/pin-bindings.js';
import { scratchDirectory } from '../support/processes.js';

const MAIN = `#!/usr/bin/env node
import { a, b as c, twice } from './values.js';
import { sep } from 'node:path';
export const early = late(), text = \`
function inText() {}\`;
export const { length } = sep;
export function late() { return [a, c]; }
export async function promised() { return twice(); }
export default function () { return new Error().stack; }
`;
const VALUES = `export const a = 1, b = 2;
export function twice() { return [a, b, a, b]; }
`;

t.test('pinned modules keep their exports, their hoisting and their lines, however often the build runs', async (t) => {
  const directory = scratchDirectory();
  const [path, values] = ['main.js', 'values.js'].map((name) => join(directory, name));
  writeFileSync(join(directory, 'package.json'), '{ "type": "module" }');
  writeFileSync(values, VALUES);
  writeFileSync(path, MAIN);
  pinBindings([path, values]);
  const once = readFileSync(path, 'utf8');
  pinBindings([path, values]);
  t.equal(readFileSync(path, 'utf8'), once);
  for (const name of ['a', 'c', 'late', 'promised']) t.match(once, `const ${name} = ${name}$;`);
  const main = await import(pathToFileURL(path));
  t.same(Object.keys(main), ['default', 'early', 'late', 'length', 'promised', 'text']);
  t.same([main.early, main.text, main.length], [[1, 2], '\nfunction inText() {}', 1]);
  t.same(await main.promised(), [1, 2, 1, 2]);
  t.match(main.default(), 'main.js:9:');
});
