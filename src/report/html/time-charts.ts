import { isMscIncident } from '../../profile/plan/incidents.js';
import { commandIncidents, stageSpan, timedStages, type Plan } from '../../profile/plan/plan.js';
import type { Overload } from '../../results/overload/overload.js';
import type { TimelinePoint } from '../../results/totals/timeline.js';
import { isOverall } from '../../results/verdict/threshold-result.js';
import { isOnLatency } from '../../results/verdict/thresholds.js';
import { counted, formatCount, formatDuration, formatShare } from '../../support/format.js';
import { formatClock } from '../wording.js';
import type { ChartSpec, Colour, Lane, Limit, Line, Span } from './browser/chart-spec.js';
import { markup, type Content, type Markup } from './markup.js';
import { chart, heading, note, plotted, table, type Page, type Section } from './parts.js';

const INCIDENT_COLOURS: Colour[] = ['amber', 'violet', 'teal', 'pink', 'brown', 'blue'];

type Incident = Plan['incidents'][number];

/** Tells whether the user has to cause the incident, because mcstorm scripts only the embedded MSC Server. */
function isLeftToUser(incident: Incident, plan: Plan): boolean {
  const isOutside = plan.role === 'mgw' && !plan.isEmbeddedTarget;
  return isMscIncident(incident) && isOutside && !commandIncidents(plan).includes(incident);
}

/** Gives the time in which the load ran. No incident starts after it. */
function loadSpan({ run, summary }: Page): [start: number, end: number] {
  const start = stageSpan(run.plan)[0] / 1000;
  return [start, start + summary.durationSeconds];
}

function incidentSpan({ at, every, for: length }: Incident, page: Page): Span & { times: number } {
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

function overloadLanes({ startSeconds, backSeconds, recoverySeconds }: Overload, end: number): Lane[] {
  const between = (start: number | null, until: number): Span[] =>
    start === null || until <= start ? [] : [{ start, length: until - start }];
  return [
    { label: 'past the capacity', colour: 'brown', spans: between(startSeconds, backSeconds ?? end) },
    {
      label: 'recovering',
      colour: 'teal',
      spans: between(backSeconds, recoverySeconds === null ? end : backSeconds! + recoverySeconds),
    },
  ];
}

function lanesOf(page: Page): Lane[] {
  const { drift, capacity, overload, recovery, targetEvents } = page.summary;
  const exits = targetEvents.filter(({ kind }) => kind === 'exit' || kind === 'incidentExit');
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
    ...(overload ? overloadLanes(overload, loadSpan(page)[1]) : []),
    { label: 'recovery, counted apart', colour: 'sky', spans: spans(recovery?.incidents ?? []) },
    {
      label: "alarms in the target's log",
      colour: 'pink',
      spans: spans(page.run.timeline.points().filter(({ alarms }) => alarms > 0)),
    },
    {
      label: 'the target ended',
      colour: 'ink',
      spans: exits.map(({ atSeconds }) => ({ start: atSeconds, length: 0 })),
    },
    { label: outageLabel, colour: 'red', spans: capacity ? [] : spans(longest) },
  ];
  return lanes.filter(({ spans }) => spans.length > 0);
}

const [TALL, LOW] = [220, 130];

type TimeLine = [
  label: string,
  colour: Colour,
  valueOf: (point: TimelinePoint) => number | null,
  style?: Line['style'],
];

export function stretchOf({ startSeconds, seconds }: { startSeconds: number; seconds: number }): string {
  return `${formatClock(startSeconds)}–${formatClock(Math.ceil(startSeconds + seconds))}`;
}

export function timeChart(
  page: Page,
  [title, unit]: [string, string],
  lines: (TimeLine | false)[],
  rest: Pick<ChartSpec, 'y'> & Partial<ChartSpec>,
): Markup {
  const points = page.run.timeline.points();
  const last = points.at(-1);
  return chart(title, unit, {
    x: {
      kind: 'time',
      values: points.map(({ startSeconds, seconds }) => startSeconds + seconds / 2),
      labels: points.map(stretchOf),
      max: last ? last.startSeconds + last.seconds : 1,
    },
    lines: lines
      .filter((line) => line !== false)
      .map(([label, colour, valueOf, style]) => ({ label, colour, style, values: points.map(valueOf) })),
    lanes: lanesOf(page),
    height: LOW,
    ...rest,
  });
}

/** The thresholds on the latency of all requests. */
export function latencyLimits({ summary }: Page): Limit[] {
  return summary.thresholds
    .filter((each) => isOnLatency(each) && isOverall(each))
    .map(({ name, limit }) => ({ axis: 'y', value: limit, label: name, colour: 'red' }));
}

function failureChart(page: Page): Content {
  const perSecond = (key: 'errors' | 'timeouts' | 'retransmitted') => (point: TimelinePoint) =>
    Number((point[key] / point.seconds).toPrecision(4));
  const lines: TimeLine[] = [
    ['retransmissions', 'grey', perSecond('retransmitted'), 'faint'],
    ['errors', 'amber', perSecond('errors'), 'area'],
    ['timeouts', 'red', perSecond('timeouts'), 'area'],
  ];
  const points = page.run.timeline.points();
  const seen = lines.filter(([, , valueOf]) => points.some(valueOf));
  return (
    seen.length > 0 && timeChart(page, ['Failures', 'a second, without the expected ones'], seen, { y: { unit: '/s' } })
  );
}

function resourceCharts(page: Page): Content {
  const scaled = (value: number | null, factor: number): number | null =>
    value && Number((value * factor).toPrecision(5));
  const charts: [title: string, unit: string, sign: string, line: TimeLine][] = [
    ["The target's CPU", '% of one core', '%', ['CPU', 'amber', (point) => scaled(point.targetCpuShare, 100), 'area']],
    [
      "The target's memory",
      'resident, MB',
      ' MB',
      ['memory', 'brown', (point) => scaled(point.targetRssBytes, 1e-6), 'area'],
    ],
    [
      "The target's descriptors",
      'open files and sockets',
      '',
      ['descriptors', 'grey', (point) => point.targetDescriptors, 'area'],
    ],
  ];
  const points = page.run.timeline.points();
  return charts
    .filter(([, , , [, , valueOf]]) => points.some((point) => valueOf(point) !== null))
    .map(([title, unit, sign, line]) => timeChart(page, [title, unit], [line], { y: { unit: sign, isWhole: !sign } }));
}

function incidentTable(page: Page): Content {
  const { plan } = page.run;
  const rows = plan.incidents.map((incident) => {
    const { start, times } = incidentSpan(incident, page);
    return [
      incident.kind,
      incident.kind === 'command'
        ? 'the target'
        : isMscIncident(incident)
          ? 'the MSC Server'
          : `${formatShare(incident.share)} of the gateways`,
      formatClock(start),
      formatDuration(incident.for),
      incident.every ? formatDuration(incident.every) : 'once',
      isLeftToUser(incident, plan) ? 'left to the user' : formatCount(times),
    ];
  });
  return (
    rows.length > 0 && [
      heading('Scripted incidents'),
      table(['<Incident', '<Hits', 'First at', 'Lasts', 'Every', 'Times'], rows),
    ]
  );
}

export function overTimeSection(page: Page): Section {
  const { summary, run } = page;
  const { unsent, skipped } = summary.transactions;
  const rates: (TimeLine | false)[] = [
    ['offered', 'ink', (point) => point.offeredPerSecond, 'dashed'],
    unsent > skipped && ['sent', 'violet', (point) => point.sentPerSecond, 'faint'],
    ['answered', 'blue', (point) => point.answeredPerSecond, 'area'],
    summary.provoked.received > 0 && ['provoked', 'teal', (point) => point.provokedPerSecond, 'faint'],
  ];
  const latencies: TimeLine[] = [
    ['max', 'grey', ({ latencyMs }) => plotted(latencyMs?.max), 'faint'],
    ['p99', 'violet', ({ latencyMs }) => plotted(latencyMs?.p99)],
    ['p90', 'sky', ({ latencyMs }) => plotted(latencyMs?.p90), 'faint'],
    ['p50', 'blue', ({ latencyMs }) => plotted(latencyMs?.p50)],
  ];
  const hint = markup`<span class="screen">Drag across a chart to zoom in, and double-click to zoom out.</span>`;
  return {
    id: 'time',
    title: 'Over time',
    body: [
      note([
        `Times are from the start of the run, and a point covers ${formatDuration(1000 * run.timeline.width)}. `,
        hint,
      ]),
      timeChart(page, ['Rate', 'transactions a second'], rates, { y: { unit: '/s' }, height: TALL, namesLanes: true }),
      timeChart(page, ['Latency', 'ms, logarithmic'], latencies, {
        y: { unit: ' ms', isLog: true },
        height: TALL,
        limits: latencyLimits(page),
      }),
      failureChart(page),
      resourceCharts(page),
      timeChart(
        page,
        ['Gateways in service', `of ${formatCount(summary.gateways.total)}, at the lowest within each point`],
        [['in service', 'green', (point) => point.gatewaysInService, 'area']],
        { y: { unit: '', isWhole: true } },
      ),
      incidentTable(page),
    ],
  };
}
