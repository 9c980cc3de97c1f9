import type { Codec } from '../h248/codec.js';
import { EncodeError } from '../h248/errors.js';
import type { Replied, Request } from './exchange.js';
import type { TransactionLayer } from './layer.js';
import { timerFor } from './timers.js';

/**
 * A request can repeat a name from a peer that has since changed its encoding, and the name may have no form in the new
 * one. Such a request is not sent: `done` gets an error, after this has returned undefined.
 */
export function encodeRequest(
  { notices, timers }: TransactionLayer,
  codec: Codec,
  { procedure, actions }: Request,
  now: number,
  done: Replied,
): Uint8Array | undefined {
  try {
    return codec.encodeActions(actions);
  } catch (thrown) {
    if (!(thrown instanceof EncodeError)) throw thrown;
    notices.note('unencodable', `${procedure}: ${thrown.message}`);
    const reply = { actions: [], error: { code: thrown.code }, isSuccess: false };
    timers.schedule(
      timerFor((at) => done(reply, at)),
      now,
    );
    return undefined;
  }
}
