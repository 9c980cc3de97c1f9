// The pieces that the page's sections are made of.
import type { Percentiles } from '../../results/totals/histogram.js';
import type { RunTotals } from '../../results/totals/run-totals.js';
import type { Summary } from '../../results/summary.js';
import type { Verdict } from '../../results/verdict/verdict.js';
import { formatCount, formatNumber } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { NO_DATA } from '../wording.js';
import type { ChartSpec } from './browser/chart-spec.js';
import { markup, type Content, type Markup } from './markup.js';

/** Tables are cut at this length, so that no peer or profile can make the page huge. */
const MAX_ROWS = 200;
const MAX_LINES_BESIDE_TITLE = 4;

export interface Page {
  summary: Summary;
  run: RunTotals;
}

export interface Section {
  id: string;
  title: string;
  body: Content;
}

/** One of the main figures at the top of the page. */
export type Tile = [name: string, value: string | null, unit: string, remark: string, isTrouble?: boolean];

export const noData = markup`<span class="none">${NO_DATA}</span>`;

export function milliseconds(value: number | null | undefined): Content {
  return typeof value === 'number' ? formatNumber(value) : noData;
}

export function percentileCells(times: Percentiles | null): Content[] {
  return [times?.p50, times?.p90, times?.p99, times?.p999, times?.max].map(milliseconds);
}

/** Shows a count that ought to be 0, and marks it if it is not. */
export function trouble(count: number, isHarmless = false): Content {
  return markup`<span class="${count === 0 ? 'none' : isHarmless ? '' : 'trouble'}">${formatCount(count)}</span>`;
}

export function badge(verdict: Verdict, text: string = verdict): Markup {
  return markup`<span class="badge ${verdict}">${text}</span>`;
}

export function note(text: Content): Markup {
  return markup`<p class="note">${text}</p>`;
}

export function heading(text: string): Markup {
  return markup`<h3>${text}</h3>`;
}

export function code(text: string): Markup {
  return markup`<code>${text}</code>`;
}

/** Shows a peer's text on one line. */
export function quoted(text: string): Markup {
  return markup`<code class="peer">${printable(text)}</code>`;
}

export function block(text: string): Markup {
  return markup`<pre><code>${text}</code></pre>`;
}

export function list(items: Content[]): Content {
  return items.length > 0 && markup`<ul class="note">${items.map((item) => markup`<li>${item}</li>`)}</ul>`;
}

/** A column whose head starts with `<` holds text. The others hold figures, and are aligned to the right. */
export function table(head: string[], rows: Content[][], total?: Content[]): Content {
  if (rows.length === 0) return note(noData);
  const kinds = head.map((name) => name.startsWith('<') && markup` class="text"`);
  const row = (cells: Content[]): Markup =>
    markup`<tr>${cells.map((cell, at) => markup`<td${kinds[at]}>${cell}</td>`)}</tr>`;
  const heads = head.map((name, at) => markup`<th scope="col"${kinds[at]}>${name.replace(/^</, '')}</th>`);
  return [
    markup`<div class="scroll"><table>
      <thead><tr>${heads}</tr></thead>
      <tbody>${rows.slice(0, MAX_ROWS).map(row)}</tbody>
      ${total && markup`<tfoot>${row(total)}</tfoot>`}
    </table></div>`,
    rows.length > MAX_ROWS && note(`${formatCount(rows.length - MAX_ROWS)} more rows are in summary.json.`),
  ];
}

export function facts(pairs: ([name: string, value: Content] | false | null | undefined)[]): Markup {
  const items = pairs.map((pair) => pair && markup`<div><dt>${pair[0]}</dt><dd>${pair[1]}</dd></div>`);
  return markup`<dl class="facts">${items}</dl>`;
}

export function chart(title: string, unit: string, spec: ChartSpec): Markup {
  const hasData = spec.lines.some(({ values }) => values.some((value) => value !== null));
  return markup`<figure class="${spec.lines.length <= MAX_LINES_BESIDE_TITLE && 'brief'}">
    <figcaption>${title} <span>${unit}</span></figcaption>
    ${hasData ? markup`<div role="img" aria-label="${title}" data-chart="${JSON.stringify(spec)}"></div>` : markup`<p class="empty">${NO_DATA}</p>`}
  </figure>`;
}

/** Raises a time to at least a microsecond, because a logarithmic axis has no 0. */
export function plotted(milliseconds: number | undefined): number | null {
  return milliseconds === undefined ? null : Math.max(0.001, milliseconds);
}
