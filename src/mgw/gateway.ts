import type { Codec } from '../h248/codec.js';
import { ErrorCode } from '../h248/error-codes.js';
import type { CommandRequest } from '../h248/model/commands.js';
import { midKey, type Mid } from '../h248/model/mid.js';
import { isRoot } from '../h248/model/termination-id.js';
import type { TransactionLayer } from '../transaction/layer.js';
import type { Endpoint } from '../transaction/receive.js';
import { Requester } from '../transaction/requester.js';
import { Responder, type Executor, type IncomingRequest } from '../transaction/responder.js';
import type { Sender } from '../transaction/route.js';
import { runActions, type CommandOutcome } from '../transaction/run-actions.js';
import type { Fleet } from './fleet.js';
import { sendRegistration } from './registration.js';

/** A primary, its secondaries and a few that they redirect to. Past this the longest known is forgotten. */
const MAX_CONTROLLERS = 8;

/** A gateway has no terminations but ROOT, where it answers the empty audit that checks it is alive. */
function runCommand(command: CommandRequest): CommandOutcome {
  const isLivenessCheck =
    command.kind === 'auditValue' &&
    isRoot(command.termination) &&
    !command.audit.tokens?.length &&
    !command.audit.items?.length;
  return isLivenessCheck
    ? { kind: command.kind, termination: command.termination, descriptors: [] }
    : { code: ErrorCode.notImplemented };
}

/** One emulated media gateway. */
export class Gateway implements Endpoint, Executor {
  readonly layer: TransactionLayer;
  readonly requester: Requester;
  /** The protocol version that the last registration agreed on, if it succeeded. */
  version: number | undefined = undefined;
  /** A storm does not wait for one registration to end before it starts the next. */
  openRegistrations = 0;
  private responders: Map<string, Responder> | undefined = undefined;

  constructor(
    readonly fleet: Fleet,
    /** Its place among the gateways of its thread. */
    readonly index: number,
    readonly sender: Sender,
    lastTransactionId: number,
  ) {
    this.layer = fleet.layer;
    this.requester = new Requester(fleet.layer, lastTransactionId);
  }

  get isRegistered(): boolean {
    return this.version !== undefined;
  }

  /** Boots, and registers with the primary MSC Server. */
  register(plannedAt: number, now: number): void {
    this.openRegistrations++;
    sendRegistration(this, this.fleet.primary, plannedAt, now);
  }

  endRegistration(version: number | undefined, now: number): void {
    this.openRegistrations--;
    this.version = version;
    this.fleet.host.registrationEnded(this, now);
  }

  codecFor(received: Codec): Codec {
    const own = this.fleet.codec;
    return (own.encoding === 'ber') === (received.encoding === 'ber') ? own : received;
  }

  requesterFor(): Requester {
    return this.requester;
  }

  responderFor(peer: Mid): Responder {
    const responders = (this.responders ??= new Map<string, Responder>());
    const key = midKey(peer);
    let responder = responders.get(key);
    if (!responder) {
      if (responders.size === MAX_CONTROLLERS) responders.delete(responders.keys().next().value!);
      responders.set(structuredClone(key), (responder = new Responder(this.layer, this)));
    }
    return responder;
  }

  execute(request: IncomingRequest, now: number): void {
    this.layer.notices.note('request', request.actions[0]?.commands[0]?.kind ?? 'context');
    const isInService = this.isRegistered && this.openRegistrations === 0;
    request.respond(
      isInService ? { actions: runActions(request.actions, runCommand) } : { error: { code: ErrorCode.notRegistered } },
      now,
    );
  }
}
