// Each list in test/fixtures/released holds names that a release has had. New names pass. A missing one fails.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { projectPath } from '../support/processes.js';
import { summaryOfLog } from '../results/summary-of-log.js';
import { SURFACE } from './surface.js';

const fixture = (name) => projectPath(`test/fixtures/${name}`);
const linesOf = (name) =>
  readFileSync(fixture(`released/${name}.txt`), 'utf8')
    .trimEnd()
    .split('\n');

for (const [name, list] of Object.entries(SURFACE)) {
  t.test(`the released ${name} are all still there`, async (t) => {
    const present = new Set(await list());
    t.same(
      linesOf(name).filter((line) => !present.has(line)),
      [],
    );
  });
}

t.test('the samples of format 1 have not been regenerated', async (t) => {
  for (const [digest, name] of linesOf('format-1.sha256').map((line) => line.split('  '))) {
    const bytes = readFileSync(fixture(`format-1/${name}`));
    t.equal(createHash('sha256').update(bytes).digest('hex'), digest, name);
  }
});

t.test('a stored fuzz run gives the summary that it gave then', async (t) => {
  const stored = JSON.parse(readFileSync(fixture('format-1/fuzz-summary.json')));
  t.hasStrict(summaryOfLog(fixture('format-1/fuzz.pb')), stored);
});
