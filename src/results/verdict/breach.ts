import type { RunTotals } from '../totals/run-totals.js';

export interface Breach {
  detail: string;
  /** If lost messages can break the rule, these count the failures that broke it and the timeouts among those. */
  failed?: number;
  timedOut?: number;
  /** A generator that falls behind can break the rule by its delays alone. */
  isOnDelay?: boolean;
  /** The profile may be the cause. */
  isDoubtful?: boolean;
}

export type RuleCheck = (run: RunTotals) => Breach | undefined;

/** Makes a rule that a single notice of this kind breaks. */
export function noticed(kind: string, describe: (count: number) => string): RuleCheck {
  return ({ notices }) => {
    const seen = notices.get(kind);
    return seen && { detail: `${describe(seen.count)}; first: ${seen.example}.` };
  };
}
