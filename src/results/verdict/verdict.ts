import type { VerdictRule } from '../../profile/schema/thresholds.js';

export type Verdict = 'pass' | 'fail' | 'inconclusive';

export interface Judgement {
  verdict: Verdict;
  /** The reasons are sentences, and may quote the peer. */
  reasons: string[];
}

/** One entry of `rules` in summary.json. */
export interface RuleResult {
  name: VerdictRule;
  /** `inconclusive`: it is broken, but the generator or the profile may be the cause. `waived`: it is broken, and waived. */
  outcome: 'pass' | 'fail' | 'inconclusive' | 'waived';
  /** What broke the rule. The text may quote the peer. */
  detail: string | null;
  /** The profile's reason for waiving the rule. */
  waiver: string | null;
}

/** Why a run ended before its time, if it did. */
export interface EarlyEnd {
  interruption: string;
  stopReason?: string;
}

export function unfinished(interruption: string): string {
  return `The run did not finish: ${interruption}.`;
}

/** Leaves out the reasons that do not apply. */
export function present(reasons: (string | false | null | undefined)[]): string[] {
  return reasons.filter((reason) => typeof reason === 'string');
}
