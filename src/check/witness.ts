import { ErrorCode, errorMeaning } from '../h248/error-codes.js';
import { firstError } from '../h248/model/first-error.js';
import type { ActionRequest, TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { ignore } from '../support/ignore.js';
import type { Measurement, Meter } from '../transaction/measurement.js';
import type { NoticeKind, Notices } from '../transaction/notices.js';
import type { IncomingRequest } from '../transaction/responder.js';
import { ipTransportFault } from './ip-transport.js';
import { conclude, emptyRows, isRowName, type Row } from './rows.js';

/** One of the gateway's own requests. */
export interface Attempt {
  readonly procedure: string;
  readonly messages: Row['messages'];
  failure: string | undefined;
}

/** A sound MSC Server can draw these, by asking just as the gateway's state changes or by asking to find out. */
const INNOCENT_ERRORS: number[] = [
  ErrorCode.unknownContext,
  ErrorCode.unknownTermination,
  ErrorCode.noMatch,
  ErrorCode.alreadyInContext,
  ErrorCode.notInContext,
  ErrorCode.serviceUnavailable,
  ErrorCode.notRegistered,
  ErrorCode.outOfResources,
];

function describe({ code, text }: ErrorDescriptor): string {
  return `error ${code} (${errorMeaning(code)})${text ? `: ${text}` : ''}`;
}

function faultIn(procedure: string, actions: ActionRequest[], error: ErrorDescriptor | undefined): string | undefined {
  if (error && !INNOCENT_ERRORS.includes(error.code))
    return `the gateway had to refuse ${procedure} with ${describe(error)}`;
  return procedure === 'prepare-ip-transport' ? ipTransportFault(actions) : undefined;
}

/** Watches all that passes between one gateway and the target, and judges the target's own requests. */
export class Witness implements Meter, Notices {
  readonly rows = emptyRows();
  /** The gateway's requests since this was last emptied. */
  attempts: Attempt[] = [];
  /** Hears of each request from the target. */
  onServed: ((error: ErrorDescriptor | undefined, messages: Row['messages']) => void) | undefined = undefined;
  /** Why the link is not up, if it is not. */
  linkTrouble = '';
  linksLost = 0;
  private lastReceived: Uint8Array = new Uint8Array();
  private lastSent: Uint8Array = new Uint8Array();
  private unsent: Attempt | undefined = undefined;

  sent(bytes: Uint8Array): void {
    this.lastSent = new Uint8Array(bytes);
    this.unsent?.messages.push({ isSent: true, bytes: this.lastSent });
    this.unsent = undefined;
  }

  received(bytes: Uint8Array): void {
    this.lastReceived = new Uint8Array(bytes);
    conclude(this.rows.syntax, undefined, []);
  }

  note(kind: NoticeKind, detail: string): void {
    if (kind === 'undecodable') conclude(this.rows.syntax, detail, [{ isSent: false, bytes: this.lastReceived }]);
  }

  begin(procedure: string): Measurement {
    const attempt: Attempt = (this.unsent = { procedure, messages: [], failure: undefined });
    // The target can provoke any number of them.
    if (this.attempts.length < 100) this.attempts.push(attempt);
    const replied = (failure: string | undefined): void => {
      attempt.failure ??= failure;
      attempt.messages.push({ isSent: false, bytes: this.lastReceived });
    };
    return {
      retransmitted: ignore,
      redirected: ignore,
      unusable: (reason) => (attempt.failure = reason),
      answered: () => replied(undefined),
      rejected: (error, _now, isExpected) =>
        replied(isExpected ? undefined : `the target answered with ${describe(error)}`),
      timedOut: () =>
        (attempt.failure = this.linkTrouble ? `there is no link: ${this.linkTrouble}` : 'the target did not answer'),
    };
  }

  served(procedure: string, { actions }: IncomingRequest, result: TransactionResult): void {
    const error = firstError(result);
    const messages = [
      { isSent: false, bytes: this.lastReceived },
      { isSent: true, bytes: this.lastSent },
    ];
    const isOwnRow = isRowName(procedure) && procedure !== 'notify';
    const row = isOwnRow ? procedure : procedure.startsWith('audit') ? 'audit-state' : 'calls';
    const failure = faultIn(procedure, actions, error);
    // An audit of something else can fail that row, but not pass it.
    if (failure ?? (!error && (isOwnRow || row === 'calls'))) conclude(this.rows[row], failure, messages);
    this.onServed?.(error, messages);
  }
}
