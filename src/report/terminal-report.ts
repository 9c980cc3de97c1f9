import type { Summary } from '../results/summary.js';
import { capacityReport } from './capacity-report.js';
import { finalReport } from './final-report.js';
import { fuzzReport } from './fuzz-report.js';

/** For a load, a capacity search or a fuzz run. */
export function terminalReport(summary: Summary): string {
  if (summary.fuzz) return fuzzReport(summary);
  return summary.capacity ? capacityReport(summary, summary.capacity) : finalReport(summary);
}
