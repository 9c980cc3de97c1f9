import { NULL_CONTEXT } from '../../h248/model/message.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import type { Answered } from '../step.js';
import type { Answer, RawGateway } from './raw-gateway.js';

/** The ids of one termination in a call. */
export interface CallIds {
  readonly contextId: number;
  readonly termination: TerminationId;
  readonly requestId: number;
  /** The names of the events that the target has armed. */
  readonly events: readonly string[];
  /** The request that gave out the ids, and the gateway that got it. */
  readonly source: { readonly gateway: number; readonly request: Answered };
}

const MAX_KEPT = 16;

export function contextOf({ reply }: Answer): number {
  return reply.actions?.[0]?.contextId ?? NULL_CONTEXT;
}

/** Keeps the ids of a gateway's latest calls, also after they have ended or the gateway has restarted. */
export class CallLog {
  readonly all: CallIds[] = [];

  note(answer: Answer, { model, number }: RawGateway): void {
    const { all } = this;
    const contextId = contextOf(answer);
    for (const { name: termination, events } of model.connections.contexts.get(contextId)?.terminations ?? []) {
      const requestId = events?.requestId ?? 0;
      if (
        all.some((ids) => ids.contextId === contextId && ids.termination === termination && ids.requestId === requestId)
      )
        continue;
      const source = { gateway: number, request: answer.request };
      all.push({ contextId, termination, requestId, events: events?.events.map(({ name }) => name) ?? [], source });
      if (all.length > MAX_KEPT) all.shift();
    }
  }
}
