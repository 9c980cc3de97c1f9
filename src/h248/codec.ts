import { ErrorCode } from './error-codes.js';
import { EncodeError, type DecodeError } from './errors.js';
import { MAX_MESSAGE_BYTES } from './limits.js';
import type { ActionRequest, Message, MessageHeader, Transaction } from './model/message.js';

export const ENCODINGS = ['ber', 'text', 'compact'] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** A request whose actions were encoded beforehand, and may be shared by any number of requests. */
export interface PreparedRequest {
  readonly id: number;
  readonly actions: Uint8Array;
}

export type EncodedTransaction = Uint8Array | PreparedRequest;

/** The most that `frame` adds around a header, or around a prepared request's actions. */
export const FRAMING_BYTES = 32;

/**
 * One encoding of the message model. Decoding throws only DecodeError; encoding throws EncodeError.
 * Besides whole messages it encodes their parts, so that what repeats is encoded once.
 * The codecs of a thread share one reader, one writer and their buffers, so no call may start another.
 */
export interface Codec {
  readonly encoding: Encoding;
  /** The profile gives circuits names with one number, so no wildcard stands for one group. */
  readonly lacksGroupNames?: boolean;
  decode(bytes: Uint8Array): Message;
  /** Returns the encoded transactions that follow the faulty one, if their start can be found. */
  transactionsAfter(bytes: Uint8Array, fault: DecodeError): Uint8Array | undefined;
  encode(message: Message): Buffer;
  encodeHeader(header: MessageHeader): Buffer;
  /** The result is valid only until the next call of this method, of any codec. */
  encodeTransaction(transaction: Transaction): Uint8Array;
  encodeActions(actions: ActionRequest[]): Buffer;
  /** Joins parts into a message. The result is valid only until the next call of any method that encodes. */
  frame(header: Uint8Array, transactions: readonly EncodedTransaction[]): Uint8Array;
}

export function tooLarge(): EncodeError {
  return new EncodeError(`the message is longer than the limit of ${MAX_MESSAGE_BYTES} bytes`, ErrorCode.replyTooLarge);
}
