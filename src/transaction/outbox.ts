import { copyOf, Scratch } from '../h248/buffers.js';
import { FRAMING_BYTES, type EncodedTransaction } from '../h248/codec.js';
import type { Transaction } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { sameRoute, type Route } from './route.js';
import type { TransactionSettings } from './settings.js';

function transmit({ sender, peer, codec, version }: Route, parts: EncodedTransaction[]): void {
  sender.link.send(codec.frame(sender.header(codec, version), parts), peer);
}

/** Bundles transactions that are ready together for one route into as few messages as the limits allow. */
export class Outbox {
  private route: Route | undefined = undefined;
  private parts: EncodedTransaction[] = [];
  /** Holds the first transaction without allocating, since most messages get no second one. */
  private readonly first = new Scratch();
  private size = 0;
  private isHeld = false;

  constructor(private readonly settings: TransactionSettings) {}

  /** The most bytes that one transaction on this route can have. */
  room({ sender, codec, version }: Route): number {
    return this.settings.maxMessageBytes - sender.header(codec, version).length - FRAMING_BYTES;
  }

  add(route: Route, transaction: Transaction): void {
    this.addEncoded(route, route.codec.encodeTransaction(transaction));
    // A SegmentReply has no closing brace in text, and strict parsers accept nothing after it.
    if (transaction.kind === 'segmentReply') this.flush();
  }

  addEncoded(route: Route, given: EncodedTransaction): void {
    if (this.settings.perMessage === 1 && !this.isHeld) return transmit(route, [given]);
    // A waiting transaction is copied, because the codec reuses its bytes and the pool reuses its request.
    const isBytes = given instanceof Uint8Array;
    const size = isBytes ? given.length : given.actions.length + FRAMING_BYTES;
    if (this.route && sameRoute(this.route, route) && this.size + size <= this.room(route)) {
      this.parts.push(isBytes ? copyOf(given) : { id: given.id, actions: given.actions });
      this.size += size;
    } else {
      this.flush();
      this.route = route;
      this.parts = [isBytes ? this.first.copyOf(given) : { id: given.id, actions: given.actions }];
      this.size = size;
    }
    if (this.parts.length >= this.settings.perMessage && !this.isHeld) this.flush();
  }

  /** Puts all transactions until `release` in one message if they fit, whatever `perMessage` says. */
  hold(): void {
    this.flush();
    this.isHeld = true;
  }

  release(): void {
    this.isHeld = false;
    this.flush();
  }

  /** An error about a whole message is a message of its own. */
  sendError({ sender, peer, codec, version }: Route, error: ErrorDescriptor): void {
    this.flush();
    sender.link.send(codec.encode({ version, mid: sender.mid, error }), peer);
  }

  flush(): void {
    const { route } = this;
    this.route = undefined;
    if (route) transmit(route, this.parts);
  }
}
