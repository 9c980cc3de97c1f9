import type { ActionReply } from '../../h248/model/message.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import type { Case } from '../../mutate/case.js';
import type { CoverageCount } from '../../results/fuzz-records.js';
import type { Measurement } from '../../transaction/measurement.js';
import type { LiveStep } from '../step.js';

/** A step that was sent, and what came of it. */
export class Sent {
  isAnswered = false;
  /** Of a valid request that is still open. */
  measurement: Measurement | undefined = undefined;
  mutated: Case | undefined = undefined;
  /** Of the reply to a request that is not mutated. */
  actions: ActionReply[] | undefined = undefined;

  constructor(
    readonly step: LiveStep,
    /** In the history. */
    readonly place: number,
    readonly rows: CoverageCount[] | undefined,
    /** The earlier request with the same id, whose reply this step must get again. */
    readonly original: Sent | undefined,
  ) {}

  measure(error: ErrorDescriptor | undefined, now: number): void {
    if (error) this.measurement?.rejected(error, now, true);
    else this.measurement?.answered(now);
    this.measurement = undefined;
  }

  giveUp(): void {
    this.measurement?.timedOut(true);
    this.measurement = undefined;
  }
}
