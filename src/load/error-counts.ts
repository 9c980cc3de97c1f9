import type { ErrorDescriptor } from '../h248/model/values.js';
import type { ErrorCount } from '../results/records.js';

/** A peer chooses its error codes and texts, so both are bounded. Codes past the limit count together as 0. */
const MAX_ERROR_CODES = 64;
export const MAX_EXAMPLE_LENGTH = 200;

export class ErrorCounts {
  private readonly errors = new Map<number, ErrorCount>();

  add({ code: given, text = '' }: ErrorDescriptor, isUnexpected = false): void {
    const { errors } = this;
    const code = errors.size < MAX_ERROR_CODES || errors.has(given) ? given : 0;
    let seen = errors.get(code);
    if (!seen) errors.set(code, (seen = { code, count: 0, unexpected: 0, example: text.slice(0, MAX_EXAMPLE_LENGTH) }));
    seen.count++;
    if (isUnexpected) seen.unexpected++;
  }

  take(): ErrorCount[] {
    const counts = [...this.errors.values()];
    this.errors.clear();
    return counts;
  }
}
