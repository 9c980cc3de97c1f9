import type { Codec } from '../h248/codec.js';
import { midKey, MidTable, type Mid } from '../h248/model/mid.js';
import { NO_CALL_METER } from '../mc/call-meter.js';
import type { Trunks } from '../mc/trunks.js';
import { covers, formatAddress, type Address } from '../support/address.js';
import { entryOf } from '../support/maps.js';
import { Admission, LossyLink, type ServiceQueue } from '../transaction/impairment.js';
import type { TransactionLayer } from '../transaction/layer.js';
import { Account } from '../transaction/limits.js';
import { NO_METER, type Meter } from '../transaction/measurement.js';
import { receive, type Endpoint } from '../transaction/receive.js';
import type { Requester } from '../transaction/requester.js';
import type { Responder } from '../transaction/responder.js';
import { Sender, type Link, type LinkEvent } from '../transaction/route.js';
import { Association, type Neighbours } from './association.js';
import { zeroMscCounts, type MscEvent } from './events.js';
import { RequestHandler } from './request-handler.js';
import { MAX_GROUPS, ROOT_REQUEST_ID, type MscSettings } from './settings.js';

/** Indexes the gateways by address, so that a lost link needs no search through all of them. */
export class PeerIndex {
  private readonly byEndpoint = new Map<string, Set<Association>>();

  /** Call this before the association's route changes. Without `to`, the association leaves the index. */
  move(association: Association, to: Address | undefined): void {
    if (association.route) {
      const key = formatAddress(association.route.peer);
      const others = this.byEndpoint.get(key);
      if (others?.delete(association) && others.size === 0) this.byEndpoint.delete(key);
    }
    if (to) entryOf(this.byEndpoint, formatAddress(to), () => new Set<Association>()).add(association);
  }

  behind(peer: Address): Association[] {
    return [...(this.byEndpoint.get(formatAddress(peer)) ?? [])].filter(({ route }) => covers(peer, route!.peer));
  }
}

/** The threads that are one server together. Each serves some of the gateways. */
export interface ServerPool extends ServiceQueue {
  readonly index: number;
  readonly size: number;
  /** The gateways that have registered with any thread, and the place among them of each of this thread's. */
  readonly gateways: number;
  readonly numbers: readonly number[];
  countGateway(): void;
  /** Hands a message to the thread that serves this MID. Returns false if that is this thread, as it is for a new MID. */
  passOn(mid: Mid, bytes: Uint8Array, from: Address): boolean;
}

/** About what an association takes while it is being audited, and what each of its groups adds. */
const ASSOCIATION_BYTES = 4000;
const GROUP_BYTES = 80;

/** The reference MSC Server. It accepts any gateway, and tells them apart by MID. */
export class MscServer implements Endpoint {
  readonly counts = zeroMscCounts();
  readonly link: LossyLink;
  readonly sender: Sender;
  readonly admission: Admission;
  /** This index exists only on transports with connections. */
  readonly peers: PeerIndex | undefined;
  /** The gateways that have registered, in that order. */
  gateways: Association[] = [];
  listener: ((event: MscEvent) => void) | undefined = undefined;
  callMeter = NO_CALL_METER;
  neighbours: Neighbours | undefined = undefined;
  /** The server starts no audit, call or incident of its own accord. */
  isQuiet = false;
  /** Calls that have not been released yet. */
  calls = 0;
  private readonly associations = new Set<Association>();
  private readonly byMid = new MidTable<Association>();
  private readonly accounts = new Map<string, Account>();
  private uncharged = 0;
  private addedGroups = 0;
  private nextSweep = -Infinity;
  private lastRequestId = ROOT_REQUEST_ID;

  constructor(
    readonly layer: TransactionLayer,
    mid: Mid,
    link: Link,
    readonly settings: MscSettings,
    readonly meter: Meter = NO_METER,
    readonly pool?: ServerPool,
  ) {
    this.link = new LossyLink(link, settings.answer.loss, layer.random);
    this.peers = link.suspend ? new PeerIndex() : undefined;
    // The threads of a pool have one MID, so their transaction ids start far apart.
    const { index = 0, size = 1 } = pool ?? {};
    this.sender = new Sender(mid, this.link, Math.floor(((4 * index + layer.random()) * 2 ** 30) / size));
    this.admission = new Admission(layer, settings.answer);
    if (pool) this.admission.queue = pool;
  }

  receive(bytes: Uint8Array, from: Address, now: number): void {
    if (this.link.passes()) receive(this, bytes, from, now);
  }

  linkChanged({ kind, peer }: LinkEvent, now: number): void {
    if (kind === 'down') for (const association of this.peers?.behind(peer) ?? []) association.linkLost(now);
  }

  emit(event: MscEvent): void {
    this.counts[event.kind] += event.count;
    this.listener?.(event);
  }

  welcome(association: Association, now: number): void {
    association.index = this.counts.gateways;
    this.gateways.push(association);
    this.pool?.countGateway();
    association.emit('gateways', now);
  }

  handlerFor(association: Association): RequestHandler {
    return new RequestHandler(association);
  }

  newRequestId(): number {
    return (this.lastRequestId = this.lastRequestId >= 2 ** 30 ? ROOT_REQUEST_ID + 1 : this.lastRequestId + 1);
  }

  /** Restarts the server (TS 23.205 10.4). The list of gateways counts as provisioned, so it survives. */
  restart(now: number): void {
    if (!this.pool?.index) this.emit({ kind: 'restarts', at: now, count: 1 });
    for (const association of this.gateways) association.restart(now);
  }

  /** Returns the groups of the gateway with this `midKey`, including those that `addTrunks` added. */
  trunksOf(name: string): Trunks {
    const trunks = this.settings.provisioned?.get(name) ?? this.settings.trunks;
    return this.addedGroups === 0 ? trunks : { ...trunks, count: trunks.count + this.addedGroups };
  }

  /** Commissions more groups on every gateway. They are audited before they are unblocked (TS 29.232 14.1.10). */
  addTrunks(count: number, now: number): void {
    this.addedGroups = Math.min(this.addedGroups + count, MAX_GROUPS - this.settings.trunks.count);
    for (const association of this.associations) {
      association.circuits.extendTo(this.trunksOf(association.name));
      association.resync.resume(now);
    }
  }

  codecFor(received: Codec): Codec {
    return this.settings.codec ?? received;
  }

  passesOn(peer: Mid, bytes: Uint8Array, from: Address): boolean {
    return this.pool !== undefined && !this.byMid.get(peer) && this.pool.passOn(peer, bytes, from);
  }

  requesterFor(peer: Mid): Requester | undefined {
    return this.byMid.get(peer)?.requester;
  }

  responderFor(peer: Mid, now: number, from: Address): Responder | undefined {
    return (this.byMid.get(peer) ?? this.associate(peer, from, now))?.responder;
  }

  /** Opens an association if there is room. A peer that invents MIDs uses up only the share of its own address. */
  private associate(mid: Mid, from: Address, now: number): Association | undefined {
    const { limits } = this.layer;
    if (2 * limits.total.bytes > limits.settings.memory) this.forgetSilent(now);
    const source = formatAddress(from);
    const account = this.accounts.get(source) ?? new Account();
    const isExpected = this.uncharged < this.settings.expectedGateways;
    const bytes = isExpected ? 0 : ASSOCIATION_BYTES + GROUP_BYTES * this.trunksOf(midKey(mid)).count;
    if (!isExpected && limits.take(account, bytes, 'another gateway')) return undefined;
    if (isExpected) this.uncharged++;
    else this.accounts.set(source, account);
    const association = new Association(this, mid, account);
    association.bytes = bytes;
    this.associations.add(association);
    this.byMid.set(association.mid, association);
    return association;
  }

  /** Makes room by dropping gateways that are gone and have no reply left in the cache. They can register again. */
  private forgetSilent(now: number): void {
    if (now < this.nextSweep) return;
    this.nextSweep = now + 1000;
    for (const association of this.associations) {
      const { mid, lastRequestAt, availability, calls, supervision } = association;
      if (now - lastRequestAt <= this.layer.settings.longTimer || availability === 'available' || calls.size > 0)
        continue;
      supervision.stop();
      association.resync.abandon();
      association.delays.clear();
      if (association.bytes === 0) this.uncharged--;
      this.layer.limits.charge(association.account, -association.bytes);
      association.delays.clear();
      this.peers?.move(association, undefined);
      this.associations.delete(association);
      this.byMid.delete(mid);
    }
    for (const [source, { bytes }] of this.accounts) if (bytes === 0) this.accounts.delete(source);
    this.gateways = this.gateways.filter((association) => this.associations.has(association));
  }
}
