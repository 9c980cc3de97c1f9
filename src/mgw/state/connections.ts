import { append } from '../../h248/append.js';
import { ErrorCode } from '../../h248/error-codes.js';
import { CHOOSE_CONTEXT, type Topology } from '../../h248/model/message.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import { EPHEMERAL, NUMBER_MASK, ROOT_ID } from '../../h248/termination-names.js';
import { EPHEMERALS_PER_FORM } from '../../h248/text/naming.js';
import { pcmOf } from '../../mc/terminations.js';
import { compactedMap, entryOf } from '../../support/maps.js';
import { Account, heapBytesOf } from '../../transaction/limits.js';
import type { TerminationType } from '../capabilities.js';
import type { Fleet, FleetHost } from '../fleet.js';
import type { Realm } from '../settings.js';
import { Context, Termination } from './termination.js';

/** How a context ends: the MSC Server subtracts or moves its last termination, or the gateway drops it. */
export type ContextEnd = 'subtracted' | 'moved' | 'dropped';

interface ConnectionOwner {
  readonly index: number;
  readonly fleet: Fleet<FleetHost & { observer?: ContextObserver }>;
}

export interface ContextObserver {
  /** A termination has joined a context. The first one opens it. */
  joined(context: Context, now: number, gateway: ConnectionOwner, termination: Termination): void;
  contextEnded(gateway: ConnectionOwner, context: Context, end: ContextEnd): void;
}

/** Hands out the ports of one realm in rotation, so that a port is not used again at once. */
class PortPool {
  private next = 0;
  private taken = new Map<number, true>();

  constructor(private readonly realm: Realm) {}

  take(): number | undefined {
    const { firstPort, ports } = this.realm;
    while (this.taken.size < ports) {
      const port = firstPort + 2 * this.next;
      this.next = (this.next + 1) % ports;
      if (this.taken.has(port)) continue;
      this.taken.set(port, true);
      return port;
    }
    return undefined;
  }

  give(port: number): void {
    this.taken.delete(port);
    this.taken = compactedMap(this.taken);
  }
}

function topologyWithout(name: string, triples: Topology[]): Topology[] {
  return triples.filter(({ from, to }) => from !== name && to !== name);
}

/** About what a termination and its context take without descriptors. */
export const TERMINATION_BYTES = 600;
/** A termination is measured only once it has been charged this much, which an ordinary call never reaches. */
const UNMEASURED_BYTES = 8000;

/** One gateway's contexts and terminations, and the pools that they draw on. */
export class Connections {
  contexts = new Map<number, Context>();
  /** The terminations by binary id. ROOT is among them once a command has named it. */
  terminations = new Map<number, Termination>();
  keptRoot: Termination | undefined = undefined;
  /** How many contexts the gateway has had. */
  opened = 0;
  /** What the gateway has used of its thread's limits. */
  readonly account = new Account();
  /** For each group that has had a circuit in a context, the timeslots that are in one now. */
  private busy: Map<number, number> | undefined = undefined;
  private pools: Map<Realm, PortPool> | undefined = undefined;
  private atmInUse = 0;
  // Neither counter starts again at a boot, so that a late request cannot hit a newer call.
  lastContextId = 0;
  lastEphemeral = 0;
  /** The last context id at the time when the gateway last dropped its contexts. */
  droppedUpTo = 0;
  private readonly fleet: ConnectionOwner['fleet'];

  constructor(private readonly gateway: ConnectionOwner) {
    this.fleet = gateway.fleet;
  }

  /** How many numbers each form of ephemeral name has. */
  get ephemeralNumbers(): number {
    return Array.isArray(this.fleet.settings.terminations.ephemeral) ? EPHEMERALS_PER_FORM : NUMBER_MASK + 1;
  }

  get root(): Termination {
    return (this.keptRoot ??= this.keep(new Termination(ROOT_ID, 'root')));
  }

  /** Returns a circuit. An idle one is a fresh object, which is not remembered until it is passed to `keep`. */
  circuit(id: number): Termination {
    return this.terminations.get(id) ?? new Termination(id, 'tdm');
  }

  busyTimeslots(pcm: number): number {
    return this.busy?.get(pcm) ?? 0;
  }

  keep(termination: Termination): Termination {
    if (termination.isKept) return termination;
    this.terminations.set(termination.id, termination);
    termination.isKept = true;
    this.charge(termination, TERMINATION_BYTES);
    return termination;
  }

  /**
   * Charges a termination for descriptors that it is about to get. They may replace others, so it is measured anew
   * whenever its charge has doubled. A waiting Notify can still hold old descriptors, and puts that off.
   */
  chargeDescriptors(termination: Termination, bytes: number): void {
    if (termination.bytes > 2 * termination.measuredBytes + UNMEASURED_BYTES && termination.notifies.length === 0) {
      const { localControl, local, remote, events, playing, stateProperties, digitMaps, tunnelOption } = termination;
      const signals = playing.map((each) => each.signals);
      const held = [localControl, local, remote, events, signals, stateProperties, digitMaps, tunnelOption];
      termination.measuredBytes = TERMINATION_BYTES + heapBytesOf(held);
      this.charge(termination, termination.measuredBytes - termination.bytes);
    }
    this.charge(termination, bytes);
  }

  /** Creates an IP termination in `realm`, or without a realm an ATM termination. `form` picks its name's pattern. */
  createEphemeral(type: TerminationType, realm: Realm | undefined, form: number): Termination | ErrorDescriptor {
    const port = realm && this.poolOf(realm).take();
    if (realm ? port === undefined : this.atmInUse === this.fleet.settings.atmTerminations) {
      return {
        code: ErrorCode.outOfResources,
        text: realm ? `no port is free in realm ${realm.name}` : 'no ATM termination is free',
      };
    }
    const base = EPHEMERAL + form * EPHEMERALS_PER_FORM;
    do this.lastEphemeral = (this.lastEphemeral % (this.ephemeralNumbers - 1)) + 1;
    while (this.terminations.has(base + this.lastEphemeral));
    const id = base + this.lastEphemeral;
    const termination = this.keep(new Termination(id, type));
    if (realm) termination.transport = { realm, port: port! };
    else this.atmInUse++;
    return termination;
  }

  createContext(now: number): Context {
    do this.lastContextId = (this.lastContextId % (CHOOSE_CONTEXT - 1)) + 1;
    while (this.contexts.has(this.lastContextId));
    const context = new Context(this.lastContextId, now);
    this.contexts.set(context.id, context);
    this.opened++;
    return context;
  }

  join(termination: Termination, context: Context, now: number): void {
    if (termination.context === context) return;
    this.leave(termination, 'moved');
    termination.context = context;
    termination.since = now;
    this.toggleBusy(termination);
    context.terminations = append(context.terminations, this.keep(termination));
    this.fleet.host.observer?.joined(context, now, this.gateway, termination);
  }

  /** Deletes an ephemeral termination, or returns a circuit to the Null context with its defaults. */
  subtract(termination: Termination, end: ContextEnd = 'subtracted'): void {
    const { timers } = this.fleet.layer;
    const { transport, type, supervision, bearerTimer, playing } = termination;
    this.leave(termination, end);
    this.terminations.delete(termination.id);
    termination.isKept = false;
    this.charge(termination, -termination.bytes);
    if (termination === this.keptRoot) this.keptRoot = undefined;
    if (supervision) timers.cancel(supervision.timer);
    if (bearerTimer) timers.cancel(bearerTimer);
    for (const signal of playing) timers.cancel(signal);
    if (transport) this.poolOf(transport.realm).give(transport.port);
    else if (type === 'iuAtm' || type === 'nbAtm') this.atmInUse--;
    if (this.contexts.size > 0) return;
    this.contexts = compactedMap(this.contexts);
    this.terminations = compactedMap(this.terminations);
  }

  clearContexts(): void {
    this.droppedUpTo = this.lastContextId;
    for (const termination of this.terminations.values())
      if (termination.context) this.subtract(termination, 'dropped');
  }

  clear(): void {
    if (this.terminations.size === 0) return;
    this.clearContexts();
    for (const termination of this.terminations.values()) this.subtract(termination);
  }

  private charge(termination: Termination, bytes: number): void {
    termination.bytes += bytes;
    this.fleet.layer.limits.charge(this.account, bytes);
  }

  /** A context ends when its last termination leaves. */
  private leave(termination: Termination, end: ContextEnd): void {
    const { context } = termination;
    if (!context) return;
    termination.context = undefined;
    this.toggleBusy(termination);
    context.terminations = context.terminations.toSpliced(context.terminations.indexOf(termination), 1);
    const { properties } = context;
    if (properties.topology) properties.topology = topologyWithout(termination.name, properties.topology);
    if (context.terminations.length > 0) return;
    this.contexts.delete(context.id);
    this.fleet.host.observer?.contextEnded(this.gateway, context, end);
  }

  private toggleBusy({ id, type }: Termination): void {
    if (type === 'tdm') (this.busy ??= new Map()).set(pcmOf(id), this.busyTimeslots(pcmOf(id)) ^ (1 << (id & 31)));
  }

  private poolOf(realm: Realm): PortPool {
    return entryOf((this.pools ??= new Map<Realm, PortPool>()), realm, () => new PortPool(realm));
  }
}
