import type { Plan } from '../../profile/plan/plan.js';
import type { Assignment } from '../../runtime/shared-sockets.js';
import { shareOf, UNSPLIT } from '../../support/shard.js';

/**
 * One worker's share of the load. Arrivals go to the gateways in turn, and a share has every `count`th gateway,
 * so any split adds up to exactly the unsplit run.
 */
export class WorkerShare {
  /** The number of gateways in the share. */
  readonly size: number;

  constructor(
    readonly index: number,
    readonly count: number,
    readonly allGateways: number,
    size = shareOf(allGateways, { index, count }),
  ) {
    this.size = size;
  }

  /** The number, from 1, of the further gateway that sends the share's mutated messages. */
  get mutatingGateway(): number {
    return this.allGateways + this.index + 1;
  }

  /** The number among all gateways, from 0, of the share's own gateway `local`. */
  gatewayAt(local: number): number {
    return this.index + local * this.count;
  }

  /** The number among all arrivals of the share's own arrival `own`, which goes to its gateway `own % size`. */
  arrivalAt(own: number): number {
    if (this.size === 0) return Infinity;
    return Math.floor(own / this.size) * this.allGateways + this.gatewayAt(own % this.size);
  }

  /** How many of the first `arrivals` are the share's. */
  arrivalsBefore(arrivals: number): number {
    return Math.floor(arrivals / this.allGateways) * this.size + this.gatewaysBefore(arrivals % this.allGateways);
  }

  protected gatewaysBefore(gateway: number): number {
    return shareOf(gateway, this);
  }
}

function countBelow(ascending: readonly number[], limit: number): number {
  return ascending.findLastIndex((number) => number < limit) + 1;
}

/** The share of a worker that real gateways have come to. It may be empty. */
export class ListedShare extends WorkerShare {
  constructor(
    index: number,
    count: number,
    allGateways: number,
    /** The numbers of its gateways, in ascending order. */
    private readonly numbers: readonly number[],
  ) {
    super(index, count, allGateways, countBelow(numbers, allGateways));
  }

  override gatewayAt(local: number): number {
    return this.numbers[local]!;
  }

  protected override gatewaysBefore(gateway: number): number {
    return countBelow(this.numbers, gateway);
  }
}

/** A shard deals its gateways out to its workers, so shards need not have equally many workers. */
export function workerShareOf({ shard = UNSPLIT, workers, gateways }: Plan, worker: number): WorkerShare {
  return new WorkerShare(shard.index + worker * shard.count, shard.count * workers, gateways.count);
}

/** Lists the gateways of all workers, in the order of their numbers. */
export function assignmentsOf(plan: Plan): Assignment[] {
  const all: Assignment[] = [];
  for (let worker = 0; worker < plan.workers; worker++) {
    const share = workerShareOf(plan, worker);
    for (let own = 0; own < share.size; own++) all.push({ number: share.gatewayAt(own) + 1, worker });
    if (plan.mutated.share > 0) all.push({ number: share.mutatingGateway, worker });
  }
  return all.sort((a, b) => a.number - b.number);
}
