// Reads a table as spreadsheets and people save it: any common separator, with titles, notes and blank rows around it.
import { CsvError, parse } from 'csv-parse/sync';
import { UsageError } from './usage-error.js';

export interface Row {
  line: number;
  cells: string[];
}

const SEPARATORS = [',', ';', '\t', '|'];
/** Not a column named #, a name like #1, or a spreadsheet error like #N/A. */
const COMMENT = /^\s*#(?![,;\t|\d]|N\/A|[A-Z/0]+[!?]).*/;
/** How far down the header may be. */
const MAX_TITLE_LINES = 50;

function cleaned(cell: string): string {
  // A spreadsheet keeps a value as text with ="...", or with a leading apostrophe.
  return cell
    .replace(/[\u200b\ufeff]/g, '')
    .trim()
    .replace(/^="(.*)"$|^'(.*?)'?$/, '$1$2');
}

function rowsOf(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  parse(text, {
    delimiter,
    record_delimiter: '\n',
    ltrim: true,
    relax_column_count: true,
    relax_quotes: true,
    on_record: (record, { lines }) => {
      const cells = record.map(cleaned);
      if (cells.some(Boolean)) rows.push({ line: lines, cells });
      return null;
    },
  });
  return rows;
}

function cellsOfLine(line: string, separator: string): string[] {
  try {
    return rowsOf(line, separator)[0]?.cells ?? [];
  } catch {
    return [];
  }
}

/** The header is the first line with the most cells that `isColumn` knows. Undefined if no line has any. */
export function readTable(
  source: string,
  file: string,
  isColumn: (cell: string) => boolean,
): { header: Row; rows: Row[] } | undefined {
  const lines = source.split(/\r*\n|\r/).map((line) => line.replace(COMMENT, ''));
  let best = { known: 0, index: 0, separator: '' };
  for (const [index, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    for (const separator of SEPARATORS) {
      const cells = cellsOfLine(line, separator).filter(Boolean);
      const known = cells.filter(isColumn).length;
      if (known > best.known) best = { known, index, separator };
    }
  }
  if (best.known === 0) return undefined;
  try {
    const [header, ...rows] = rowsOf(lines.fill('', 0, best.index).join('\n'), best.separator);
    return { header: header!, rows };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const isOpenQuote = error.code === 'CSV_QUOTE_NOT_CLOSED';
    const opened = lines.findIndex((line) => line.split('"').length % 2 === 0) + 1;
    throw new UsageError(
      isOpenQuote && opened > 0 ? `${file}:${opened}: a quote is never closed` : `${file}: ${error.message}`,
    );
  }
}
