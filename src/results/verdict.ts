export type Verdict = 'pass' | 'fail' | 'inconclusive';

export interface Judgement {
  verdict: Verdict;
  /** Why, in sentences. They may quote the peer. */
  reasons: string[];
}

/** Why a run ended before its time, if it did. */
export interface Ending {
  interruption: string;
  stopReason?: string;
}

export function unfinished(interruption: string): string {
  return `The run did not finish: ${interruption}.`;
}
