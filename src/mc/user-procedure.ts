// A procedure that a user writes in JavaScript. These types are public.
import type { ActionReply, ActionRequest } from '../h248/model/message.js';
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

/** `sleep` is in milliseconds. */
export type ProcedureStep = RequestStep | { sleep: number };

/** A generator function. A request's `yield` gives its reply, or undefined after a timeout. */
export type Procedure = (context: ProcedureContext) => Generator<ProcedureStep, void, Reply | undefined>;
