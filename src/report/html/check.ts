// The page of `mcstorm check --out`.
import type { CheckResult } from '../../check/run-check.js';
import { countsAgainst, type Row } from '../../dialogue/rows.js';
import type { Codecs } from '../../h248/codecs.js';
import { codecsFor } from '../../profile/plan/link-plan.js';
import { readable } from '../../results/totals/failure-sample.js';
import { VERSION } from '../../support/package-info.js';
import { printable } from '../../support/printable.js';
import { totalsLine } from '../terminal/check-report.js';
import { describeTarget } from '../terminal/plan-report.js';
import { stepOf } from '../trace/ladder.js';
import { arrow, ladderOf, messageBlock } from './failures.js';
import { markup, type Markup } from './markup.js';
import { documentOf } from './page.js';
import { badge, code } from './parts.js';
import { verdictBox } from './verdict.js';

function exchange({ messages }: Row, codecs: Codecs): Markup {
  const steps = messages.map(({ isSent, bytes }) =>
    stepOf({ atSeconds: null, gateway: '', from: isSent ? 'mgw' : 'msc' }, bytes, readable(bytes, codecs), codecs),
  );
  return markup`${
    steps.length > 0 &&
    ladderOf(
      'gateway',
      steps.map((step) => arrow(step, true)),
    )
  }
    <div class="pair">${steps.map(({ from, text }) => messageBlock(from === 'mgw' ? 'Sent' : 'Received', text))}</div>`;
}

function rowEntry(row: Row, codecs: Codecs): Markup {
  const { name, clause, title, outcome, detail, isOptional } = row;
  return markup`<details class="failure" id="row-${name}"${countsAgainst(row) && markup` open`}>
    <summary>${badge(outcome === 'not observed' ? 'inconclusive' : outcome, outcome)} ${title}
      <span class="none">${clause}, ${code(name)}${isOptional && ', optional'}</span></summary>
    ${detail && markup`<p>${printable(detail)}</p>`}${exchange(row, codecs)}
  </details>`;
}

export function checkPage({ plan, rows, verdict }: CheckResult): string {
  const codecs = codecsFor(plan);
  const reasons = rows
    .filter(countsAgainst)
    .map(({ name, title, detail }) => markup`<p><a href="#row-${name}">${title}</a>: ${printable(detail)}.</p>`);
  const header = markup`<header>
    <p class="brand"><b>mcstorm</b> check</p>
    <h1>Each Mc procedure once</h1>
    <p class="subject"><span>One gateway against ${describeTarget(plan)}, in ${plan.encoding}</span></p>
    ${verdictBox(verdict, false, [reasons, markup`<p>${totalsLine(rows)}</p>`])}
  </header>`;
  const section = { id: 'rows', title: 'Procedures', body: rows.map((row) => rowEntry(row, codecs)) };
  return documentOf(`${verdict.toUpperCase()} · mcstorm check`, header, [section], `Made by mcstorm ${VERSION}.`);
}
