import type { ErrorDescriptor } from '../h248/model/values.js';
import { tally, type ErrorCount, type Occurrences } from '../results/records.js';

/** A peer chooses its error codes and texts, so both are bounded. Codes past the limit count together as 0. */
const MAX_ERROR_CODES = 64;
export const MAX_EXAMPLE_LENGTH = 200;

export class ErrorCounts {
  private readonly errors = new Map<number, Occurrences>();

  add({ code, text = '' }: ErrorDescriptor): void {
    const { errors } = this;
    tally(errors, errors.size < MAX_ERROR_CODES || errors.has(code) ? code : 0, 1, text.slice(0, MAX_EXAMPLE_LENGTH));
  }

  take(): ErrorCount[] {
    const counts = [...this.errors].map(([code, seen]) => ({ code, ...seen }));
    this.errors.clear();
    return counts;
  }
}
