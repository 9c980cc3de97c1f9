import { append } from '../../h248/append.js';
import { ErrorCode } from '../../h248/error-codes.js';
import type { CommandReply, CommandRequest } from '../../h248/model/commands.js';
import {
  ALL_CONTEXTS,
  CHOOSE_CONTEXT,
  isSpecificContext,
  NULL_CONTEXT,
  type ActionReply,
} from '../../h248/model/message.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import { circuitId } from '../../h248/termination-names.js';
import { coversForm, isWildcard, pcmOf, type Target } from '../../mc/terminations.js';
import { maskOf, pcmsOf, timeslotsIn } from '../../mc/trunks.js';
import { BYTES_PER_WORK, FREE_WORK } from '../../transaction/limits.js';
import type { ServiceOwner, ServiceState } from '../state/service-state.js';
import type { Context, Termination } from '../state/termination.js';
import { refuse, refuseIf } from './refusal.js';

/** The parts of a gateway that commands act on. */
export interface CommandedGateway extends ServiceOwner {
  readonly service: ServiceState;
}

/** The failure that ended a transaction. */
export interface FailedCommand {
  readonly error: ErrorDescriptor;
  /** The id is CHOOSE if the action failed before it had made a context. */
  readonly contextId: number;
  /** This is undefined if the failed action had no command. */
  readonly command: CommandRequest | undefined;
}

/** The work that a transaction leaves for after its reply has been sent. */
export interface AfterReply {
  effects: (() => void)[];
  /** The requests that the effects send must go in the same message as the reply. */
  isWithReply: boolean;
  failed?: FailedCommand;
  /** The work that the transaction has done, in the units of `limits.work`. */
  work: number;
}

const ORDINARY_BYTES = 4000;

function isMatch(target: Target, { id, type }: Termination): boolean {
  if (target.kind === 'group') return type === 'tdm' && pcmOf(id) === target.pcm;
  return target.kind === 'all' || ((target.kind === 'allCircuits') === (type === 'tdm') && coversForm(target, id));
}

const placeOf = (termination: Termination): number => termination.context!.terminations.indexOf(termination);

/** One action while it runs: the context that it is in, and its replies. Context ALL gives a reply for each context. */
export class Scope {
  replies: ActionReply[] = [];
  private byContext: Map<number, ActionReply> | undefined = undefined;

  constructor(
    readonly gateway: CommandedGateway,
    /** The id is CHOOSE until the first Add has made the context. */
    public contextId: number,
    readonly after: AfterReply,
    readonly now: number,
  ) {}

  /** The one context that the action names. */
  get context(): Context {
    const { contextId } = this;
    if (!isSpecificContext(contextId)) refuse(ErrorCode.illegalAction, 'this needs one context');
    return this.gateway.connections.contexts.get(contextId) ?? refuse(ErrorCode.unknownContext);
  }

  replyFor(contextId: number = this.contextId): ActionReply {
    const id = contextId === CHOOSE_CONTEXT ? NULL_CONTEXT : contextId;
    let reply =
      this.replies.length > 0 && this.replies[0]!.contextId === id ? this.replies[0] : this.byContext?.get(id);
    if (reply) return reply;
    this.replies = append(this.replies, (reply = { contextId: id, commands: [] }));
    if (this.replies.length > 1) (this.byContext ??= new Map()).set(id, reply);
    return reply;
  }

  answer(command: CommandReply, contextId?: number): void {
    const reply = this.replyFor(contextId);
    reply.commands = append(reply.commands, command);
  }

  afterReply(effect: () => void): void {
    this.after.effects = append(this.after.effects, effect);
  }

  /** Refuses the command unless the gateway may keep this many more bytes. */
  checkMemory(bytes: number, what: string): void {
    refuseIf(this.gateway.layer.limits.checkMemory(this.gateway.connections.account, bytes, what));
  }

  /** Counts work that is about to be done, and refuses the command if it is too much. */
  spend(work: number, what: string): void {
    const { gateway, after } = this;
    if (after.work + work > FREE_WORK)
      refuseIf(gateway.layer.limits.spend(gateway.connections.account, work, what, this.now));
    after.work += work;
  }

  /** An audit may copy all that its terminations hold into the reply. Ordinary descriptors count as nothing extra. */
  spendOnAudit(terminations: Termination[]): void {
    let work = 0;
    for (const { bytes } of terminations) if (bytes > ORDINARY_BYTES) work += bytes / BYTES_PER_WORK;
    this.spend(work, 'an audit');
  }

  /** Finds the one termination that a target names, in whichever context it is. */
  existing(target: Target): Termination {
    const { connections, equipment } = this.gateway;
    if (target.kind === 'circuit' && maskOf(equipment.trunks, target.pcm, target.timeslot))
      return connections.circuit(target.id);
    if (target.kind === 'ephemeral')
      return connections.terminations.get(target.id) ?? refuse(ErrorCode.unknownTermination);
    return refuse(
      target.kind === 'circuit' || target.kind === 'unknown' ? ErrorCode.unknownTermination : ErrorCode.badIdentifier,
    );
  }

  /** Finds the terminations that a target names in the action's context, and refuses if there is none. */
  matching(target: Target): Termination[] {
    const found = this.anyMatching(target);
    return found.length > 0 ? found : refuse(ErrorCode.noMatch);
  }

  /** Works like `matching`, but a wildcard may match nothing. */
  anyMatching(target: Target): Termination[] {
    const { contextId } = this;
    if (target.kind === 'root')
      return contextId === NULL_CONTEXT ? [this.gateway.connections.root] : refuse(ErrorCode.badIdentifier);
    if (isWildcard(target)) return contextId === NULL_CONTEXT ? this.idleCircuits(target) : this.inContexts(target);
    const context = contextId === NULL_CONTEXT || contextId === ALL_CONTEXTS ? undefined : this.context;
    const termination = this.existing(target);
    const isThere = contextId === ALL_CONTEXTS ? termination.context !== undefined : termination.context === context;
    return isThere ? [termination] : refuse(ErrorCode.notInContext);
  }

  /** The timeslots of a group that are in no context. */
  idleTimeslots(pcm: number): number {
    const { connections, equipment } = this.gateway;
    return maskOf(equipment.trunks, pcm) & ~connections.busyTimeslots(pcm);
  }

  /** Lists the groups that a wildcard wider than one group covers. */
  groupsOf(target: Target): number[] {
    const { trunks } = this.gateway.equipment;
    this.spend(trunks.count, 'a wildcard');
    return pcmsOf(trunks).filter((pcm) => coversForm(target, circuitId(pcm, 0)));
  }

  private inContexts(target: Target): Termination[] {
    if (this.contextId !== ALL_CONTEXTS) return this.context.terminations.filter((each) => isMatch(target, each));
    const { connections } = this.gateway;
    if (target.kind === 'group') {
      const busy = timeslotsIn(connections.busyTimeslots(target.pcm));
      this.spend(busy.length, 'a wildcard');
      const circuits = busy.map((timeslot) => connections.circuit(circuitId(target.pcm, timeslot)));
      return circuits.sort((a, b) => a.context!.id - b.context!.id || placeOf(a) - placeOf(b));
    }
    this.spend(connections.terminations.size, 'a wildcard');
    const found: Termination[] = [];
    for (const { terminations } of connections.contexts.values())
      for (const each of terminations) if (isMatch(target, each)) found.push(each);
    return found;
  }

  private idleCircuits(target: Target): Termination[] {
    const { connections, fleet } = this.gateway;
    if (target.kind !== 'group' && fleet.settings.mcOnly)
      refuse(ErrorCode.badIdentifier, 'ALL must name one TDM group');
    const idleIn = (pcm: number): Termination[] =>
      timeslotsIn(this.idleTimeslots(pcm)).map((timeslot) => connections.circuit(circuitId(pcm, timeslot)));
    const groups = target.kind === 'group' ? 1 : this.gateway.equipment.trunks.count;
    if (target.kind !== 'allEphemeral') this.spend(31 * groups, 'a wildcard');
    if (target.kind === 'group') return idleIn(target.pcm);
    return target.kind === 'allEphemeral' ? [] : this.groupsOf(target).flatMap(idleIn);
  }
}
