// Gives each group of each gateway its point code and CICs. The numbering is the same for any workers and shards.
import type { GroupAddress } from '../../isup/circuit-group.js';
import { MAX_CIC } from '../../isup/codec.js';
import { allTimeslots, circuitsPerGroup, pcmAt } from '../../mc/trunks.js';
import type { IsupProfile } from '../schema/isup.js';
import type { Problem } from '../schema/problem.js';
import { provisionOf, type Provisioning } from './provision.js';

const MAX_ITU_POINT_CODE = 2 ** 14 - 1;

export class CircuitLayout {
  /** The CIC of timeslot 1, for each group of a point code. */
  private readonly firstCics: number[];
  /** For each gateway, and for one past the last, how many groups come before it. */
  private readonly before = [0];
  private width = 0;

  constructor(
    private readonly provisioning: Provisioning,
    private readonly isup: IsupProfile,
  ) {
    for (let gateway = 0; gateway < provisioning.gateways.count; gateway++) {
      const { trunks } = provisionOf(provisioning, gateway + 1).equipment;
      this.before.push(this.before[gateway]! + trunks.count);
      this.width = Math.max(this.width, circuitsPerGroup(trunks));
    }
    const { firstCic, cicsPerGroup, firstCics } = isup;
    const fitting = Math.max(1, Math.floor((MAX_CIC + 1 - firstCic - this.width) / cicsPerGroup) + 1);
    const length = isup.groupsPerPointCode ?? fitting;
    this.firstCics = firstCics ?? Array.from({ length }, (_, index) => firstCic + index * cicsPerGroup);
  }

  get pointCodes(): number {
    return Math.ceil(this.before.at(-1)! / this.firstCics.length);
  }

  /** Tells whether any point code has circuits of more than one gateway. */
  get sharesPointCodes(): boolean {
    return this.before.slice(0, -1).some((groups) => groups % this.firstCics.length !== 0);
  }

  /** `gateway` counts from 0. */
  groupsOf(gateway: number): GroupAddress[] {
    const { firstCics, isup } = this;
    const { trunks } = provisionOf(this.provisioning, gateway + 1).equipment;
    const timeslots = isup.unusedTimeslots.reduce(
      (mask, timeslot) => mask & ~(1 << timeslot),
      allTimeslots(trunks) & ~1,
    );
    return Array.from({ length: trunks.count }, (_, index) => {
      const place = this.before[gateway]! + index;
      const pointCode = isup.firstPointCode + Math.floor(place / firstCics.length);
      return {
        gateway,
        pcm: pcmAt(trunks, index),
        pointCode,
        firstCic: firstCics[place % firstCics.length]!,
        timeslots,
      };
    });
  }

  *groups(): Generator<GroupAddress> {
    for (let gateway = 0; gateway < this.provisioning.gateways.count; gateway++) yield* this.groupsOf(gateway);
  }

  has(pointCode: number, cic: number): boolean {
    const { firstCics, isup } = this;
    const index = firstCics.findIndex((first) => cic >= first && cic < first + this.width);
    const place = (pointCode - isup.firstPointCode) * firstCics.length + index;
    return (
      index >= 0 &&
      place >= 0 &&
      place < this.before.at(-1)! &&
      !isup.unusedTimeslots.includes(cic - firstCics[index]! + 1)
    );
  }

  *problems(): Generator<Problem> {
    const { firstPointCode, mscPointCode, firstCics } = this.isup;
    const sorted = this.firstCics.toSorted((a, b) => a - b);
    const last = firstPointCode + this.pointCodes - 1;
    if (sorted.some((cic, index) => cic + this.width > (sorted[index + 1] ?? Infinity)))
      yield {
        path: ['isup', firstCics ? 'firstCics' : 'cicsPerGroup'],
        message: `the groups overlap, because each has ${this.width} circuits`,
      };
    if (sorted.at(-1)! + this.width - 1 > MAX_CIC)
      yield {
        path: ['isup', firstCics ? 'firstCics' : sorted.length > 1 ? 'groupsPerPointCode' : 'firstCic'],
        message: `the last group of a point code would pass CIC ${MAX_CIC}`,
      };
    const taken = `the circuits take the point codes ${firstPointCode} to ${last}`;
    if (last > MAX_ITU_POINT_CODE)
      yield { path: ['isup', 'firstPointCode'], message: `${taken}, and ITU point codes end at ${MAX_ITU_POINT_CODE}` };
    if (mscPointCode >= firstPointCode && mscPointCode <= last)
      yield { path: ['isup', 'mscPointCode'], message: `${taken}, so expected another` };
  }
}
