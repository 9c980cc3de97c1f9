// A procedure that a user writes in JavaScript. These types are public.
import type { CommandKind } from '../h248/model/commands.js';
import type { ActionReply, ActionRequest, TransactionResult } from '../h248/model/message.js';
import type { Expectation, Reply } from '../transaction/exchange.js';
import type { BuiltIns } from './template.js';

/** The variables that a template has, and repeatable random numbers from 0 up to 1. */
export type ProcedureContext = BuiltIns & { random: () => number };

export interface RequestStep {
  /** The actions as text, like `Context = - { Notify = ROOT { ... } }`, or in the message model. */
  actions: string | ActionRequest[];
  /** With a name, the request is reported separately, as `<procedure>/<name>`. */
  name?: string;
  /** The reply must have one of these error codes. List `'success'` too if it may have none. */
  expect?: Expectation;
  /** Says what is wrong with a reply that has no error. The reply then counts as unusable. */
  check?: (actions: ActionReply[]) => string | undefined;
}

/** An error code, the reply's actions as text or in the message model, or undefined for the usual answer. */
export type ChosenAnswer = number | string | ActionReply[] | undefined;

/** Waits for a request from the target. With `actions` too, it sends those once it is listening, and waits for both. */
export interface ReceiveStep extends Partial<RequestStep> {
  /** A command that the request must have, like `'subtract'`, or a test of its actions. */
  receive: CommandKind | ((request: ActionRequest[]) => boolean);
  /** How many milliseconds to wait. The default is 5,000. */
  within?: number;
  /** The run does not fail if no such request comes. */
  optional?: boolean;
  /** Says what is wrong with the request. The run then fails by the rule `wrong-request`. */
  assert?: (request: ActionRequest[]) => string | undefined;
  answer?: ChosenAnswer | ((request: ActionRequest[]) => ChosenAnswer);
}

/** `sleep` is in milliseconds. */
export type ProcedureStep = RequestStep | ReceiveStep | { sleep: number };

/** The reply of a step. After `receive` it is our own, and `request` is what the target asked. */
export type StepResult = Reply & { request?: ActionRequest[] };

/** A generator function. A `yield` gives the step's result, or undefined after a timeout. */
export type Procedure = (context: ProcedureContext) => Generator<ProcedureStep, void, StepResult | undefined>;

/** A procedure that is waiting for a request, as the node that serves requests sees it. */
export interface Waiter {
  matches(request: ActionRequest[]): boolean;
  /** Returns undefined to have the request executed as usual. */
  answer(request: ActionRequest[]): TransactionResult | undefined;
  /** Is called once the reply has been sent. */
  answered(request: ActionRequest[], result: TransactionResult, now: number): void;
}

/** Removes and returns the waiter that has waited longest for such a request. */
export function takeWaiter(waiters: Set<Waiter>, request: ActionRequest[]): Waiter | undefined {
  for (const waiter of waiters) if (waiter.matches(request) && waiters.delete(waiter)) return waiter;
  return undefined;
}
