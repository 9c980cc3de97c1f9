// Reads an inventory, which is a CSV file with a row for each provisioned gateway.
import type { z } from 'zod';
import { readTable, type CsvRow } from '../../support/csv-table.js';
import { didYouMean } from '../../support/suggest.js';
import { decodeText, isInCodePage, readWholeFile } from '../../support/text-file.js';
import { UsageError } from '../../support/usage-error.js';
import { firstGroup, groupCount, protocolVersion, trunkType, vendorProfile } from '../schema/gateways.js';
import { pointCode, routingContext } from '../schema/link.js';
import { MAX_PROBLEMS_SHOWN } from '../schema/problem.js';
import { ipAddress, MAX_GATEWAYS, quantity, text, wholeNumber } from '../schema/quantities.js';

const MAX_INVENTORY_BYTES = 128 * 2 ** 20;

const ipAddresses = quantity('up to 7 IP addresses with spaces between them', (value) => {
  const addresses = value.split(/[\s,;]+/).map((part) => ipAddress.safeParse(part).data);
  return addresses.length <= 7 && addresses.every((ip) => ip !== undefined) ? addresses : undefined;
});

const COLUMNS = {
  name: text,
  mid: text,
  address: ipAddress,
  otherAddresses: ipAddresses,
  port: wholeNumber(1, 65_535),
  pointCode,
  routingContext,
  aspId: routingContext,
  profile: vendorProfile,
  version: protocolVersion,
  trunkType,
  firstTrunk: firstGroup,
  trunks: groupCount,
};
type Column = keyof typeof COLUMNS;

/** What a row leaves blank comes from the profile. */
export type InventoryRow = { line: number } & { [Name in Column]?: z.output<(typeof COLUMNS)[Name]> };

export interface Inventory {
  file: string;
  rows: InventoryRow[];
  /** Warnings for the user, such as about columns that mcstorm does not know. */
  remarks: string[];
}

/** These columns are ignored. `mcstorm gateways` prints them, and they follow from the others. */
const DERIVED = ['n', 'transport', 'trunklist', 'firstcircuit', 'lastcircuit'];
const HEADINGS = new Map<string, Column>([
  ...(Object.keys(COLUMNS) as Column[]).map((name) => [name.toLowerCase(), name] as const),
  ...['ip', 'ipaddress', 'sourceip', 'sourceaddress'].map((name) => [name, 'address'] as const),
  ['sourceport', 'port'],
]);

function plain(heading: string): string {
  return heading.toLowerCase().replace(/[\s_.*:-]/g, '');
}

function columnOf(heading: string): Column | undefined {
  return HEADINGS.get(plain(heading));
}

function cellProblem(column: Column, cell: string): string | undefined {
  const isGrouped = !['name', 'mid'].includes(column) && /^\d{1,3}[.,]\d{3}$/.test(cell);
  return isGrouped ? `'${cell}' could be read in two ways; write it without a separator` : undefined;
}

/** Reads one row, which must have `needed` cells, and adds its errors to `problems`. */
function rowOf({ line, cells }: CsvRow, header: readonly string[], needed: number, problems: string[]): InventoryRow {
  const row: Record<string, unknown> = {};
  for (const [index, cell] of cells.entries()) {
    const heading = header[index];
    if (cell !== '' && heading === undefined) {
      problems.push(`${line}: there are ${cells.length} cells, and the header has ${header.length}`);
      break;
    }
    const column = cell === '' ? undefined : columnOf(heading!);
    if (!column) continue;
    const { data, error } = COLUMNS[column].safeParse(cell);
    const problem = cellProblem(column, cell) ?? error?.issues[0]?.message;
    if (problem) problems.push(`${line}: ${heading}: ${problem}`);
    row[column] = data;
  }
  if (cells.length < needed && cells.filter(Boolean).length > 1)
    problems.push(`${line}: there are only ${cells.length} cells, and the header has ${header.length}`);
  return { line, ...row };
}

/** Matches text that must be a MID: it is in brackets, or is one word with a digit. */
const PLAINLY_A_MID = /^[<[]|^\S*\d\S*$/;

/** Finds a line such as "Total", which would otherwise pass for a gateway with that name. */
function noteIn(rows: readonly CsvRow[], columns: readonly (Column | undefined)[]): CsvRow | undefined {
  const isLone = ({ cells }: CsvRow): boolean => cells.filter(Boolean).length === 1;
  const loneShare = rows.filter(isLone).length / rows.length;
  return rows.find((row) => {
    const at = row.cells.findIndex(Boolean);
    const first = row.cells[at]!;
    if (/^(?:grand |sub)?total\b(?![\w./-])/i.test(first)) return true;
    if (!row.cells.some((cell, index) => cell && columns[index])) return true;
    if (!isLone(row) || columns[at] === 'address' || (columns[at] === 'mid' && PLAINLY_A_MID.test(first))) return false;
    return loneShare <= 0.5 || (loneShare < 1 && /\s/.test(first));
  });
}

export function parseInventory(source: string, file: string): Inventory {
  const table = readTable(source, file, (cell) => columnOf(cell) !== undefined, MAX_GATEWAYS);
  const names = Object.keys(COLUMNS);
  if (!table) throw new UsageError(`${file}: no line is a header with any of the columns ${names.join(', ')}`);
  const { line, cells: header } = table.header;
  const columns = header.map(columnOf);
  const twice = columns.find((column, index) => column && columns.indexOf(column) < index);
  if (twice) throw new UsageError(`${file}:${line}: there are two columns for ${twice}`);
  const headings = header.map(plain).join();
  const body = table.rows.filter(({ cells }) => cells.map(plain).join() !== headings);
  if (body.length === 0) throw new UsageError(`${file}: there is no gateway below the header on line ${line}`);
  const note = noteIn(body, columns);
  if (note) {
    throw new UsageError(
      `${file}:${note.line}: '${note.cells.find(Boolean)}' looks like a note, not a gateway. Delete the line, or start it with #`,
    );
  }
  const problems: string[] = [];
  const needed = columns.findLastIndex(Boolean) + 1;
  const rows = body.flatMap((row) =>
    problems.length < MAX_PROBLEMS_SHOWN ? rowOf(row, header, needed, problems) : [],
  );
  if (problems.length > 0) {
    const shown = problems.slice(0, MAX_PROBLEMS_SHOWN);
    throw new UsageError(shown.map((problem) => `${file}:${problem}`).join('\n'));
  }
  const remarks = header
    .filter((heading) => heading !== '' && !columnOf(heading) && !DERIVED.includes(plain(heading)))
    .map((heading) => `${file}:${line}: the column '${heading}' is ignored${didYouMean(heading, names)}`);
  return { file, rows, remarks };
}

export function loadInventory(path: string): Inventory {
  const bytes = readWholeFile(path, MAX_INVENTORY_BYTES);
  if (/^(?:504b0304|d0cf11e0)/.test(bytes.toString('hex', 0, 4)))
    throw new UsageError(`${path} is a workbook. Save its sheet as CSV`);
  const inventory = parseInventory(decodeText(bytes), path);
  if (isInCodePage(bytes)) inventory.remarks.push(`${path} is not UTF-8, so its names are read as Windows-1252`);
  return inventory;
}
