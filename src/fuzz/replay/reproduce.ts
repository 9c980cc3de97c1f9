import { NotHealthy } from '../health/baseline.js';
import type { Failure } from '../health/failure.js';
import type { RerunOptions, SessionRunner } from '../session-runner.js';
import { lastCases } from '../triage/last-cases.js';
import type { Recording } from './playback.js';

/** A long history is tried from its end first: most faults lie there. */
const LAST_CASES = 128;
const MIN_LINGER_MS = 200;

/**
 * Sends a finding with fresh ids, so that no reply can come from a cache, and then once more just as it is stored,
 * in case the fault depends on them.
 */
export async function reproduce(
  sessions: SessionRunner,
  whole: Recording,
  linger: number,
): Promise<Failure | undefined> {
  const end = { ...whole, steps: lastCases(whole.steps, LAST_CASES) };
  const isLong = whole.steps.length > 4 * LAST_CASES && 2 * end.steps.length < whole.steps.length;
  const passes: [Recording, RerunOptions][] = [
    [whole, { linger: Math.max(linger, MIN_LINGER_MS), wantsFresh: true }],
    [isLong ? end : whole, { linger: MIN_LINGER_MS, isVerbatim: true }],
  ];
  if (isLong) passes.unshift([end, { linger: MIN_LINGER_MS }]);
  for (const [index, [recording, options]] of passes.entries()) {
    try {
      const evidence = await sessions.replay(recording, options);
      if (evidence) return evidence.failure;
    } catch (error) {
      if (index === 0 || !(error instanceof NotHealthy)) throw error;
      return { kind: sessions.env.target.death ? 'crash' : 'hang', description: `after the steps ${error.why}` };
    }
  }
  return undefined;
}
