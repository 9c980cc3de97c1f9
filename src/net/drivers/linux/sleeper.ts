import { clock } from '../../../support/clock.js';
import type { Poller } from './poller.js';

/** A shorter sleep ends nearly on time, and polling through many of them would keep a core from other threads. */
const SHORT_MS = 1;
const MAX_LEAD_MS = 0.25;
/** With steps in this ratio, the lead settles where seven wake-ups in ten come within it. */
const STEP_UP_MS = 0.007;
const STEP_DOWN_MS = 0.003;

/**
 * Waits for a deadline or a descriptor. A thread wakes late, in a virtual machine by a fifth of a millisecond, so it asks
 * to be woken that much early and polls for what is left.
 */
export class Sleeper {
  /** Milliseconds so far. */
  idle = 0;
  private lead = 0;

  constructor(private readonly poller: Poller) {}

  until(deadline: number): void {
    const { poller, lead } = this;
    const start = clock();
    if (deadline <= start) return;
    if (deadline - start < SHORT_MS) {
      poller.sleep(deadline - start);
    } else if (!poller.sleep(deadline - lead - start)) {
      const step = clock() > deadline ? STEP_UP_MS : -STEP_DOWN_MS;
      this.lead = Math.min(Math.max(lead + step, 0), MAX_LEAD_MS);
      while (clock() < deadline && !poller.sleep(0));
    }
    this.idle += clock() - start;
  }

  /** For a moment only: it watches no descriptor. */
  spinUntil(deadline: number): void {
    const start = clock();
    let now = start;
    while (now < deadline) now = clock();
    this.idle += now - start;
  }
}
