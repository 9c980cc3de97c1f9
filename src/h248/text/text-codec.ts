import { copyOf } from '../buffers.js';
import type { Codec, EncodedTransaction } from '../codec.js';
import type { DecodeError } from '../errors.js';
import type { ActionRequest, Message, MessageHeader, Transaction } from '../model/message.js';
import type { Mid } from '../model/mid.js';
import { MC_REGISTRY, type PackageRegistry } from '../packages/registry.js';
import type { Naming } from './naming.js';
import { Printer } from './printer.js';
import { readMid } from './read/basics.js';
import { readMessage } from './read/message.js';
import { Scanner } from './scanner.js';
import { writeActions, writeHeader, writeMessage, writePreparedRequest, writeTransaction } from './write/message.js';

const TRANSACTION_START =
  /^\s*(?:(?:T|Transaction|P|Reply|PN|Pending|SM|Segment)\s*=|(?:K|TransactionResponseAck)\s*\{)/i;

/** The text encoding of H.248.1 annex B. It writes pretty or compact text, and reads any mix of the two. */
export class TextCodec implements Codec {
  private readonly scanner: Scanner;
  private readonly printer: Printer;

  constructor(
    readonly encoding: 'text' | 'compact',
    packages: PackageRegistry,
    naming?: Naming,
  ) {
    this.scanner = new Scanner(packages);
    this.scanner.naming = naming;
    this.printer = new Printer(encoding === 'text', naming);
  }

  decode(bytes: Uint8Array): Message {
    this.scanner.start(bytes);
    return readMessage(this.scanner);
  }

  /** By counting braces, so only where the broken transaction's own are whole. */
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
    return this.print(writeMessage, message);
  }

  encodeHeader(header: MessageHeader): Buffer {
    return this.print(writeHeader, header);
  }

  encodeTransaction(transaction: Transaction): Buffer {
    return this.print(writeTransaction, transaction);
  }

  encodeActions(actions: ActionRequest[]): Buffer {
    return this.print(writeActions, actions);
  }

  frame(header: Uint8Array, transactions: readonly EncodedTransaction[]): Uint8Array {
    const p = this.printer;
    p.start();
    p.octets(header);
    for (const part of transactions) {
      p.endWord();
      if (part instanceof Uint8Array) p.octets(part);
      else writePreparedRequest(p, part);
    }
    return p.view();
  }

  private print<Part>(write: (printer: Printer, part: Part) => void, part: Part): Buffer {
    this.printer.start();
    write(this.printer, part);
    return copyOf(this.printer.view());
  }
}

/** Reads a MID in any of its text forms, or throws a DecodeError. */
export function parseMid(text: string): Mid {
  const s = new Scanner(MC_REGISTRY);
  s.start(Buffer.from(text));
  const mid = readMid(s);
  if (!s.isAtEnd()) s.unexpected('the end of the MID');
  return mid;
}
