import { ErrorCode } from '../h248/error-codes.js';
import { firstError } from '../h248/model/first-error.js';
import type { ActionReply, ActionRequest, TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Measurement } from './measurement.js';
import type { RequestListener } from './open-request.js';

export interface Reply {
  readonly actions: ActionReply[];
  /** The first error at any level. */
  readonly error: ErrorDescriptor | undefined;
  /** It has no error, and answers what was asked. */
  readonly isSuccess: boolean;
}

export interface Request {
  readonly procedure: string;
  readonly actions: ActionRequest[];
  /** The errors that a sound peer may give. A refusal is any error but those that tell of overload. */
  readonly expectedErrors?: 'any' | 'refusal' | readonly number[];
  /** What is wrong with a reply that has no error, if anything. */
  readonly fault?: (actions: ActionReply[]) => string | undefined;
}

/** The reply is undefined after a timeout. */
export type Replied = (reply: Reply | undefined, now: number) => void;

const OVERLOAD: readonly number[] = [ErrorCode.serviceUnavailable, ErrorCode.outOfResources, ErrorCode.busy];

function isExpected({ expectedErrors = [] }: Request, { code }: ErrorDescriptor): boolean {
  if (expectedErrors === 'refusal') return !OVERLOAD.includes(code);
  return expectedErrors === 'any' || expectedErrors.includes(code);
}

function mismatch({ procedure, actions }: Request, replies: ActionReply[]): string | undefined {
  const kind = actions[0]?.commands[0]?.kind;
  const answered = replies[0];
  const answeredKind = answered?.commands[0]?.kind;
  return answered && (kind === undefined || kind === answeredKind)
    ? undefined
    : `the reply to ${procedure} is for ${answeredKind ?? 'no command'}`;
}

/** Checks and measures the outcome of one request, and passes it on. */
export class Exchange implements RequestListener {
  constructor(
    private readonly request: Request,
    private readonly measurement: Measurement,
    private readonly done: Replied,
    private readonly wasLinkCut: () => boolean,
  ) {}

  retransmitted(): void {
    this.measurement.retransmitted();
  }

  replied(result: TransactionResult, _version: number, now: number): void {
    const { request, measurement } = this;
    const actions = result.actions ?? [];
    const error = firstError(result);
    const fault = error ? undefined : (mismatch(request, actions) ?? request.fault?.(actions));
    if (fault) measurement.unusable(fault);
    if (error) measurement.rejected(error, now, isExpected(request, error));
    else measurement.answered(now);
    this.done({ actions, error, isSuccess: !error && !fault }, now);
  }

  timedOut(now: number): void {
    this.measurement.timedOut(this.wasLinkCut());
    this.done(undefined, now);
  }
}
