// Writes the tables of the reference from the profile's schema and from the commands. Run it with `npm run docs`.
// A table follows a marker in a page: `<!--keys:NAME-->` for a table of meanings.yaml, and `<!--commands-->`, which
// stands for the rest of its page.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { programFor } from '../dist/cli/program.js';
import { keyTables, profileShape } from '../dist/profile/json-schema.js';

const code = (text) => `\`${text}\``;
const row = (cells) => `|${cells.map((cell) => (cell ? ` ${cell.replaceAll('|', '\\|')} ` : ' ')).join('|')}|\n`;
const table = (head, rows) => `${row(head)}|${'---|'.repeat(head.length)}\n${rows.map(row).join('')}`;
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}`;

function defaultOf({ default: value }) {
  if (value === undefined || typeof value === 'object') return '';
  return typeof value === 'string' && !/^\d/.test(value) ? code(value) : String(value);
}

function keyTable(rows) {
  const cells = rows.map(({ keys, shapes, flag, otherwise, meaning }) => [
    `${keys.map(code).join(', ')}${flag ? ` (${code(flag)})` : ''}`,
    otherwise ?? shapes.map(defaultOf).filter(Boolean).join(', '),
    meaning,
  ]);
  return table(['Key', 'Default', 'Meaning'], cells);
}

/** For a command, this gives the table of keys that describes some of its flags, and where that table is. */
const SECTIONS = {
  run: ['server', 'results.md#the-targets-side'],
  fuzz: ['fuzz', 'fuzzing.md#settings'],
  capacity: ['capacity', 'capacity.md'],
  msc: ['msc', 'profiles.md#msc'],
};

/** A flag is described once: beside its key, or else under the first command that takes it. */
function commandSections(program, tables) {
  const described = new Set();
  const everywhere = ['--json', '--quiet'];
  return program.commands.map((command) => {
    const options = command.options.filter(({ long, hidden }) => !hidden && !everywhere.includes(long));
    const isNew = ({ flags, description }) => !described.has(flags + description);
    const [section, page] = SECTIONS[command.name()] ?? [];
    const keyFlags = Object.entries(tables)
      .flatMap(([name, rows]) => (name.split(/[. ]/)[0] === section ? rows : []))
      .flatMap(({ flag }) => flag?.split(', ') ?? []);
    const [own, shared] = [options.filter(isNew), options.filter((option) => !isNew(option))];
    const keyed = own.filter(({ long }) => keyFlags.includes(long));
    for (const { flags, description } of own) described.add(flags + description);
    const usage = `mcstorm ${command.name()} ${command.usage().replace('[options]', '').trim()}`.trim();
    const list = (lead, some) => (some.length > 0 ? ` ${lead}: ${some.map(({ long }) => code(long)).join(', ')}.` : '');
    const others = list('As above', shared) + list(`These set [\`${section}\` keys](${page})`, keyed);
    const rows = own
      .filter((each) => !keyed.includes(each))
      .map(({ flags, description }) => [code(flags), description]);
    const flags = rows.length > 0 ? `\n${table(['Flag', 'Meaning'], rows)}` : '';
    return `\n## ${code(usage)}\n\n${sentence(command.description())}.${others}\n${flags}`;
  });
}

/** Gives each page of docs/ with its text as it is, and as it should be. */
export async function referencePages() {
  const tables = keyTables(profileShape());
  const commands = commandSections(await programFor([]), tables).join('');
  const folder = fileURLToPath(new URL('../docs/', import.meta.url));
  const pages = readdirSync(folder).filter((name) => name.endsWith('.md'));
  return pages.map((name) => {
    const text = readFileSync(folder + name, 'utf8');
    const wanted = text
      .replace(/<!--keys:(.*?)-->\n\n(?:\|.*\n)*\n?/g, (_, key) => `<!--keys:${key}-->\n\n${keyTable(tables[key])}\n`)
      .replace(/\n\n$/, '\n')
      .replace(/<!--commands-->\n.*/s, () => `<!--commands-->\n${commands}`);
    return { path: folder + name, text, wanted };
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  for (const { path, wanted } of await referencePages()) writeFileSync(path, wanted);
