import { ErrorCode, errorMeaning } from './error-codes.js';
import type { ActionRequest, MessageHeader, Transaction } from './model/message.js';

/** The request in which a syntax error lies, as far as it could be read (H.248.1 8.2.2). */
export interface BrokenRequest {
  /** 0 when the id itself is unreadable. */
  id: number;
  /** The actions to execute. If the fault is inside an action, the last may hold only its readable commands. */
  actions: ActionRequest[];
  /** Where the error goes: in place of all actions, into the last one's reply, or into one more action reply. */
  errorAt: 'transaction' | 'lastAction' | { contextId: number };
}

/** What came before the fault in a message that could not be decoded. */
export interface Readable {
  header?: MessageHeader;
  transactions: Transaction[];
  request?: BrokenRequest;
  /** The fault is in a reply, Pending, acknowledgement or error message, none of which is ever answered. */
  inResponse: boolean;
}

/** Has no stack trace, because the cause is in the H.248 message and a trace costs more than decoding several. */
class CodecError extends Error {
  constructor(message: string) {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** The peer's fault: these bytes are not an H.248 message. */
export class DecodeError extends CodecError {
  override readonly name = 'DecodeError';

  constructor(
    /** The H.248 error code that answers it. */
    readonly code: number,
    /** Bytes from the start of the message. */
    readonly offset: number,
    readonly reason: string,
    readonly readable: Readable = { transactions: [], inResponse: false },
  ) {
    super(`offset ${offset}: ${reason} (H.248 error ${code}, ${errorMeaning(code)})`);
  }
}

/** Our fault: this message has no form in the chosen encoding. */
export class EncodeError extends CodecError {
  override readonly name = 'EncodeError';

  constructor(
    message: string,
    readonly code: number = ErrorCode.internalFailure,
  ) {
    super(message);
  }
}

/** Quotes a piece of a message for an error text, shortened and with anything unprintable replaced. */
export function excerpt(text: string): string {
  return `'${text.slice(0, 40).replace(/[^ -~]/g, '?')}${text.length > 40 ? '...' : ''}'`;
}
