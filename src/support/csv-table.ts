// Reads a table as spreadsheets and people save it: any common separator, with titles, notes and blank rows around it.
import { CsvError, parse } from 'csv-parse/sync';
import { formatCount } from './format.js';
import { checkLineCount } from './text-file.js';
import { UsageError } from './usage-error.js';

export interface CsvRow {
  line: number;
  cells: string[];
}

const SEPARATORS = [',', ';', '\t', '|'];
/** Matches a comment line, but not a column named #, a name like #1, or a spreadsheet error like #N/A. */
const COMMENT = /^\s*#(?![,;\t|\d]|N\/A|[A-Z/0]+[!?]).*/;
const BLANK = /^[\s,;|]*$/;
/** A spreadsheet's 16,384 columns fit in a line of this length. */
const MAX_LINE_LENGTH = 32_768;
/** The header must be within this many lines of the top. */
const MAX_TITLE_LINES = 50;
/** A header with wrapped cells may span this many lines. */
const MAX_HEADER_LINES = 30;

function cleaned(cell: string): string {
  // A spreadsheet keeps a value as text with ="...", or with a leading apostrophe. The parser leaves the quotes on
  // where spaces follow them, and DOS ends a file with Ctrl-Z.
  return cell
    .replaceAll('\x1a', '')
    .replace(/[\u200b\ufeff]/g, '')
    .trim()
    .replace(/^=?"(.*)"$|^'(.*?)'?$/, '$1$2');
}

function rowsOf(text: string, delimiter: string): CsvRow[] {
  const rows: CsvRow[] = [];
  parse(text, {
    delimiter,
    record_delimiter: '\n',
    ltrim: true,
    skip_empty_lines: true,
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

function hasOpenQuote(text: string): boolean {
  return text.split('"').length % 2 === 0;
}

/** Returns the line at `index`, joined with the lines that its quoted cells continue on. */
function recordAt(lines: readonly string[], index: number): string {
  const [first = '', ...rest] = lines.slice(index, index + MAX_HEADER_LINES);
  return rest.reduce((record, line) => (hasOpenQuote(record) ? `${record}\n${line}` : record), first);
}

/** A spreadsheet puts quotes around a comment that has a separator in it. */
function isComment({ cells }: CsvRow): boolean {
  return COMMENT.test(cells[0]!) && !cells.slice(1).some(Boolean);
}

/** The header is the first line with the most known columns and the fewest other cells. Undefined if no column is known. */
export function readTable(
  source: string,
  file: string,
  isColumn: (cell: string) => boolean,
  maxRows: number,
): { header: CsvRow; rows: CsvRow[] } | undefined {
  checkLineCount(source, file);
  // The parser is slow on a row with fewer cells than the first, so it gets blank rows as empty lines, which it skips.
  const lines = source.split(/\r{0,3}\n|\r/).map((line) => (BLANK.test(line) ? '' : line.replace(COMMENT, '')));
  const long = lines.findIndex((line) => line.length > MAX_LINE_LENGTH);
  if (long >= 0)
    throw new UsageError(`${file}:${long + 1}: the line has more than ${formatCount(MAX_LINE_LENGTH)} characters`);
  if (lines.filter(Boolean).length > maxRows + MAX_TITLE_LINES + MAX_HEADER_LINES)
    throw new UsageError(`${file} has more than ${formatCount(maxRows)} rows`);
  let best = { known: 0, size: 0, index: 0, separator: '' };
  for (const index of lines.slice(0, MAX_TITLE_LINES).keys()) {
    const line = recordAt(lines, index);
    for (const separator of SEPARATORS) {
      const cells = cellsOfLine(line, separator).filter(Boolean);
      const known = cells.filter(isColumn).length;
      if (known > best.known || (known === best.known && cells.length < best.size))
        best = { known, size: cells.length, index, separator };
    }
  }
  if (best.known === 0) return undefined;
  try {
    const [header, ...rows] = rowsOf(lines.fill('', 0, best.index).join('\n'), best.separator);
    return { header: header!, rows: rows.filter((row) => !isComment(row)) };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const isOpenQuote = error.code === 'CSV_QUOTE_NOT_CLOSED';
    const opened = lines.findIndex(hasOpenQuote) + 1;
    throw new UsageError(
      isOpenQuote && opened > 0 ? `${file}:${opened}: a quote is never closed` : `${file}: ${error.message}`,
    );
  }
}
