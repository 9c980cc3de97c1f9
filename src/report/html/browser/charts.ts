// The script of report.html. It is inlined as it is compiled, so it may import nothing but types.
import type UPlot from 'uplot';
import type { ChartSpec, Colour, Lane, Line } from './chart-spec.js';

declare const uPlot: typeof UPlot;

const PRINT_WIDTH = 680;
const LANE_HEIGHT = 24;
/** Marks that recur closer than this many pixels are drawn as one dotted line. */
const MIN_PITCH = 6;
const TIME_STEPS = [1, 60].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((step) => step * unit));
const HOUR_STEPS = [1, 2, 3, 6, 12, 24, 48, 168, 720, 2160].map((hours) => 3600 * hours);
const PAGE = getComputedStyle(document.body);
const FIGURE = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 });

const colourOf = (name: Colour | 'rule' | 'muted'): string => PAGE.getPropertyValue(`--${name}`).trim();
const fontOf = (scale = 1): string => `${11 * scale}px ${PAGE.fontFamily}`;
const figure = (value: number): string => (value >= 1000 ? WHOLE : FIGURE).format(value);
const tick = (value: number | null): string =>
  value === null ? '' : value >= 1e4 ? SHORT.format(value) : figure(value);

function timeTick(seconds: number, step: number, max: number): string {
  if (max <= 120) return `${figure(seconds)} s`;
  if (step >= 3600) return `${seconds / 3600} h`;
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60)];
  if (step >= 60 && max <= 7200) return `${minutes} min`;
  const parts = max > 3600 ? [hours, minutes % 60, seconds % 60] : [minutes, seconds % 60];
  return parts.map((part, index) => String(part).padStart(index > 0 ? 2 : 1, '0')).join(':');
}

function xAxis({ x }: ChartSpec): UPlot.Axis {
  if (x.kind === 'rate') return { space: 70, values: (_, rates) => rates.map((rate) => `${tick(rate)}/s`) };
  if (x.kind === 'gateways')
    return { space: 110, values: (_, counts) => counts.map((count) => `${tick(count)} gateways`) };
  if (x.kind === 'percentile') {
    const names = ['0%', '90%', '99%', '99.9%', '99.99%', '99.999%'];
    return { incrs: [1], space: 1, values: (_, nines) => nines.map((count) => names[count] ?? '') };
  }
  return {
    incrs: [...TIME_STEPS, ...HOUR_STEPS],
    space: 64,
    values: (_, times, _axis, _space, step) => times.map((time) => timeTick(time, step, x.max)),
  };
}

function yAxis({ y }: ChartSpec): UPlot.Axis {
  const values = (_: UPlot, ticks: (number | null)[]): string[] => ticks.map(tick);
  if (!y.isLog)
    return { values, space: 32, ...(y.isWhole && { filter: (_, all) => all.map((at) => (at % 1 ? null : at)) }) };
  const splits = (_: UPlot, _axis: number, min: number, max: number): number[] => {
    const decades = Array.from({ length: 12 }, (_, power) => Number(`1e${power - 3}`));
    const steps = max / min > 300 ? [1] : [1, 2, 5];
    return decades.flatMap((decade) => steps.map((step) => step * decade)).filter((at) => at >= min && at <= max);
  };
  return { values, splits, filter: (_, all) => all };
}

function yScale({ y, limits = [] }: ChartSpec): UPlot.Scale {
  const highest = (max: number | null): number =>
    Math.max(max ?? 0, ...limits.filter(({ axis }) => axis === 'y').map(({ value }) => value));
  return y.isLog
    ? { distr: 3, range: (_, min: number | null, max) => [(min ?? 1) / 1.5, 1.8 * (highest(max) || 1)] }
    : { range: (_, _min, max) => [0, y.max ?? (1.12 * highest(max) || 1)] };
}

function seriesOf({ label, colour, style, values }: Line, { y }: ChartSpec): UPlot.Series {
  const stroke = colourOf(colour);
  // A value between two gaps has no line to show it.
  const lone = values.flatMap((value, index) =>
    value !== null && (values[index - 1] ?? values[index + 1] ?? null) === null ? [index] : [],
  );
  const hasDots = style === 'dots' || style === 'marked';
  return {
    label,
    stroke,
    width: style === 'faint' || style === 'dashed' ? 1 : values.length > 200 ? 1.25 : 1.75,
    dash: style === 'dashed' ? [5, 4] : undefined,
    fill: style === 'area' ? `${stroke}1a` : undefined,
    spanGaps: style === 'marked',
    ...(style === 'dots' && { paths: () => null }),
    points: { show: hasDots, filter: hasDots ? null : lone, size: style === 'dots' ? 11 : 6, fill: stroke, width: 0 },
    value: (_, value: number | null, _series, index) =>
      index === null ? '' : value === null ? 'no data' : `${figure(value)}${y.unit}`,
  };
}

function drawLane(plot: UPlot, { label, colour, spans }: Lane, row: number | undefined): void {
  const { ctx, bbox } = plot;
  const scale = uPlot.pxRatio;
  const { min = 0, max = 0 } = plot.scales.x!;
  const at = (time: number): number => plot.valToPos(Math.min(max, Math.max(min, time)), 'x', true);
  const top = row === undefined ? undefined : (row * LANE_HEIGHT + 16) * scale;
  const fill = (style: string, left: number, y: number | undefined, width: number, height: number): void => {
    ctx.fillStyle = style;
    if (y !== undefined) ctx.fillRect(left, y, width, height);
  };
  fill(colourOf('rule'), bbox.left, top, bbox.width, 5 * scale);
  for (const { start, length, every, until = Infinity } of spans) {
    const isDense = every !== undefined && (every * bbox.width) / (max - min) < MIN_PITCH * scale;
    const step = isDense ? (MIN_PITCH * scale * (max - min)) / bbox.width : (every ?? Infinity);
    const skipped = every === undefined ? 0 : step * Math.max(0, Math.floor((min - start) / step));
    for (let time = start + skipped; time < Math.min(until, max); time += step) {
      const end = Math.min(time + (isDense ? 0 : length), until);
      if (end < min) continue;
      const width = Math.max(2 * scale, at(end) - at(time));
      fill(colourOf(colour), at(time), top, width, 5 * scale);
      if (!isDense) fill(`${colourOf(colour)}14`, at(time), bbox.top, width, bbox.height);
    }
  }
  ctx.fillStyle = colourOf('muted');
  if (top !== undefined) ctx.fillText(label, bbox.left, top - 4 * scale, bbox.width);
}

function drawLimits(plot: UPlot, { x, limits = [] }: ChartSpec): void {
  const { ctx } = plot;
  const { left, top, width, height } = plot.bbox;
  const scale = uPlot.pxRatio;
  // Labels go where the curve is not: percentiles end high, and latency stays low up to the capacity.
  const labelHeight = x.kind === 'percentile' ? top + height - 6 * scale : top + 11 * scale;
  for (const { axis, value, label, colour } of limits) {
    const at = Math.round(plot.valToPos(value, axis, true)) + 0.5;
    if (axis === 'x' ? at < left || at > left + width : at < top || at > top + height) continue;
    ctx.strokeStyle = ctx.fillStyle = colourOf(colour);
    ctx.lineWidth = scale;
    ctx.setLineDash([3 * scale, 3 * scale]);
    ctx.stroke(new Path2D(axis === 'x' ? `M${at} ${top}v${height}` : `M${left} ${at}h${width}`));
    const end = axis === 'x' ? at : left + width;
    const place = [
      Math.max(left, end - ctx.measureText(label).width - 6 * scale),
      axis === 'x' ? labelHeight : at - 5 * scale,
    ] as const;
    // A white edge keeps the label legible across a line.
    Object.assign(ctx, { strokeStyle: '#fff', lineWidth: 4 * scale, lineJoin: 'round' }).setLineDash([]);
    ctx.strokeText(label, ...place);
    ctx.fillText(label, ...place);
  }
}

/** uPlot remembers the state of its canvas, so it must find it as it left it. */
function onCanvas(draw: (plot: UPlot) => void): (plot: UPlot) => void {
  return (plot) => {
    plot.ctx.save();
    Object.assign(plot.ctx, { font: fontOf(uPlot.pxRatio), textAlign: 'left', textBaseline: 'alphabetic' });
    draw(plot);
    plot.ctx.restore();
  };
}

function drawChart(element: HTMLElement): void {
  const spec = JSON.parse(element.dataset.chart!) as ChartSpec;
  const { x, lines, lanes = [], namesLanes } = spec;
  const above = 8 + (namesLanes ? lanes.length * LANE_HEIGHT : 0);
  const height = spec.height + above;
  const axis = {
    stroke: colourOf('muted'),
    font: fontOf(),
    grid: { stroke: colourOf('rule'), width: 1 },
    ticks: { show: false },
  };
  const options: UPlot.Options = {
    width: element.clientWidth,
    height,
    padding: [above, 26, 0, 0],
    scales: { x: { time: false, range: (_, min, max) => wholeOr(min, max) }, y: yScale(spec) },
    axes: [
      { ...axis, size: 28, ...xAxis(spec) },
      { ...axis, size: 48, ...yAxis(spec) },
    ],
    series: [
      { label: ' ', value: (_, _value, _series, index) => (index === null ? '' : x.labels[index]!) },
      ...lines.map((line) => seriesOf(line, spec)),
    ],
    legend: { markers: { width: 0, fill: (_, index) => colourOf(lines[index - 1]!.colour) } },
    cursor: { y: false, ...(x.kind === 'time' && { sync: { key: 'time', setSeries: false } }) },
    hooks: {
      drawClear: [onCanvas((plot) => lanes.forEach((lane, row) => drawLane(plot, lane, namesLanes ? row : undefined)))],
      draw: [onCanvas((plot) => drawLimits(plot, spec))],
    },
  };
  /** Until it is zoomed, the axis starts at 0 and not at the first value. */
  function wholeOr(min: number, max: number): [number, number] {
    return x.values.length < 2 || (min === x.values[0] && max === x.values.at(-1)) ? [0, x.max] : [min, max];
  }
  const plot = new uPlot(options, [x.values, ...lines.map(({ values }) => values)], element);
  let isPrinting = false;
  const fit = (): void => {
    const width = isPrinting ? PRINT_WIDTH : element.clientWidth;
    if (width > 0 && width !== plot.width) plot.setSize({ width, height });
  };
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(element);
  for (const event of ['beforeprint', 'afterprint']) {
    addEventListener(event, () => {
      isPrinting = event === 'beforeprint';
      fit();
    });
  }
}

document.querySelectorAll<HTMLElement>('[data-chart]').forEach(drawChart);
