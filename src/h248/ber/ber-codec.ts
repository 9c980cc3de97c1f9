import { copyOf, LAST_TRANSACTION } from '../buffers.js';
import type { Codec, EncodedTransaction } from '../codec.js';
import { DecodeError } from '../errors.js';
import { UINT32 } from '../limits.js';
import type { ActionRequest, Message, MessageHeader, Transaction } from '../model/message.js';
import type { Mid } from '../model/mid.js';
import type { PackageRegistry } from '../packages/registry.js';
import { compileReader } from './compile-reader.js';
import { compileWriter } from './compile-writer.js';
import { mid } from './module/descriptors.js';
import { actionRequest, message, transaction } from './module/message.js';
import { reader as r, type BerScope } from './reader.js';
import { Tag } from './tag.js';
import { writer as w } from './writer.js';

const readMessage = compileReader<Message>(message);
const writeMessage = compileWriter<Message>(message);
const writeTransaction = compileWriter<Transaction>(transaction);
const writeAction = compileWriter<ActionRequest>(actionRequest);
const writeMid = compileWriter<Mid>(mid);

const MEMBER = Tag.context | Tag.constructed;

/** The binary encoding of H.248.1 annex A. It writes definite, shortest lengths and reads any. */
export class BerCodec implements Codec {
  readonly encoding = 'ber';

  constructor(private readonly packages: PackageRegistry) {}

  decode(bytes: Uint8Array): Message {
    r.start(bytes, this.packages);
    if (r.peek(r.size) !== Tag.sequence) r.unexpected('a message', r.size);
    const decoded = readMessage(r.size);
    if (r.at < r.size) r.fail(`${bytes.length - r.at} octets follow the end of the message`);
    return decoded;
  }

  transactionsAfter(bytes: Uint8Array, { readable }: DecodeError): Uint8Array | undefined {
    const enter = (tag: number, scope: BerScope): BerScope => {
      while (r.peek(scope) !== tag && r.peek(scope) !== Tag.end) r.skip(scope);
      r.expect(tag, 'the transactions', scope);
      return r.open(scope);
    };
    try {
      r.start(bytes, this.packages);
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
    w.start(this.packages);
    writeMessage(value);
    return copyOf(w.view());
  }

  encodeHeader(header: MessageHeader): Buffer {
    const end = w.start(this.packages);
    writeMid(header.mid);
    w.wrap(MEMBER + 1, end);
    w.unsigned(Tag.context, header.version, 99);
    return copyOf(w.view());
  }

  encodeTransaction(value: Transaction): Uint8Array {
    w.start(this.packages);
    writeTransaction(value);
    return LAST_TRANSACTION.copyOf(w.view());
  }

  encodeActions(actions: ActionRequest[]): Buffer {
    const end = w.start(this.packages);
    for (let index = actions.length; index-- > 0;) writeAction(actions[index]!);
    w.wrap(MEMBER + 1, end);
    return copyOf(w.view());
  }

  frame(header: Uint8Array, transactions: readonly EncodedTransaction[]): Uint8Array {
    const end = w.start(this.packages);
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
