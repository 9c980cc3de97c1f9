// Who failed and how: the worst gateways, and the sampled failures with their ladders.
import type { Codecs } from '../../h248/codecs.js';
import { codecsFor } from '../../profile/plan/link-plan.js';
import type { FailureRecord } from '../../results/log/records.js';
import type { SampledFailure } from '../../results/totals/failure-sample.js';
import { formatCount } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { describeExample, exampleOf } from '../example.js';
import { stepsOfFailure, type TraceStep } from '../trace/ladder.js';
import { markup, type Content, type Markup } from './markup.js';
import { block, code, heading, milliseconds, note, table, trouble, type Page, type Section } from './parts.js';

/** summary.json has the whole of a longer message, and the page has the start. */
const MAX_TEXT_LENGTH = 1500;

export function arrow({ atSeconds, from, label, isTrouble }: TraceStep, isMarked: boolean): Markup {
  return markup`<li class="${from}${isMarked && ' marked'}">
    <time>${atSeconds !== null && `${atSeconds.toFixed(3)} s`}</time><span class="${isTrouble && 'trouble'}">${printable(label)}</span>
  </li>`;
}

export function ladderOf(gateway: string, arrows: Content): Markup {
  return markup`<ol class="ladder">
    <li class="ends"><time></time><span><b>${printable(gateway)}</b><b>MSC Server</b></span></li>${arrows}
  </ol>`;
}

/** With `isBrief`, the ladder has only the request and the reply. */
function ladder(record: FailureRecord, { run: { plan } }: Page, codecs: Codecs, isBrief = false): Markup {
  const shown = { ...record, messages: record.messages.filter(({ part }) => part || !isBrief) };
  const arrows = stepsOfFailure(shown, plan.role, codecs).map((step, at) =>
    arrow(step, shown.messages[at]!.part !== ''),
  );
  const silence = markup`<li><time>${(record.atMs / 1000).toFixed(3)} s</time><span class="trouble">no reply</span></li>`;
  return ladderOf(record.mid, [arrows, record.kind === 'timedOut' && silence]);
}

/** Shows the failure that goes with the verdict, for the top of the page. */
export function exampleCard(page: Page): Content {
  const example = exampleOf(page.summary);
  if (!example) return false;
  const index = page.summary.failures.indexOf(example);
  return markup`<div class="example">
    <p><b>Example.</b> ${printable(describeExample(example))} <a href="#failure-${String(index)}">See its messages</a></p>
    ${ladder(page.run.failures.records()[index]!, page, codecsFor(page.run.plan), true)}
  </div>`;
}

export function messageBlock(title: string, text: string | null): Content {
  const shown = text && (text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text);
  return shown && markup`<div>${note(title)}${block(shown)}</div>`;
}

export function failuresSection(page: Page): Section | undefined {
  const { failures, worstGateways } = page.summary;
  if (failures.length + worstGateways.length === 0) return undefined;
  const [records, example, codecs] = [page.run.failures.records(), exampleOf(page.summary), codecsFor(page.run.plan)];
  const entry = (failure: SampledFailure): Markup => {
    const index = failures.indexOf(failure);
    return markup`<details class="failure" id="failure-${String(index)}"${failure === example && markup` open`}>
      <summary>${printable(describeExample(failure))}</summary>
      ${ladder(records[index]!, page, codecs)}
      <div class="pair">${messageBlock('Request', failure.request)}${messageBlock(failure.kind === 'undecodable' ? 'Message' : 'Reply', failure.reply)}</div>
    </details>`;
  };
  const failed = failures.filter(({ kind }) => kind !== 'slow');
  const slowest = failures.filter(({ kind }) => kind === 'slow').sort((a, b) => b.latencyMs! - a.latencyMs!);
  const gateways = worstGateways.map(({ mid, sent, rejected, unusable, timedOut, latencyMs, isSlow }) => [
    code(printable(mid)),
    formatCount(sent),
    ...[rejected, unusable, timedOut].map((count) => trouble(count)),
    markup`<span class="${isSlow && 'trouble'}">${milliseconds(latencyMs?.mean)}</span>`,
    milliseconds(latencyMs?.max),
  ]);
  return {
    id: 'failures',
    title: failed.length > 0 ? 'Failures' : 'Slowest',
    body: [
      gateways.length > 0 && [
        heading('Worst gateways'),
        table(['<Gateway', 'Sent', 'Rejected', 'Unusable', 'Timed out', 'Mean ms', 'Max ms'], gateways),
      ],
      failed.length > 0 && [
        heading('A sample of the failures'),
        note('The sample has every reason, and is spread over the run. Open an entry to see its messages.'),
        failed.map(entry),
      ],
      slowest.length > 0 && [heading('The slowest exchanges'), slowest.map(entry)],
    ],
  };
}
