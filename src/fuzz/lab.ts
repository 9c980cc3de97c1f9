// What the fuzzer needs of the world. Sessions and triage do no I/O of their own, so they also run in virtual time.
import type { Mid } from '../h248/model/mid.js';
import type { Attached } from '../load/gateway-sockets.js';
import type { Turn } from '../net/drivers/driver.js';
import type { LinkEnd } from '../net/links/link-end.js';

export type Wire = Pick<LinkEnd, 'local' | 'send' | 'sendRaw' | 'frame' | 'drop' | 'isUp' | 'close'>;

/** The target as a process: what can be known of it apart from H.248. */
export interface Target {
  readonly canRestart: boolean;
  /** How it is known to have died, once it is. */
  readonly death: string | undefined;
  /** It has started to answer. Signs of death count from here on. */
  watch(): void;
  /** Has a look, which may set `death` later. `probe` gives a valid request, for trying its port. */
  investigate(probe: () => Uint8Array): void;
  /** Waits for a fresh word from the health command, if there is one. */
  verify(): Promise<void>;
  /** The last that a watched process has written since `watch`. */
  output(): Promise<string>;
  restart(): Promise<void>;
}

export interface Lab {
  readonly target: Target;
  readonly signal: AbortSignal;
  readonly epochOffset: number;
  now(): number;
  /** Opens the link of gateway `number`, counted from 1. */
  open(number: number, create: (mid: Mid, wire: Wire) => Attached): Promise<void>;
  run(turn: Turn): Promise<void>;
}
