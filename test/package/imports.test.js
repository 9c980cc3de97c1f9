import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { projectPath } from '../support/processes.js';

const OWN_IMPORT = /\b(?:import|export) [^;]*?from '(\.[^']*)';/g;

const dist = projectPath('dist');
const files = readdirSync(dist, { recursive: true }).filter((file) => file.endsWith('.js'));
const importsOf = (file) =>
  [...readFileSync(join(dist, file), 'utf8').matchAll(OWN_IMPORT)].map(([, path]) => join(dirname(file), path));

const cycles = [];
const done = new Set();
function visit(file, way) {
  if (way.includes(file)) cycles.push([...way.slice(way.indexOf(file)), file].join(' > '));
  else if (!done.has(file)) for (const next of importsOf(file)) visit(next, [...way, file]);
  done.add(file);
}
for (const file of files) visit(file, []);

t.ok(importsOf(join('mgw', 'detection.js')).includes(join('mgw', 'signals.js')), 'the imports are seen');
t.same(cycles, [], 'and they run one way');
