// What the page's HTML tells its script about a chart.

/** A custom property of styles/page.css. */
export type Colour = 'ink' | 'grey' | 'blue' | 'sky' | 'teal' | 'violet' | 'amber' | 'red' | 'green' | 'pink' | 'brown';

export interface Line {
  label: string;
  colour: Colour;
  /** Null is a gap. */
  values: (number | null)[];
  style?: 'dashed' | 'area' | 'faint' | 'dots' | 'marked';
}

/** A stretch of time, in seconds. With `every` it recurs, but it neither starts nor lasts past `until`. */
export interface Span {
  start: number;
  length: number;
  every?: number;
  until?: number;
}

/** The stretches of time in which one kind of thing went on. */
export interface Lane {
  label: string;
  colour: Colour;
  spans: Span[];
}

export interface Limit {
  axis: 'x' | 'y';
  value: number;
  label: string;
  colour: Colour;
}

export interface ChartSpec {
  /** Time is in seconds. A percentile is its number of nines, so 99.9% is 3. */
  x: { kind: 'time' | 'percentile' | 'rate' | 'gateways'; values: number[]; labels: string[]; max: number };
  y: { unit: string; isLog?: boolean; isWhole?: boolean; max?: number };
  lines: Line[];
  height: number;
  /** The lanes shade the chart. With `namesLanes`, each also has a labelled row above it. */
  lanes?: Lane[];
  namesLanes?: boolean;
  limits?: Limit[];
}
