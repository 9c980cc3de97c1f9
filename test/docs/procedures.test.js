import { readFileSync } from 'node:fs';
import t from 'tap';
import { EVENT_TYPES } from '../../dist/mgw/capabilities.js';
import { CALLS } from '../../dist/msc/calls/call-scripts.js';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const cellsOf = (line) =>
  line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim());

const TABLES = read('docs/procedures.md')
  .match(/^(?:\|.*\n)+/gm)
  .map((table) => {
    const [header, , ...rows] = table.trim().split('\n').map(cellsOf);
    return { header, rows };
  });

const subjectsOf = (heading) => TABLES.find(({ header }) => header[0] === heading).rows.map(([subject]) => subject);
const namesUnder = (heading) =>
  [
    ...subjectsOf(heading)
      .join()
      .matchAll(/`([^`]+)`/g),
  ].map(([, name]) => name);

/** The titles of a file's tests, with `{word}` where the source has `${word}`. */
function titlesIn(file) {
  const titles = read(`test/${file}.test.js`).matchAll(/(?:t\.test\(|testWithPeer\(\s*t,\s*\w+,)\s*(['"`])(.*?)\1,/g);
  return [...titles].map(([, , title]) => title.replaceAll('${', '{'));
}

t.test('every row names a test that exists', async (t) => {
  for (const { rows } of TABLES.filter(({ header }) => header.at(-1) === 'Test')) {
    for (const row of rows) {
      const cell = (row.at(-1) === 'As the first row' ? rows[0] : row).at(-1);
      const named = [...cell.matchAll(/`([\w/-]+)`: "([^"]+)"/g)];
      t.ok(named.length > 0 && named.map(([whole]) => whole).join('; ') === cell, `${row[0]} names its tests`);
      for (const [, file, title] of named) t.ok(titlesIn(file).includes(title), `${file} has "${title}"`);
    }
  }
});

t.test('every clause has a row', async (t) => {
  t.same(
    [...new Set(subjectsOf('Clause').map((subject) => subject.split(' ')[0]))],
    Array.from({ length: 8 }, (_, index) => `10.${index + 1}`),
  );
});

t.test('every combination of AuditValue has a row', async (t) => {
  const pairs = ['Specific', 'Null', 'All'].flatMap((context) => [`${context}, wildcard`, `${context}, specific`]);
  t.same(subjectsOf('Context, termination').sort(), [...pairs, 'Null, ROOT'].sort());
});

t.test('every event that the gateway supports has a row, and no other does', async (t) => {
  t.same(namesUnder('Event').sort(), [...EVENT_TYPES.keys()].sort());
});

t.test('every kind of call has a row', async (t) => {
  t.same(namesUnder('Call').sort(), Object.keys(CALLS).sort());
});
