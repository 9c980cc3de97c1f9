// One worker's part in an MSC Server that has several. All listen on one port, and the kernel divides the peers among
// them by address. An association stays with the worker that first saw its MID. If a gateway later writes from another
// address or connection, the worker that gets its messages relays them, in datagrams on loopback.
import { midKey, type Mid } from '../h248/model/mid.js';
import type { MscServer, ServerPool } from '../msc/msc-server.js';
import type { Driver, UdpSocket } from '../net/drivers/driver.js';
import type { LinkEnd } from '../net/links/link-end.js';
import { TRAITS } from '../net/transport.js';
import { formatAddress, type Address } from '../support/address.js';
import { clockAt } from '../support/clock.js';
import { entryOf } from '../support/maps.js';
import { receive } from '../transaction/receive.js';
import type { Link, LinkEvent } from '../transaction/route.js';

/** Two MIDs rarely have one slot. If they do, one worker serves both. */
const OWNER_BITS = 22;
const RELAY_IP = '127.0.0.1';
/** A worker waits at most this long for the others to load. */
const MAX_WAIT_MS = 5000;

const enum Count {
  arrived,
  finished,
  gateways,
  size,
}

/** The memory that the workers share. */
export interface PoolMemory {
  readonly counts: Int32Array;
  readonly relayPorts: Int32Array;
  /** Holds the number of a worker, from 1, for each hash of a MID. */
  readonly owners: Uint16Array;
  /** When the queue of `msc.answer.capacity` is free, as a `process.hrtime.bigint()`. */
  readonly busyUntil: BigInt64Array;
}

export interface PoolPlace {
  readonly memory: PoolMemory;
  readonly index: number;
}

export function poolMemoryFor(workers: number): PoolMemory {
  return {
    counts: new Int32Array(new SharedArrayBuffer(4 * Count.size)),
    relayPorts: new Int32Array(new SharedArrayBuffer(4 * workers)),
    owners: new Uint16Array(new SharedArrayBuffer(2 << OWNER_BITS)),
    busyUntil: new BigInt64Array(new SharedArrayBuffer(8)),
  };
}

function slotOf(mid: Mid): number {
  const key = midKey(mid);
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> (32 - OWNER_BITS);
}

/** A relayed datagram is this as a line of JSON, and then the H.248 message if there is one. */
type Relayed = { kind: 'received' | 'send'; peer: Address } | LinkEvent;

const NO_MESSAGE = new Uint8Array(0);
const NEWLINE = 0x0a;

export class PoolMember implements ServerPool {
  readonly size: number;
  /** The place, in the order of registration among all workers, of each gateway of this one. */
  readonly numbers: number[] = [];
  private readonly clockOffset = clockAt(0n);
  /** For each connection of this worker, the workers that its messages were relayed to. */
  private readonly relayedTo = new Map<string, Set<number>>();
  /** For each peer whose connection is another worker's, that worker. */
  private readonly reachedThrough = new Map<string, number>();
  private hasConnections = false;
  private hasRestarted = false;

  private constructor(
    private readonly memory: PoolMemory,
    readonly index: number,
    private readonly relay: UdpSocket,
  ) {
    this.size = memory.relayPorts.length;
  }

  /** Returns when all workers are ready to listen, so that the kernel's choice of worker is settled from the start. */
  static async join(driver: Driver, { memory, index }: PoolPlace): Promise<PoolMember> {
    const { counts, relayPorts } = memory;
    const relay = await driver.openUdp({ ip: RELAY_IP, port: 0 }, 'busy');
    Atomics.store(relayPorts, index, relay.local.port);
    let arrived = Atomics.add(counts, Count.arrived, 1) + 1;
    Atomics.notify(counts, Count.arrived);
    while (arrived < relayPorts.length && Atomics.wait(counts, Count.arrived, arrived, MAX_WAIT_MS) !== 'timed-out')
      arrived = Atomics.load(counts, Count.arrived);
    return new PoolMember(memory, index, relay);
  }

  get gateways(): number {
    return Atomics.load(this.memory.counts, Count.gateways);
  }

  /** Gives the link for this worker's server. It also reaches the peers whose connections are elsewhere. */
  linkOn(end: LinkEnd): Link {
    this.hasConnections = TRAITS[end.transport].hasConnections;
    if (!this.hasConnections) return end;
    const { reachedThrough, relayedTo } = this;
    const workerOf = (peer: Address): number | undefined =>
      reachedThrough.size > 0 ? reachedThrough.get(formatAddress(peer)) : undefined;
    return {
      send: (bytes, peer) => {
        const worker = workerOf(peer);
        if (worker === undefined) end.send(bytes, peer);
        else this.tell(worker, { kind: 'send', peer }, bytes);
      },
      isUp: (peer) => workerOf(peer) !== undefined || end.isUp(peer),
      suspend: () => {
        reachedThrough.clear();
        relayedTo.clear();
        this.hasRestarted = true;
        end.suspend?.();
      },
      resume: () => end.resume?.(),
    };
  }

  /** Takes over the end's events, and starts to take what the other workers relay. */
  attach(server: MscServer, end: LinkEnd): void {
    end.watcher = (event, now) => {
      const key = formatAddress(event.peer);
      this.reachedThrough.delete(key);
      server.linkChanged(event, now);
      // After a restart the kernel divides the peers anew, and a gateway may wait in silence for its worker's audit.
      if (event.kind === 'up' && this.hasRestarted)
        this.relayedTo.set(key, new Set([...this.memory.relayPorts.keys()].filter((each) => each !== this.index)));
      for (const worker of this.relayedTo.get(key) ?? []) this.tell(worker, event, NO_MESSAGE);
      if (event.kind === 'down' && event.peer.pointCode === undefined) this.relayedTo.delete(key);
    };
    this.relay.receiver = (bytes, from, now) => {
      const worker = from.ip === RELAY_IP && from.port > 0 ? this.memory.relayPorts.indexOf(from.port) : -1;
      if (worker < 0) return;
      const start = bytes.indexOf(NEWLINE) + 1;
      const relayed = JSON.parse(Buffer.from(bytes.subarray(0, start)).toString()) as Relayed;
      const { peer } = relayed;
      if (relayed.kind === 'send') return end.send(bytes.subarray(start), peer);
      if ('reason' in relayed) {
        if (relayed.kind === 'up') this.reachedThrough.set(formatAddress(peer), worker);
        else if (peer.pointCode === undefined) this.reachedThrough.delete(formatAddress(peer));
        return server.linkChanged(relayed, now);
      }
      if (server.link.isCut) return;
      if (this.hasConnections) this.reachedThrough.set(formatAddress(peer), worker);
      receive(server, bytes.subarray(start), peer, now);
    };
  }

  /** Keeps serving until the other workers have finished too, since their gateways may be using our socket. */
  async finish(driver: Driver, turn: (now: number) => number, until: number): Promise<void> {
    const { counts } = this.memory;
    Atomics.add(counts, Count.finished, 1);
    await driver.run((now) =>
      now >= until || Atomics.load(counts, Count.finished) === this.size ? undefined : turn(now),
    );
  }

  passOn(mid: Mid, bytes: Uint8Array, peer: Address): boolean {
    const owner = Atomics.compareExchange(this.memory.owners, slotOf(mid), 0, this.index + 1) - 1;
    if (owner < 0 || owner === this.index) return false;
    if (this.hasConnections) entryOf(this.relayedTo, formatAddress(peer), () => new Set<number>()).add(owner);
    this.tell(owner, { kind: 'received', peer }, bytes);
    return true;
  }

  countGateway(): void {
    this.numbers.push(Atomics.add(this.memory.counts, Count.gateways, 1));
  }

  takeTurn(arrivedAt: number, latest: number, length: number): number | undefined {
    const { busyUntil } = this.memory;
    for (;;) {
      const before = Atomics.load(busyUntil, 0);
      const turn = Math.max(Number(before) / 1e6 + this.clockOffset, arrivedAt);
      if (turn > latest) return undefined;
      const after = BigInt(Math.round(1e6 * (turn + length - this.clockOffset)));
      if (Atomics.compareExchange(busyUntil, 0, before, after) === before) return turn;
    }
  }

  private tell(worker: number, relayed: Relayed, message: Uint8Array): void {
    const bytes = Buffer.concat([Buffer.from(`${JSON.stringify(relayed)}\n`), message]);
    this.relay.send(bytes, { ip: RELAY_IP, port: Atomics.load(this.memory.relayPorts, worker) });
  }
}
