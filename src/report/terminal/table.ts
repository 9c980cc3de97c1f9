import Table from 'cli-table3';
import { printable } from '../../support/printable.js';

const BORDERS =
  'top top-mid top-left top-right bottom bottom-mid bottom-left bottom-right left left-mid mid mid-mid right right-mid';

/** Lays out columns with no rules between them. Those from `firstFigure` on are aligned to the right. */
export function table(head: string[], rows: string[][], firstFigure = 1): string {
  const layout = new Table({
    head,
    chars: { ...Object.fromEntries(BORDERS.split(' ').map((border) => [border, ''])), middle: '  ' },
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
    colAligns: head.map((_, column) => (column < firstFigure ? 'left' : 'right')),
  });
  layout.push(...rows.map((cells) => cells.map(printable)));
  return layout.toString().replace(/ +$/gm, '');
}
