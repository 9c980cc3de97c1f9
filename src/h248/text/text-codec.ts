import { copyOf, LAST_TRANSACTION } from '../buffers.js';
import type { Codec, EncodedTransaction } from '../codec.js';
import type { DecodeError } from '../errors.js';
import type { ActionRequest, Message, MessageHeader, Transaction } from '../model/message.js';
import type { Mid } from '../model/mid.js';
import { MC_REGISTRY, type PackageRegistry } from '../packages/registry.js';
import type { Naming } from './naming.js';
import { printer as p } from './printer.js';
import { readMid } from './read/basics.js';
import { readMessage } from './read/message.js';
import { scanner as s } from './scanner.js';
import { writeActions, writeHeader, writeMessage, writePreparedRequest, writeTransaction } from './write/message.js';

const TRANSACTION_START =
  /^\s*(?:(?:T|Transaction|P|Reply|PN|Pending|SM|Segment)\s*=|(?:K|TransactionResponseAck)\s*\{)/i;

/**
 * The text encoding of H.248.1 annex B. It writes pretty or compact text, and reads any mix of the two. The parser is
 * written by hand and goes by position, because the keywords are not reserved.
 */
export class TextCodec implements Codec {
  constructor(
    readonly encoding: 'text' | 'compact',
    private readonly packages: PackageRegistry,
    private readonly naming?: Naming,
  ) {}

  get lacksGroupNames(): boolean {
    return this.naming?.lacksGroupNames ?? false;
  }

  decode(bytes: Uint8Array): Message {
    s.naming = this.naming;
    s.start(bytes, this.packages);
    return readMessage();
  }

  /** Counts braces, so it works only if those of the broken transaction are balanced. */
  transactionsAfter(bytes: Uint8Array, { offset, readable }: DecodeError): Uint8Array | undefined {
    const text = Buffer.from(bytes).toString('latin1');
    let depth = 0;
    for (const { 0: mark, index } of text.matchAll(/"[^"\r\n]*"|;[^\r\n]*|\\\}|[{}]/g)) {
      depth += mark === '{' ? 1 : mark === '}' ? -1 : 0;
      if (mark !== '}' || depth > 0 || index < offset) continue;
      return readable.header && depth === 0 && TRANSACTION_START.test(text.slice(index + 1))
        ? bytes.subarray(index + 1)
        : undefined;
    }
    return undefined;
  }

  encode(message: Message): Buffer {
    this.start();
    writeMessage(message);
    return copyOf(p.view());
  }

  encodeHeader(header: MessageHeader): Buffer {
    this.start();
    writeHeader(header);
    return copyOf(p.view());
  }

  encodeTransaction(transaction: Transaction): Uint8Array {
    this.start();
    writeTransaction(transaction);
    return LAST_TRANSACTION.copyOf(p.view());
  }

  encodeActions(actions: ActionRequest[]): Buffer {
    this.start();
    writeActions(actions);
    return copyOf(p.view());
  }

  frame(header: Uint8Array, transactions: readonly EncodedTransaction[]): Uint8Array {
    this.start();
    p.octets(header);
    for (const part of transactions) {
      p.endWord();
      if (part instanceof Uint8Array) p.octets(part);
      else writePreparedRequest(part);
    }
    return p.view();
  }

  private start(): void {
    p.start(this.encoding === 'text', this.naming);
  }
}

/** Reads a MID in any of its text forms, or throws a DecodeError. */
export function parseMid(text: string): Mid {
  s.start(Buffer.from(text), MC_REGISTRY);
  const mid = readMid();
  if (!s.isAtEnd()) s.unexpected('the end of the MID');
  return mid;
}
