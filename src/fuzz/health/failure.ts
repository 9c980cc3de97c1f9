import type { FindingKind } from '../../results/fuzz-records.js';

export interface Failure {
  readonly kind: FindingKind;
  /** A sentence without its full stop. It may quote the target. */
  readonly description: string;
  /** A sound target may have had a reason of its own, so it counts only if the same cases bring it about again. */
  readonly isDoubtful?: boolean;
}
