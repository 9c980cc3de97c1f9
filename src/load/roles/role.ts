import type { Mid } from '../../h248/model/mid.js';
import type { Arrival } from '../../mc/arrivals.js';
import type { Locate } from '../../mc/service-changes.js';
import type { Procedure } from '../../mc/user-procedure.js';
import type { Interval } from '../../results/log/records.js';
import type { Recorder } from '../../runtime/recorder.js';
import type { TransactionLayer } from '../../transaction/layer.js';
import type { SocketTimes } from '../../transaction/route.js';
import type { WorkerShare } from '../schedule/worker-share.js';

export interface WorkerEnvironment {
  readonly clock: () => number;
  readonly times?: SocketTimes;
  readonly epochOffset: number;
  readonly locate: Locate;
  /** The user's JavaScript procedures, by name. */
  readonly procedures?: ReadonlyMap<string, Procedure>;
}

export type Gauges = Pick<Interval, 'gateways' | 'mscCounts' | 'mutated' | 'contexts' | 'trunkCalls' | 'congestion'>;

/** The side of the Mc interface that a worker plays. Its gateways, emulated or real, are numbered from 0. */
export interface Role {
  readonly layer: TransactionLayer;
  readonly recorder: Recorder;
  /** The procedures that arrivals start, with their weights. */
  readonly mix: Readonly<Record<string, number>>;
  /** Each gateway takes just one arrival. */
  readonly isOnce: boolean;
  /** There is nothing left to do, even if the stages are not over. */
  readonly isComplete: boolean;
  /** Nothing is under way, besides the requests in flight. */
  readonly isSettled: boolean;
  /** Until this time the target may still send requests that the run has provoked. */
  readonly quietAt: number;
  /** Tells whether the run can start. Throws a UsageError if it never will. */
  isReady(now: number): boolean;
  /** Gives the worker's share of the gateways, if that is known only once they have registered. */
  share?(): WorkerShare | undefined;
  start(at: number): void;
  /** Starts a procedure on a gateway. Gives false if the gateway is in no state for it. */
  fire(procedure: string, gateway: number, arrival: Arrival): boolean;
  /** Takes leave of any peer besides the gateways' own. */
  close?(): void;
  /** From now on arrivals go to this many of all gateways, to those that have never registered, or to all. */
  select?(gateways: number | 'missing' | undefined, now: number): void;
  midOf(gateway: number): Mid | undefined;
  /** The worker has just come back from a pause of this length. */
  resumed?(pausedMs: number, now: number): void;
  /** This is called when the stages are over. `isStopped` says that they were cut short. */
  windDown(isStopped: boolean, now: number): void;
  /** `isFull` asks for a census of the contexts too. `isLast` is for the last interval of the run. */
  gauges(isFull: boolean, isLast: boolean): Gauges;
}
