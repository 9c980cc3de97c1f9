export type Verdict = 'pass' | 'fail' | 'inconclusive';

export interface Judgement {
  verdict: Verdict;
  /** Why, in sentences. They may quote the peer. */
  reasons: string[];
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
