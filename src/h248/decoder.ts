import { fill, INPUT } from './buffers.js';
import { ErrorCode } from './error-codes.js';
import { DecodeError, type BrokenRequest, type Readable } from './errors.js';
import { MAX_EMBEDDING, MAX_MESSAGE_BYTES, MAX_VERSION, MIN_VERSION } from './limits.js';
import type { ActionRequest, Message, Transaction } from './model/message.js';
import { MC_REGISTRY, type PackageRegistry } from './packages/registry.js';
import { wordAt } from './words.js';

interface OpenTransaction {
  kind?: Transaction['kind'];
  id?: number;
  actions?: unknown[];
}

interface OpenAction {
  contextId?: number;
  commands?: unknown[];
}

/**
 * Tracks a decoder's position in the message, so that a fault gets the error code of its level and keeps what was
 * readable. A decoder announces each part before filling it in, and adds it to its parent once it is whole.
 */
class Progress {
  private message: Partial<Message> | undefined = undefined;
  private transaction: OpenTransaction | undefined = undefined;
  private action: OpenAction | undefined = undefined;
  private commandsBegun = 0;

  beginMessage(message: Partial<Message>): void {
    this.message = message;
  }

  beginTransaction(transaction: OpenTransaction): void {
    this.transaction = transaction;
    this.action = undefined;
  }

  beginAction(action: OpenAction): void {
    this.action = action;
    this.commandsBegun = 0;
  }

  beginCommand(): void {
    this.commandsBegun++;
  }

  /** `code` overrides the error code of the level. */
  errorAt(offset: number, reason: string, code?: number): DecodeError {
    const { version, mid, error, transactions } = this.message ?? {};
    const readable: Readable = { transactions: transactions ?? [], inResponse: error !== undefined };
    if (version === undefined || mid === undefined || transactions === undefined) {
      return new DecodeError(code ?? ErrorCode.messageSyntax, offset, reason, readable);
    }
    readable.header = { version, mid };
    const transaction = this.transaction === transactions.at(-1) ? undefined : this.transaction;
    const action = transaction && this.action !== transaction.actions?.at(-1) ? this.action : undefined;
    const level = code ?? this.levelCode(action);
    if (transaction?.kind !== undefined && transaction.kind !== 'request') readable.inResponse = true;
    else readable.request = brokenRequest(transaction ?? {}, action, level);
    return new DecodeError(level, offset, reason, readable);
  }

  private levelCode(action: OpenAction | undefined): number {
    if (!action) return ErrorCode.transactionSyntax;
    return this.commandsBegun > (action.commands?.length ?? 0) ? ErrorCode.commandSyntax : ErrorCode.actionSyntax;
  }
}

function brokenRequest(transaction: OpenTransaction, action: OpenAction | undefined, code: number): BrokenRequest {
  const id = transaction.id ?? 0;
  const actions = (transaction.actions ?? []) as ActionRequest[];
  if (action?.commands?.length) return { id, actions: [...actions, action as ActionRequest], errorAt: 'lastAction' };
  if (action) return { id, actions, errorAt: { contextId: action.contextId ?? 0 } };
  if (code === ErrorCode.transactionSyntax && actions.length > 0) return { id, actions, errorAt: 'lastAction' };
  return { id, actions: [], errorAt: 'transaction' };
}

/** The base of the BER reader and the text scanner. It has the position, the limits and the error reporting. */
export abstract class Decoder {
  packages: PackageRegistry = MC_REGISTRY;
  size = 0;
  at = 0;
  progress = new Progress();
  private embedding = 0;

  start(bytes: Uint8Array, packages: PackageRegistry): void {
    if (bytes.length > MAX_MESSAGE_BYTES) {
      const reason = `the message has ${bytes.length} bytes and the limit is ${MAX_MESSAGE_BYTES}`;
      throw new DecodeError(ErrorCode.messageSyntax, MAX_MESSAGE_BYTES, reason);
    }
    fill(INPUT, bytes);
    INPUT[bytes.length] = 0;
    // Progress is new for each message, because storing young objects in an old one costs V8 a write barrier.
    this.progress = new Progress();
    this.packages = packages;
    this.size = bytes.length;
    this.at = this.embedding = 0;
  }

  fail(reason: string, offset: number = this.at, code?: number): never {
    throw this.progress.errorAt(Math.min(offset, this.size), reason, code);
  }

  slice(start: number, end: number): string {
    return wordAt(start, Math.min(end, this.size));
  }

  checkVersion(version: number, offset: number): number {
    if (version >= MIN_VERSION && version <= MAX_VERSION) return version;
    return this.fail(`protocol version ${version} is not supported`, offset, ErrorCode.versionNotSupported);
  }

  enterEmbedded(): void {
    if (++this.embedding > MAX_EMBEDDING) this.fail(`events are embedded more than ${MAX_EMBEDDING} deep`);
  }

  leaveEmbedded(): void {
    this.embedding--;
  }
}
