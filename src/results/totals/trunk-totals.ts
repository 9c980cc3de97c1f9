import { isupName } from '../../isup/codec.js';
import type { TrunkTime } from '../../isup/trunk-call.js';
import { without } from '../../profile/plan/plan-differences.js';
import { TRUNK_CALL_COUNTERS, zeros, type TrunkCalls } from '../log/records.js';
import { TimeHistogram, type Percentiles } from './histogram.js';

type Counts = Record<(typeof TRUNK_CALL_COUNTERS)[number], number>;

/** `trunkCalls` in summary.json. attempts = answered + failed + open. run.proto says what each count means. */
export interface TrunkCallFigures
  extends Omit<Counts, 'ended' | 'offered' | 'heldMs'>, Record<`${TrunkTime}Ms`, Percentiles | null> {
  open: number;
  /** These two are means over the stages. */
  perSecond: number | null;
  erlangs: number | null;
  /** The time from the planned IAM until the call rings or is answered. */
  postDialMs: Percentiles | null;
  /** How many of our calls the target released, by Q.850 cause. */
  causes: Record<string, number>;
  /** The ISUP messages, by type. */
  sent: Record<string, number>;
  received: Record<string, number>;
}

export class TrunkTotals {
  readonly counts = zeros(TRUNK_CALL_COUNTERS);
  readonly postDial = new TimeHistogram();
  private readonly tables: Pick<TrunkCallFigures, 'causes' | 'sent' | 'received'> = {
    causes: {},
    sent: {},
    received: {},
  };

  /** The times that join ISUP to H.248 are kept among the target's reactions. */
  constructor(private readonly reactions: ReadonlyMap<string, TimeHistogram>) {}

  add(calls: TrunkCalls): void {
    for (const counter of TRUNK_CALL_COUNTERS) this.counts[counter] += calls[counter];
    this.postDial.add(calls.postDial);
    for (const name of ['causes', 'sent', 'received'] as const) {
      const table = this.tables[name];
      for (const { code, count } of calls[name]) {
        const key = name === 'causes' ? code : isupName(code);
        table[key] = (table[key] ?? 0) + count;
      }
    }
  }

  /** The calls that the target did not set up, or cut, with no incident of ours to explain it. */
  get unexpectedFailures(): number {
    const { failed, expectedFailures, cut, expectedCuts } = this.counts;
    return failed - expectedFailures + cut - expectedCuts;
  }

  figures(stagesMs: number): TrunkCallFigures {
    const { offered, heldMs } = this.counts;
    const counts = without(this.counts, ['ended', 'offered', 'heldMs']) as Counts;
    const mean = (sum: number): number | null => (stagesMs > 0 ? Math.round((1000 * sum) / stagesMs) / 1000 : null);
    const time = (name: TrunkTime): Percentiles | null => this.reactions.get(name)?.percentiles() ?? null;
    return {
      ...counts,
      open: counts.attempts - counts.answered - counts.failed,
      perSecond: mean(1000 * offered),
      erlangs: mean(heldMs),
      postDialMs: this.postDial.percentiles(),
      iamToAddMs: time('iamToAdd'),
      relToSubtractMs: time('relToSubtract'),
      outageToBlockingMs: time('outageToBlocking'),
      returnToUnblockingMs: time('returnToUnblocking'),
      forcedToReleaseMs: time('forcedToRelease'),
      ...structuredClone(this.tables),
    };
  }
}
