import type { Interval } from '../../results/log/records.js';
import type { RunTotals } from '../../results/totals/run-totals.js';
import { frameOf, lineOf, paintFor } from './frame.js';
import { LiveRegion } from './live-region.js';
import { Readings } from './reading.js';

/** A log gets a line each second at first, then every ten seconds, then every minute. */
function nextLineAt(second: number): number {
  const every = second < 10 ? 1 : second < 300 ? 10 : 60;
  return every * (Math.floor(second / every) + 1);
}

/** Shows a run as it goes: redrawn each second on a terminal, and as plain lines now and then elsewhere. */
export class LiveView {
  private readonly region: LiveRegion | undefined;
  private readonly readings = new Readings();
  private lineDue = 0;

  constructor(private readonly stream: NodeJS.WriteStream) {
    this.region = LiveRegion.fits(stream) ? new LiveRegion(stream) : undefined;
  }

  add(interval: Interval, run: RunTotals): void {
    const reading = this.readings.add(interval, run);
    if (!reading) return;
    const second = Math.round(reading.endMs / 1000);
    if (this.region) {
      this.region.show((columns) => frameOf(reading, columns, paintFor(this.stream)));
    } else if (second >= this.lineDue) {
      this.stream.write(`${lineOf(reading)}\n`);
      this.lineDue = nextLineAt(second);
    }
  }

  /** Makes room for other output. The next second draws the view again. */
  clear(): void {
    this.region?.clear();
  }
}
