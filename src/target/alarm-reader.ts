import { alarmOf, REPORT_FORMATS, type Alarm, type ReportFormat } from './crash-reports.js';

/** Both lists hold regular expressions. */
export interface AlarmPatterns {
  /** A line that matches one of these is an alarm too. */
  readonly alarms?: readonly string[];
  /** A report that matches one of these anywhere is no alarm. */
  readonly silence?: readonly string[];
}

const MAX_LINE = 2000;
const MAX_LINES = 300;
/** A report is taken to be complete after this long, or after the longer time if its last line is still due. */
const REPORT_MS = 30;
const SLOW_REPORT_MS = 3000;
// eslint-disable-next-line no-control-regex
const COLOURS = /\x1b\[[\d;]*m|\r/g;

/** Finds the alarms in one stream of text, which may arrive in pieces of any size. */
export class AlarmReader {
  private readonly formats: readonly ReportFormat[];
  private readonly silenced: readonly RegExp[];
  private partial = '';
  private previous = '';
  private report: { format: ReportFormat; lines: string[]; margin: number; timer: NodeJS.Timeout } | undefined =
    undefined;

  constructor(
    { alarms = [], silence = [] }: AlarmPatterns,
    private readonly onAlarm: (alarm: Alarm) => void,
  ) {
    // The verdict is only what the pattern matched, since the rest of a log's line differs every time.
    const own = alarms.map((pattern) => ({ start: new RegExp(pattern), verdict: new RegExp(`(?<said>${pattern})`) }));
    this.formats = [...REPORT_FORMATS, ...own];
    this.silenced = silence.map((pattern) => new RegExp(pattern, 'm'));
  }

  /** A report has begun, and its end is awaited. */
  get isInReport(): boolean {
    return this.report !== undefined;
  }

  write(text: string): void {
    const lines = (this.partial + text).split('\n');
    this.partial = lines.pop()!.slice(0, MAX_LINE);
    for (const line of lines) this.read(line.slice(0, MAX_LINE).replace(COLOURS, ''));
  }

  /** Call this when no more text will come. */
  end(): void {
    if (this.partial) this.write('\n');
    this.finish();
  }

  private read(whole: string): void {
    const { report } = this;
    if (report) {
      const line = whole.slice(report.margin);
      const isPart = report.format.body!.test(line) && (report.format.hasHeading || !report.format.start.test(line));
      if (isPart) report.lines.push(line);
      if (!isPart || report.format.end?.test(line) || report.lines.length === MAX_LINES) this.finish();
      if (isPart) return;
    }
    const format = this.formats.find(({ start }) => start.test(whole));
    if (format) this.begin(format, whole);
    if (whole.trim()) this.previous = whole;
  }

  private begin(format: ReportFormat, line: string): void {
    // A logger such as syslog puts a prefix of one width before every line.
    const margin = /^.{0,80}?\w\[\d+\]: /.exec(line)?.[0].length ?? 0;
    const lines = [...(format.hasHeading ? [this.previous] : []), line.slice(margin)];
    const timer = setTimeout(() => this.finish(), format.end ? SLOW_REPORT_MS : REPORT_MS).unref();
    this.report = { format, lines, margin, timer };
    if (!format.body) this.finish();
  }

  private finish(): void {
    const { report } = this;
    if (!report) return;
    this.report = undefined;
    clearTimeout(report.timer);
    const text = report.lines.join('\n').trimEnd();
    if (!this.silenced.some((pattern) => pattern.test(text))) this.onAlarm(alarmOf(text, report.format));
  }
}

export function alarmsIn(text: string, patterns: AlarmPatterns): Alarm[] {
  const alarms: Alarm[] = [];
  const reader = new AlarmReader(patterns, (alarm) => alarms.push(alarm));
  reader.write(text);
  reader.end();
  return alarms;
}
