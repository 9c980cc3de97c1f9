import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { referencePages } from '../../scripts/write-reference.js';
import { projectPath } from '../support/processes.js';
import { programFor } from '../surface/cli.js';
import { keyTables, profileShape } from '../surface/profile.js';

const root = profileShape();
const tables = keyTables(root);
const rows = Object.values(tables).flat();

t.test('the tables are those that `npm run docs` writes', async (t) => {
  const pages = await referencePages();
  for (const { path, text, wanted } of pages) t.equal(text, wanted, path);
  const shown = pages.flatMap(({ text }) => [...text.matchAll(/<!--keys:(.*?)-->/g)].map(([, name]) => name));
  t.strictSame(shown.sort(), Object.keys(tables).sort(), 'and each table is on one page');
});

t.test('every key has a meaning, or is in a section that has one', async (t) => {
  const explained = new Set(rows.flatMap(({ shapes }) => shapes));
  const unexplained = (shape, path) => {
    if (explained.has(shape)) return [];
    const keys = Object.entries((shape.items ?? shape).properties ?? {});
    return keys.length > 0 ? keys.flatMap(([key, inner]) => unexplained(inner, `${path}.${key}`)) : [path];
  };
  t.strictSame(unexplained(root, 'profile'), [], 'add a row to src/profile/schema/meanings.yaml');
});

t.test('every flag beside a key exists', async (t) => {
  const flags = (await programFor([])).commands.flatMap(({ options }) => options.map(({ long }) => long));
  const named = rows.flatMap(({ flag }) => flag?.split(', ') ?? []);
  t.ok(named.length > 20);
  t.strictSame(
    named.filter((flag) => !flags.includes(flag)),
    [],
  );
});

t.test('every link leads to a file, and to a heading that it has', async (t) => {
  const docs = readdirSync(projectPath('docs'), { recursive: true }).map((name) => `docs/${name}`);
  const pages = ['README.md', 'CONTRIBUTING.md', 'bench/README.md', ...docs.filter((name) => name.endsWith('.md'))];
  const read = (path) => readFileSync(projectPath(path), 'utf8');
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const anchorsIn = (path) => [...read(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) => anchorOf(heading));
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      return existsSync(projectPath(path)) && (!anchor || anchorsIn(path).includes(anchor)) ? [] : [page + link];
    }),
  );
  t.strictSame(broken, []);
});
