import { readFileSync } from 'node:fs';
import t from 'tap';
import { EVENT_TYPES } from '../surface/mgw.js';
import { CALLS } from '../surface/msc.js';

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
  const isInRange = (name) => /^dd\/d[^0o]$/.test(name);
  t.same(namesUnder('Event').sort(), [...EVENT_TYPES.keys()].filter((name) => !isInRange(name)).sort());
});

t.test('every kind of call has a row', async (t) => {
  t.same(namesUnder('Call').sort(), Object.keys(CALLS).sort());
});
