import { copyOf } from '../buffers.js';
import type { Codec, EncodedTransaction } from '../codec.js';
import { DecodeError } from '../errors.js';
import { UINT32 } from '../limits.js';
import type { ActionRequest, Message, MessageHeader, Transaction } from '../model/message.js';
import type { Mid } from '../model/mid.js';
import type { PackageRegistry } from '../packages/registry.js';
import { compileReader } from './compile-reader.js';
import { compileWriter } from './compile-writer.js';
import { mid } from './module/common.js';
import { actionRequest, message, transaction } from './module/message.js';
import { BerReader, type Scope } from './reader.js';
import { BerWriter } from './writer.js';
import { Tag } from './tag.js';

const readMessage = compileReader<Message>(message);
const writeMessage = compileWriter<Message>(message);
const writeTransaction = compileWriter<Transaction>(transaction);
const writeAction = compileWriter<ActionRequest>(actionRequest);
const writeMid = compileWriter<Mid>(mid);

const MEMBER = Tag.context | Tag.constructed;

/** The binary encoding of H.248.1 annex A. It writes definite, shortest lengths and reads any. */
export class BerCodec implements Codec {
  readonly encoding = 'ber';
  private readonly reader: BerReader;
  private readonly writer: BerWriter;

  constructor(packages: PackageRegistry) {
    this.reader = new BerReader(packages);
    this.writer = new BerWriter(packages);
  }

  decode(bytes: Uint8Array): Message {
    const r = this.reader;
    r.start(bytes);
    if (r.peek(r.size) !== Tag.sequence) {
      r.progress.beginMessage({});
      r.unexpected('a message', r.size);
    }
    const decoded = readMessage(r, r.size);
    if (r.at < r.size) r.fail(`${bytes.length - r.at} octets follow the end of the message`);
    return decoded;
  }

  transactionsAfter(bytes: Uint8Array, { readable }: DecodeError): Uint8Array | undefined {
    const r = this.reader;
    const enter = (tag: number, scope: Scope): Scope => {
      while (r.peek(scope) !== tag && r.peek(scope) !== Tag.end) r.skip(scope);
      r.expect(tag, 'the transactions', scope);
      return r.open(scope);
    };
    try {
      r.start(bytes);
      // MegacoMessage, mess, messageBody, transactions
      const list = [Tag.sequence, Tag.context + 1, Tag.context + 2, Tag.context + 1].reduce(
        (scope, tag) => enter(tag, scope),
        bytes.length,
      );
      for (let index = 0; index <= readable.transactions.length && r.peek(list) !== Tag.end; index++) r.skip(list);
      const start = r.at;
      while (r.peek(list) !== Tag.end) r.skip(list);
      return r.at > start ? bytes.subarray(start, r.at) : undefined;
    } catch (error) {
      if (error instanceof DecodeError) return undefined;
      throw error;
    }
  }

  encode(value: Message): Buffer {
    this.writer.start();
    writeMessage(this.writer, value);
    return copyOf(this.writer.view());
  }

  encodeHeader(header: MessageHeader): Buffer {
    const w = this.writer;
    const end = w.start();
    writeMid(w, header.mid);
    w.wrap(MEMBER + 1, end);
    w.unsigned(Tag.context, header.version, 99);
    return copyOf(w.view());
  }

  encodeTransaction(value: Transaction): Buffer {
    this.writer.start();
    writeTransaction(this.writer, value);
    return copyOf(this.writer.view());
  }

  encodeActions(actions: ActionRequest[]): Buffer {
    const w = this.writer;
    const end = w.start();
    for (const action of actions.toReversed()) writeAction(w, action);
    w.wrap(MEMBER + 1, end);
    return copyOf(w.view());
  }

  frame(header: Uint8Array, transactions: readonly EncodedTransaction[]): Uint8Array {
    const w = this.writer;
    const end = w.start();
    for (let index = transactions.length; index-- > 0;) {
      const part = transactions[index]!;
      if (part instanceof Uint8Array) {
        w.octets(part);
      } else {
        const requestEnd = w.at;
        w.octets(part.actions);
        w.unsigned(Tag.context, part.id, UINT32);
        w.wrap(MEMBER, requestEnd);
      }
    }
    w.wrap(MEMBER + 1, end); // transactions
    w.wrap(MEMBER + 2, end); // messageBody
    w.octets(header);
    w.wrap(MEMBER + 1, end); // mess
    w.wrap(Tag.sequence | Tag.constructed, end);
    return w.view();
  }
}
