import { copyOf } from '../buffers.js';
import type { Codec, EncodedTransaction } from '../codec.js';
import type { ActionRequest, Message, MessageHeader, Transaction } from '../model/message.js';
import type { Mid } from '../model/mid.js';
import { MC_REGISTRY, type PackageRegistry } from '../packages/registry.js';
import { Printer } from './printer.js';
import { readMid } from './read/basics.js';
import { readMessage } from './read/message.js';
import { Scanner } from './scanner.js';
import { writeActions, writeHeader, writeMessage, writePreparedRequest, writeTransaction } from './write/message.js';

/** The text encoding of H.248.1 annex B. It writes pretty or compact text, and reads any mix of the two. */
export class TextCodec implements Codec {
  private readonly scanner: Scanner;
  private readonly printer: Printer;

  constructor(
    readonly encoding: 'text' | 'compact',
    packages: PackageRegistry,
  ) {
    this.scanner = new Scanner(packages);
    this.printer = new Printer(encoding === 'text');
  }

  decode(bytes: Uint8Array): Message {
    this.scanner.start(bytes);
    return readMessage(this.scanner);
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
