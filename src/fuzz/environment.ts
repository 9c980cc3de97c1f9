// What the fuzzer needs of the world. Sessions and triage do no I/O of their own, so they also run in virtual time.
import type { Mid } from '../h248/model/mid.js';
import type { Attached } from '../load/gateway-sockets.js';
import type { Turn } from '../net/driver.js';
import type { LinkEnd } from '../net/link-end.js';
import type { ManagedTarget } from '../target/managed-target.js';
import type { TargetWatcher } from '../target/watchers.js';

export type Wire = Pick<LinkEnd, 'local' | 'send' | 'sendRaw' | 'frame' | 'drop' | 'isUp' | 'close'>;

export interface FuzzEnvironment {
  readonly target: Required<TargetWatcher> & Pick<ManagedTarget, 'canRestart' | 'restart'>;
  readonly signal: AbortSignal;
  readonly epochOffset: number;
  now(): number;
  /** Opens the link of gateway `number`, counted from 1. */
  open(number: number, create: (mid: Mid, wire: Wire) => Attached): Promise<void>;
  run(turn: Turn): Promise<void>;
}
