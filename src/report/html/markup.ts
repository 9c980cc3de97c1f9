import { printableLines } from '../../support/printable.js';

/** Text that is known to be HTML. Any other text is escaped on its way into a page. */
export class Markup {
  constructor(readonly text: string) {}
}

/** False, null and undefined are nothing, so that `condition && part` works. */
export type Content = Markup | string | false | null | undefined | readonly Content[];

const REFERENCES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'string')
    return printableLines(content).replace(/[&<>"']/g, (special) => REFERENCES[special]!);
  if (Array.isArray(content)) return content.map(render).join('');
  // A log from elsewhere may hold a number where a text is due.
  return content ? render(JSON.stringify(content)) : '';
}

/** A tag for template literals. Their values are safe between elements and in quoted attributes. */
export function markup(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.map((literal, index) => literal.replace(/\n\s*/g, '\n') + render(values[index])).join(''));
}
