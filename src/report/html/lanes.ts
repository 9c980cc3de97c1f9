// What went on when: the bands that the charts over time are marked with.
import { stageSpan, timedStages, type Plan } from '../../profile/plan.js';
import { isMscIncident } from '../../profile/incidents.js';
import { counted, formatDuration } from '../../support/format.js';
import type { Colour, Lane, Span } from './browser/chart-spec.js';
import type { Page } from './parts.js';

const INCIDENT_COLOURS: Colour[] = ['amber', 'violet', 'teal', 'pink', 'brown', 'blue'];

type Incident = Plan['incidents'][number];

/** mcstorm cannot make another's MSC Server restart. */
export function isLeftToUser(incident: Incident, { role, isEmbeddedTarget }: Plan): boolean {
  return isMscIncident(incident) && role === 'mgw' && !isEmbeddedTarget;
}

/** Nothing scripted starts after the load has stopped. */
function loadSpan({ run, summary }: Page): [start: number, end: number] {
  const start = stageSpan(run.plan)[0] / 1000;
  return [start, start + summary.durationSeconds];
}

export function incidentSpan({ at, every, for: length }: Incident, page: Page): Span & { times: number } {
  const [loadStart, until] = loadSpan(page);
  const start = loadStart + at / 1000;
  const roomMs = Math.round(1000 * (until - start));
  const times = roomMs <= 0 ? 0 : every ? Math.ceil(roomMs / every) : 1;
  return { start, length: length / 1000, every: every && every / 1000, until, times };
}

function incidentLanes(page: Page): Lane[] {
  const { plan } = page.run;
  const incidents = plan.incidents.filter((incident) => incidentSpan(incident, page).times > 0);
  return [...new Set(incidents.map(({ kind }) => kind))].map((kind, index) => {
    const ofKind = incidents.filter((incident) => incident.kind === kind);
    const [first] = ofKind as [Incident];
    const every = ofKind.length === 1 && first.every ? `, every ${formatDuration(first.every)}` : '';
    return {
      label: `${kind}${every}${isLeftToUser(first, plan) ? ' (as planned; not caused by mcstorm)' : ''}`,
      colour: INCIDENT_COLOURS[index % INCIDENT_COLOURS.length]!,
      spans: ofKind.map((incident) => incidentSpan(incident, page)),
    };
  });
}

function unmeasuredLane(page: Page): Lane {
  const [start, end] = loadSpan(page);
  const phases: [string, Span][] = start > 0 ? [['boot', { start: 0, length: start }]] : [];
  for (const { from, to, warmup } of page.summary.capacity ? [] : timedStages(page.run.plan)) {
    if (warmup && from / 1000 < end)
      phases.push(['warm-up', { start: from / 1000, length: (to - from) / 1000, until: end }]);
  }
  if (page.summary.drainSeconds >= 1) phases.push(['drain', { start: end, length: page.summary.drainSeconds }]);
  return {
    label: [...new Set(phases.map(([name]) => name))].join(', '),
    colour: 'grey',
    spans: phases.map(([, span]) => span),
  };
}

export function lanesOf(page: Page): Lane[] {
  const { drift, capacity } = page.summary;
  const spans = (all: { startSeconds: number; seconds: number }[]): Span[] =>
    all.map(({ startSeconds, seconds }) => ({ start: startSeconds, length: seconds }));
  const trials = (verdict: string): Span[] =>
    spans(capacity?.trials.filter((trial) => trial.verdict === verdict) ?? []);
  const { count, longest } = drift.outages;
  const outageLabel =
    count > longest.length ? `the ${longest.length} longest of ${counted(count, 'outage')}` : 'outages seen';
  const lanes: Lane[] = [
    unmeasuredLane(page),
    ...incidentLanes(page),
    { label: 'trials that passed', colour: 'green', spans: trials('pass') },
    { label: 'trials that failed', colour: 'red', spans: trials('fail') },
    { label: 'inconclusive trials', colour: 'amber', spans: trials('inconclusive') },
    { label: outageLabel, colour: 'red', spans: capacity ? [] : spans(longest) },
  ];
  return lanes.filter(({ spans }) => spans.length > 0);
}
