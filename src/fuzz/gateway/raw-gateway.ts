import { copyOf } from '../../h248/buffers.js';
import type { Codec } from '../../h248/codec.js';
import { encodingOf } from '../../h248/codecs.js';
import { DecodeError, EncodeError } from '../../h248/errors.js';
import type {
  ActionRequest,
  Message,
  Transaction,
  TransactionReply,
  TransactionRequest,
} from '../../h248/model/message.js';
import type { Mid } from '../../h248/model/mid.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import { procedureOf } from '../../mc/procedure-names.js';
import type { FuzzProcedure } from '../../mc/procedures.js';
import { mscProcedureOf, serviceChangeOn, servicesOf } from '../../mc/service-changes.js';
import { executeActions } from '../../mgw/commands/execute.js';
import type { AfterReply } from '../../mgw/commands/scope.js';
import type { Fleet } from '../../mgw/fleet.js';
import { Gateway, type GatewayHost } from '../../mgw/gateway.js';
import { introductionOf, type Equipment } from '../../mgw/settings.js';
import type { LinkEnd } from '../../net/links/link-end.js';
import type { Address } from '../../support/address.js';
import type { Replied, Request } from '../../transaction/exchange.js';
import { Sender, type LinkEvent } from '../../transaction/route.js';
import { FUZZ_REQUESTS, isConstant, startsCall } from '../procedures.js';
import type { Act, Answered } from '../step.js';

/** The correct reply to a request from the target. */
export interface Answer {
  readonly request: Answered;
  readonly reply: TransactionReply;
  readonly version: number;
  readonly isRepeat: boolean;
}

const REMEMBERED_ANSWERS = 32;
const NO_LINK = { send: (): void => undefined };
const NOWHERE = { ip: '0.0.0.0', port: 0 };

/** Tracks a gateway's state and builds correct replies. It sends nothing. */
class GatewayModel extends Gateway {
  private readonly answers = new Map<number, Answer>();
  /** These are kept apart, or the audits after each boot would push them out before the target repeats them. */
  private readonly addAnswers = new Map<number, Answer>();

  constructor(
    fleet: Fleet<GatewayHost>,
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

  /** Effects of the request, such as a Notify, follow `deliver`. */
  answer(
    { id, actions }: TransactionRequest,
    version: number,
    bytes: Uint8Array,
    now: number,
    deliver: (answer: Answer) => void,
  ): void {
    const procedure = procedureOf(actions, mscProcedureOf);
    const answers = startsCall(procedure) ? this.addAnswers : this.answers;
    const known = answers.get(id);
    if (known?.request.procedure === procedure) return deliver({ ...known, isRepeat: true });
    const after: AfterReply = { effects: [], isWithReply: false, work: 0 };
    const replies = executeActions(this, actions, { midKey: '', peer: NOWHERE, receivedAt: now }, after, now);
    const request = { id, procedure, at: now, bytes: copyOf(bytes) };
    const answer: Answer = { request, reply: { kind: 'reply', id, actions: replies }, version, isRepeat: false };
    if (answers.size === REMEMBERED_ANSWERS) answers.delete(answers.keys().next().value!);
    answers.set(id, answer);
    deliver(answer);
    // The model never moves to another MSC Server, since only the target is fuzzed.
    if (!actions.some(({ commands }) => commands.some(({ kind }) => kind === 'serviceChange')))
      for (const effect of after.effects) effect();
    else if (procedure === 'ordered-re-register') this.prompt(this.reregistration());
  }

  private reregistration(): ActionRequest[] {
    const { root, settings } = this.fleet;
    return serviceChangeOn(root, { ...servicesOf('re-register', settings.reasons), ...introductionOf(this.equipment) });
  }
}

export type Wire = Pick<LinkEnd, 'local' | 'send' | 'sendRaw' | 'frame' | 'drop' | 'isUp' | 'close'>;

/** Receives what the target sends to one gateway. The bytes are valid only during the call. */
export interface RawListener {
  replied(reply: TransactionReply, bytes: Uint8Array, now: number): void;
  /** The target sent a message-level error. */
  refused?(error: ErrorDescriptor, bytes: Uint8Array): void;
  undecodable?(fault: DecodeError, bytes: Uint8Array): void;
  /** The target sent a request. The listener must send the answer. */
  asked(answer: Answer): void;
  /** The model wants to send a request, such as a Notify that a bearer is up. */
  prompted(actions: ActionRequest[]): void;
  linkChanged?(event: LinkEvent): void;
}

export interface Network {
  readonly fleet: Fleet<GatewayHost>;
  readonly target: Address;
  heard(isReply: boolean, now: number): void;
}

export const CONNECT_WITHIN_MS = 1000;
/** After this long, a cold boot or its reply has been lost. */
const BOOTS_WITHIN_MS = 1000;

/** A link, a MID and a model of a gateway. It has no transaction layer, so bytes go out exactly as given. */
export class RawGateway {
  listener: RawListener | undefined = undefined;
  readonly model: GatewayModel;
  readonly codec: Codec;
  sender: Sender;
  /** The MID in the target's first message. */
  targetMid: Mid | undefined = undefined;
  /** Until the peer has confirmed an orderly close, the system refuses a new connection from the same port. */
  private isClosing = false;
  /** The id of a cold boot that has no reply yet, and when it was sent. */
  private boot: { readonly id: number; readonly at: number } | undefined = undefined;
  private readonly lostCalls = new WeakSet<Answered>();
  private readonly encoded = new Map<FuzzProcedure, Uint8Array>();

  constructor(
    private readonly network: Network,
    readonly number: number,
    readonly mid: Mid,
    readonly wire: Wire,
    equipment: Equipment,
  ) {
    this.codec = network.fleet.codec;
    this.sender = new Sender(mid, wire);
    this.model = new GatewayModel(network.fleet, mid, equipment, (actions) => this.listener?.prompted(actions));
  }

  get isUp(): boolean {
    return this.wire.isUp(this.network.target);
  }

  useMid(mid: Mid): void {
    if (mid !== this.sender.mid) this.sender = new Sender(mid, this.wire);
  }

  /**
   * A call that crosses the cold boot with this id on the wire is lost, as in a real gateway. No replay could repeat
   * the race.
   */
  boots(id: number, at: number): void {
    this.boot = { id, at };
  }

  actionsOf(procedure: FuzzProcedure, now: number): Uint8Array | ActionRequest[] {
    const { model, encoded } = this;
    const actions = encoded.get(procedure) ?? FUZZ_REQUESTS[procedure](model, now);
    if (!Array.isArray(actions) || !isConstant(procedure, model)) return actions;
    const bytes = this.codec.encodeActions(actions);
    encoded.set(procedure, bytes);
    return bytes;
  }

  request(id: number, actions: Uint8Array | ActionRequest[], version: number): Uint8Array {
    if (Array.isArray(actions)) return this.message([{ kind: 'request', id, actions }], version);
    return copyOf(this.codec.frame(this.sender.header(this.codec, version), [{ id, actions }]));
  }

  /** Returns an empty message if it cannot be encoded, as when it repeats a name that the target chose. */
  message(transactions: Transaction[], version: number): Uint8Array {
    try {
      return this.codec.encode({ version, mid: this.sender.mid, transactions });
    } catch (error) {
      if (error instanceof EncodeError) return new Uint8Array(0);
      throw error;
    }
  }

  frame(message: Uint8Array): Uint8Array {
    return this.wire.frame(message, this.network.target);
  }

  send(bytes: Uint8Array): void {
    if (bytes.length > 0) this.wire.send(bytes, this.network.target);
  }

  perform({ kind, bytes }: Act): void {
    if (kind === 'message') this.wire.send(bytes, this.network.target);
    else if (kind === 'raw') this.wire.sendRaw(bytes, this.network.target);
    else {
      this.isClosing = kind === 'close';
      this.wire.drop(this.isClosing ? 'orderly' : 'abort');
    }
  }

  linkChanged(event: LinkEvent): void {
    const isTooEarly = this.isClosing && event.kind === 'refused';
    this.isClosing = isTooEarly;
    // Dropping the link lets the next message connect at once, with no back-off.
    if (event.kind !== 'up' && !isTooEarly) this.wire.drop('abort');
    this.listener?.linkChanged?.(event);
  }

  receive(bytes: Uint8Array, _from: Address, now: number): void {
    const message = this.decode(bytes);
    let isReply = false;
    this.targetMid ??= message && structuredClone(message.mid);
    if (message?.error) this.listener?.refused?.(message.error, bytes);
    for (const transaction of message?.transactions ?? []) {
      if (transaction.kind === 'request') this.serve(transaction, message!, bytes, now);
      if (transaction.kind !== 'reply') continue;
      isReply = true;
      if (transaction.id === this.boot?.id) this.boot = undefined;
      if (transaction.immAckRequired)
        this.send(this.message([{ kind: 'ack', ranges: [{ first: transaction.id }] }], message!.version));
      this.listener?.replied(transaction, bytes, now);
    }
    this.network.heard(isReply, now);
  }

  private decode(bytes: Uint8Array): Message | undefined {
    try {
      return this.network.fleet.layer.codecs[encodingOf(bytes)].decode(bytes);
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      this.listener?.undecodable?.(error, bytes);
      return undefined;
    }
  }

  private serve(request: TransactionRequest, { version }: Message, bytes: Uint8Array, now: number): void {
    const { boot, lostCalls } = this;
    this.model.answer(request, version, bytes, now, (answer) => {
      const isCrossing = boot !== undefined && now - boot.at < BOOTS_WITHIN_MS && startsCall(answer.request.procedure);
      if (isCrossing) lostCalls.add(answer.request);
      else if (!lostCalls.has(answer.request)) this.listener?.asked(answer);
    });
  }
}
