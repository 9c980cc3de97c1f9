import { copyOf } from '../../h248/buffers.js';
import type { ActionRequest, TransactionReply, TransactionRequest } from '../../h248/model/message.js';
import type { Mid } from '../../h248/model/mid.js';
import { procedureOf } from '../../mc/procedure-names.js';
import { mscProcedureOf, serviceChangeOn, servicesOf } from '../../mc/service-changes.js';
import { executeActions } from '../../mgw/commands/execute.js';
import type { Aftermath } from '../../mgw/commands/scope.js';
import type { Fleet } from '../../mgw/fleet.js';
import { Gateway } from '../../mgw/gateway.js';
import type { Equipment } from '../../mgw/settings.js';
import type { Replied, Request } from '../../transaction/exchange.js';
import type { Answered } from '../step.js';

/** The right reply to a request of the target's. */
export interface Answer {
  readonly request: Answered;
  readonly reply: TransactionReply;
  readonly version: number;
  /** The target has sent this request before. */
  readonly isRepeat: boolean;
}

const REMEMBERED_ANSWERS = 32;
const NO_LINK = { send: (): void => undefined };
const NOWHERE = { ip: '0.0.0.0', port: 0 };

/** An emulated gateway that only thinks: it keeps terminations and contexts, and says what a sound one would send. */
export class GatewayModel extends Gateway {
  private readonly answers = new Map<number, Answer>();

  constructor(
    fleet: Fleet,
    mid: Mid,
    equipment: Equipment,
    private readonly prompt: (actions: ActionRequest[]) => void,
  ) {
    super(fleet, 0, mid, NO_LINK, 0, equipment);
    this.control.isRegistered = true;
  }

  override request({ actions }: Request, now: number, done: Replied): void {
    this.prompt(actions);
    done(undefined, now);
  }

  /** What the request sets off comes after `deliver`. */
  answer(
    { id, actions }: TransactionRequest,
    version: number,
    bytes: Uint8Array,
    now: number,
    deliver: (answer: Answer) => void,
  ): void {
    const procedure = procedureOf(actions, mscProcedureOf);
    const known = this.answers.get(id);
    if (known?.request.procedure === procedure) return deliver({ ...known, isRepeat: true });
    const aftermath: Aftermath = { effects: [], isWithReply: false };
    const replies = executeActions(this, actions, { midKey: '', peer: NOWHERE, receivedAt: now }, aftermath, now);
    const request = { id, procedure, at: now, bytes: copyOf(bytes) };
    const answer: Answer = { request, reply: { kind: 'reply', id, actions: replies }, version, isRepeat: false };
    if (this.answers.size === REMEMBERED_ANSWERS) this.answers.delete(this.answers.keys().next().value!);
    this.answers.set(id, answer);
    deliver(answer);
    // It follows no ServiceChange to another MSC Server: only the target is fuzzed.
    if (!actions.some(({ commands }) => commands.some(({ kind }) => kind === 'serviceChange')))
      for (const effect of aftermath.effects) effect();
    else if (procedure === 'ordered-re-register') this.prompt(this.reregistration());
  }

  private reregistration(): ActionRequest[] {
    const { root, settings } = this.fleet;
    const { version, profile } = this.equipment;
    return serviceChangeOn(root, { ...servicesOf('re-register', settings.reasons), version, profile });
  }
}
