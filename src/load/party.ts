// Our own side towards one gateway, as a user's templates and procedures see it in either role.
import type { Codec } from '../h248/codec.js';
import type { BuiltIns } from '../mc/template.js';
import { circuitName } from '../mc/terminations.js';
import { circuitAt, type Trunks } from '../mc/trunks.js';
import type { Replied, Request } from '../transaction/exchange.js';

export interface Party {
  /** The gateway's number, and one of its calls if it has any. */
  readonly known: Partial<BuiltIns> & Pick<BuiltIns, 'gateway'>;
  readonly trunks: Trunks;
  readonly codec: Codec;
  canSend(): boolean;
  request(request: Request, now: number, done: Replied, plannedAt?: number): void;
}

export function builtInsOf({ known, trunks }: Party, sequence: number, pick: number): BuiltIns {
  const { pcm, timeslot } = circuitAt(trunks, pick);
  return { sequence, pcm, timeslot, context: '-', termination: circuitName(pcm, timeslot), requestId: 0, ...known };
}
