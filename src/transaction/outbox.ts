import { copyOf, Scratch } from '../h248/buffers.js';
import { FRAMING_BYTES, type EncodedTransaction } from '../h248/codec.js';
import type { Transaction } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { MessageHistory } from './history.js';
import { sameRoute, type Route } from './route.js';
import type { TransactionSettings } from './settings.js';

/** Bundles transactions that are ready together for one route into as few messages as the limits allow. */
export class Outbox {
  /** A load run sets this, to keep the latest messages in both directions. */
  history: MessageHistory | undefined = undefined;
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
    if (this.settings.perMessage === 1 && !this.isHeld) return this.transmit(route, [given]);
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
  sendError(route: Route, error: ErrorDescriptor): void {
    this.flush();
    this.send(route, route.codec.encode({ version: route.version, mid: route.sender.mid, error }));
  }

  flush(): void {
    const { route } = this;
    this.route = undefined;
    if (route) this.transmit(route, this.parts);
  }

  private transmit(route: Route, parts: EncodedTransaction[]): void {
    this.send(route, route.codec.frame(route.sender.header(route.codec, route.version), parts));
  }

  private send({ sender, peer }: Route, bytes: Uint8Array): void {
    this.history?.add(sender, peer, true, bytes);
    sender.link.send(bytes, peer);
  }
}
