// Hands each transaction of a received message to its requester or responder.
import { copyOf } from '../h248/buffers.js';
import type { Codec } from '../h248/codec.js';
import { encodingOf } from '../h248/codecs.js';
import { ErrorCode, errorMeaning } from '../h248/error-codes.js';
import { DecodeError } from '../h248/errors.js';
import { MIN_VERSION } from '../h248/limits.js';
import type { AckRange, Message, MessageHeader, Transaction } from '../h248/model/message.js';
import { formatMid, type Mid } from '../h248/model/mid.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { formatAddress, type Address } from '../support/address.js';
import type { TransactionLayer } from './layer.js';
import type { Requester } from './requester.js';
import type { Responder } from './responder.js';
import type { Route, Sender } from './route.js';
import { describeFault } from './syntax-fault.js';

/** One of our gateways or MSC Servers, as the transaction layer sees it. */
export interface Endpoint {
  readonly layer: TransactionLayer;
  readonly sender: Sender;
  /** The codec for what goes back to a message that arrived in `received`. */
  codecFor(received: Codec): Codec;
  /** This is called with the sender of each message that has transactions. */
  heardFrom?(peer: Mid, from: Address): void;
  /** Tells whether a host is not a peer. Its undecodable messages then do not count against the target. */
  isForeign?(from: Address): boolean;
  /** Returns true if it has handed a message to the thread that serves this peer. */
  passesOn?(peer: Mid, bytes: Uint8Array, from: Address): boolean;
  requesterFor(peer: Mid): Requester | undefined;
  /** Returns undefined if there is no room for another peer. */
  responderFor(peer: Mid, now: number, from: Address): Responder | undefined;
}

/** The most acknowledgements in one message that we act on. More would only cost time. */
const MAX_ACKS = 16;
/** The most broken transactions in one message that we answer. */
const MAX_FAULTS = 10;
/** Heads the rest of a broken message. It is the shortest MID, so the rest is never longer than the message. */
const STAND_IN: Mid = { kind: 'device', name: 'a' };

function withId(ranges: AckRange[], id: number): AckRange[] {
  const range = ranges.at(-1);
  if (range && (range.last ?? range.first) + 1 === id) range.last = id;
  else ranges.push({ first: id });
  return ranges;
}

function receiveError(node: Endpoint, mid: Mid, error: ErrorDescriptor, back: Route, now: number): void {
  node.layer.notices.note(
    'messageError',
    `${error.code} ${errorMeaning(error.code)}${error.text ? `: ${error.text}` : ''}`,
  );
  node.requesterFor(mid)?.receiveError(error, back.peer, back.version, now);
}

function hasTooManyRequests(transactions: Transaction[], limit: number): boolean {
  return transactions.length > limit && transactions.filter(({ kind }) => kind === 'request').length > limit;
}

function dispatch(node: Endpoint, mid: Mid, transactions: Transaction[], back: Route, now: number): void {
  const { layer } = node;
  if (hasTooManyRequests(transactions, layer.settings.maxRequestsReceived)) {
    const limit = layer.settings.maxRequestsReceived;
    layer.notices.note('limitReached', `transactions.maxRequestsReceived is ${limit}: too many requests in a message`);
    return layer.refuseMessage(back, { code: ErrorCode.tooManyTransactions }, now);
  }
  node.heardFrom?.(mid, back.peer);
  let toAcknowledge: AckRange[] | undefined;
  let acks = 0;
  for (const transaction of transactions) {
    if (transaction.kind === 'reply') {
      const requester = node.requesterFor(mid);
      if (transaction.id === 0 && transaction.error) receiveError(node, mid, transaction.error, back, now);
      else if (!requester)
        layer.notices.note(
          'otherMid',
          `a reply from ${formatAddress(back.peer)} has the unknown MID ${formatMid(mid)}`,
        );
      else if (requester.receiveReply(transaction, back, now))
        toAcknowledge = withId(toAcknowledge ?? [], transaction.id);
    } else if (transaction.kind === 'request') {
      const responder = node.responderFor(mid, now, back.peer);
      if (responder) responder.receiveRequest(transaction.id, transaction.actions, back, now);
      else layer.outbox.add(back, { kind: 'reply', id: transaction.id, error: { code: ErrorCode.outOfResources } });
    } else if (transaction.kind === 'pending') {
      node.requesterFor(mid)?.receivePending(transaction.id, now);
    } else if (transaction.kind === 'ack' && acks++ < MAX_ACKS) {
      node.responderFor(mid, now, back.peer)?.receiveAck(transaction.ranges, back, now);
    }
    // A SegmentReply needs no action: all segments go out at once, and a repeated request brings them all again.
  }
  if (toAcknowledge) layer.outbox.add(back, { kind: 'ack', ranges: toAcknowledge });
}

function routeBack(node: Endpoint, peer: Address, received: Codec, header: MessageHeader | undefined): Route {
  return node.sender.routeTo(peer, node.codecFor(received), header?.version ?? MIN_VERSION);
}

function receiveBroken(node: Endpoint, fault: DecodeError, back: Route, now: number): void {
  const { header, transactions, request, inResponse } = fault.readable;
  const { layer } = node;
  const error = describeFault(fault);
  if (node.isForeign?.(back.peer)) layer.notices.note('foreignMessage', formatAddress(back.peer));
  else {
    layer.notices.note('undecodable', fault.message);
    layer.notices.undecodable?.(back, fault.message);
  }
  if (header) dispatch(node, header.mid, transactions, back, now);
  if (inResponse) return;
  if (!header || !request) layer.refuseMessage(back, error, now);
  else if (request.id === 0) layer.outbox.add(back, { kind: 'reply', id: 0, error });
  else
    node
      .responderFor(header.mid, now, back.peer)
      ?.receiveRequest(request.id, request.actions, back, now, { error, errorAt: request.errorAt });
}

function decodeOrFault(codec: Codec, bytes: Uint8Array): Message | DecodeError {
  try {
    return codec.decode(bytes);
  } catch (error) {
    if (error instanceof DecodeError) return error;
    throw error;
  }
}

/** Transactions in one message are independent, so those after a broken one are made into a message of their own. */
function remainderOf(codec: Codec, bytes: Uint8Array, fault: DecodeError): Uint8Array | undefined {
  const { header } = fault.readable;
  const rest = header && codec.transactionsAfter(bytes, fault);
  return rest && copyOf(codec.frame(codec.encodeHeader({ version: header.version, mid: STAND_IN }), [rest]));
}

/** Handles one received message. Whatever the bytes are, it neither throws nor keeps them. */
export function receive(node: Endpoint, received: Uint8Array, from: Address, now: number): void {
  const codec = node.layer.codecs[encodingOf(received)];
  const { history } = node.layer.outbox;
  if (history) {
    const { times } = node.layer;
    history.now = now;
    history.arrivedAt = times ? now - times.waited() : now;
    history.add(node.sender, from, false, received);
  }
  let bytes: Uint8Array | undefined = received;
  let sender: Mid | undefined;
  for (let faults = 0; bytes && faults < MAX_FAULTS; faults++) {
    const message = decodeOrFault(codec, bytes);
    if (message instanceof DecodeError) {
      const { header } = message.readable;
      if (header && faults === 0 && node.passesOn?.(header.mid, received, from)) break;
      if (header) header.mid = sender ??= header.mid;
      receiveBroken(node, message, routeBack(node, from, codec, header), now);
      bytes = remainderOf(codec, bytes, message);
      continue;
    }
    if (faults === 0 && node.passesOn?.(message.mid, received, from)) break;
    const back = routeBack(node, from, codec, message);
    if (message.error) receiveError(node, message.mid, message.error, back, now);
    else dispatch(node, sender ?? message.mid, message.transactions!, back, now);
    break;
  }
  node.layer.outbox.flush();
}
