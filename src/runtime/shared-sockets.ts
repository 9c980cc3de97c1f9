// Decides which of a load's UDP gateways share sockets, and opens those. The target sees no difference, because each
// gateway keeps its own source address.
import { BUSY_RECEIVE_BUFFER } from '../net/drivers/driver.js';
import type * as SharedSocketModule from '../net/drivers/linux/shared-socket.js';
import { checkDescriptorLimit, roomForSockets } from '../net/drivers/open-driver.js';
import { TRAITS } from '../net/transport.js';
import type { Plan } from '../profile/plan/plan.js';
import { provisionOf } from '../profile/provision/provision.js';
import { isIp6, type Address } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import { entryOf } from '../support/maps.js';
import { codeOf, reasonOf } from '../support/usage-error.js';
import { isOnThisHost } from './source-addresses.js';

type Linux = typeof SharedSocketModule;

/** A shared socket keeps every other program off its port. That is not worth it for fewer gateways than this. */
const WORTH_SHARING = 32;
/** The part of a receive buffer that each gateway should have. It holds a few datagrams. */
const BYTES_PER_GATEWAY = 4096;

/** A gateway of this process, by its number from 1. */
export interface Assignment {
  readonly number: number;
  readonly worker: number;
}

export interface SharedSockets {
  /** The descriptor for each gateway by its number, or 0 if it is to open a socket of its own. */
  readonly descriptors: Int32Array | undefined;
  /** Call this once the workers have ended. */
  readonly close: () => void;
}

interface Sharer extends Assignment {
  readonly ip: string;
}

/** Gateways with different addresses that can use one port. Port 0 is any, and such a group lies within one worker. */
interface Group {
  readonly port: number;
  readonly members: Sharer[];
}

function groupsOf(plan: Plan, gateways: readonly Assignment[]): Group[] {
  const { sourceIp, workers } = plan;
  const groups = new Map<number, Group>();
  const uses = Array.from({ length: workers }, () => new Map<string, number>());
  for (const { number, worker } of gateways) {
    const { address: ip = sourceIp, port = 0 } = provisionOf(plan, number);
    const earlier = uses[worker]!.get(ip) ?? 0;
    if (port === 0) uses[worker]!.set(ip, earlier + 1);
    const key = port || -(earlier * workers + worker) - 1;
    entryOf(groups, key, () => ({ port, members: [] })).members.push({ number, worker, ip });
  }
  return [...groups.values()];
}

/** A server on this host must be able to bind its port when it starts or restarts. */
async function portsOnThisHost(servers: readonly Address[]): Promise<number[]> {
  const ports: number[] = [];
  for (const { ip, port } of servers) if (await isOnThisHost(ip)) ports.push(port);
  return ports;
}

class Opener {
  readonly fds: number[] = [];
  readonly descriptors: Int32Array;
  private readonly bufferBytes: number;

  constructor(
    private readonly linux: Linux,
    private readonly plan: Plan,
    private readonly gateways: readonly Assignment[],
    private readonly room: number,
    private readonly reservedPorts: readonly number[],
  ) {
    const last = gateways.at(-1)!.number;
    this.descriptors = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT * (last + 1)));
    this.bufferBytes = linux.sharedBufferBytes();
  }

  /** Throws if the group cannot share, and then has opened nothing. */
  open({ port, members }: Group): void {
    const { linux } = this;
    if (this.reservedPorts.includes(port)) throw new Error(`the target is on this host and uses port ${port} too`);
    const isLoopbackOnly = members.every(({ ip }) => ip.startsWith('127.'));
    if (!isLoopbackOnly && !this.plan.allowRemote) throw new Error('addresses outside loopback need --allow-remote');
    const workers = [...new Set(members.map(({ worker }) => worker))];
    const count = workers.length * this.socketsPerWorker(members.length, workers.length);
    // Each worker's gateways take its sockets in turn.
    const taken = workers.map(() => 0);
    const steered = members.map(({ ip, worker }) => {
      const position = workers.indexOf(worker);
      return { key: linux.keyOf(ip), socket: (position + workers.length * taken[position]!++) % count };
    });
    if (new Set(steered.map(({ key }) => key)).size < members.length)
      throw new Error('two IPv6 addresses end in the same 32 bits');
    const spec = { isIp6: isIp6(members[0]!.ip), port, isLoopbackOnly };
    const fds = port === 0 ? this.openAnyPorts(spec, count) : linux.openShared(spec, count, steered).fds;
    this.fds.push(...fds);
    members.forEach(({ number }, index) => (this.descriptors[number] = fds[steered[index]!.socket]!));
  }

  /** Where the kernel grants only small buffers, more sockets make up for that. They take at most half of the room. */
  private socketsPerWorker(members: number, workers: number): number {
    const { gateways, room } = this;
    const share = members / gateways.length;
    const wantedBytes = Math.min(members * BYTES_PER_GATEWAY, share * this.plan.workers * BUSY_RECEIVE_BUFFER);
    const wanted = Math.min(Math.ceil(wantedBytes / workers / this.bufferBytes), (share * room) / 2 / workers);
    return Math.max(1, Math.floor(wanted));
  }

  private openAnyPorts(spec: Parameters<Linux['openShared']>[0], count: number): number[] {
    const fds: number[] = [];
    const unwanted: number[] = [];
    try {
      while (fds.length < count) {
        const opened = this.linux.openShared(spec, 1, []);
        // Nothing listens on a target's port, and the system gave it to us.
        (this.reservedPorts.includes(opened.port) ? unwanted : fds).push(...opened.fds);
      }
      return fds;
    } catch (error) {
      unwanted.push(...fds);
      throw error;
    } finally {
      this.linux.closeShared(unwanted);
    }
  }
}

const NONE: SharedSockets = { descriptors: undefined, close: ignore };

function obstacleIn({ gateways: { addresses, inventory }, driver }: Plan): string | undefined {
  if (!addresses && !inventory) return 'they have no addresses of their own in gateways.addresses';
  if (driver !== 'linux') return 'that needs the Linux driver';
  return process.env.MCSTORM_SHARED_SOCKETS === '0' ? 'MCSTORM_SHARED_SOCKETS is 0' : undefined;
}

/**
 * `gateways` are in the order of their numbers. One that cannot share is left to open a socket of its own, and a
 * UsageError says so if there are too few descriptors for that.
 */
export async function openSharedSockets(plan: Plan, gateways: readonly Assignment[]): Promise<SharedSockets> {
  if (plan.role === 'msc' || TRAITS[plan.transport].hasConnections) return NONE;
  const room = roomForSockets(plan.workers + 1);
  let sockets = gateways.length;
  let obstacle = obstacleIn(plan);
  // Another shard on this host may need the same port.
  const isWanted = ({ port, members }: Group): boolean =>
    gateways.length > room ? members.length > 1 : members.length >= WORTH_SHARING && (port === 0 || !plan.shard);
  const groups = obstacle ? [] : groupsOf(plan, gateways).filter(isWanted);
  let shared = NONE;
  if (groups.length > 0) {
    const linux = await import('../net/drivers/linux/shared-socket.js');
    const opener = new Opener(linux, plan, gateways, room, await portsOnThisHost([plan.target, ...plan.secondaries]));
    for (const group of groups) {
      try {
        // Groups past the limit are only counted, so that the error can say how many descriptors they need.
        const least = new Set(group.members.map(({ worker }) => worker)).size;
        if (opener.fds.length + least <= room) opener.open(group);
        else sockets += least;
        sockets -= group.members.length;
      } catch (error) {
        obstacle ??= codeOf(error) === 'EADDRINUSE' ? `another socket has port ${group.port}` : reasonOf(error);
      }
    }
    sockets += opener.fds.length;
    shared = { descriptors: opener.descriptors, close: () => linux.closeShared(opener.fds.splice(0)) };
  }
  if (sockets > room) shared.close();
  const remark = obstacle
    ? `They cannot share sockets, because ${obstacle}.`
    : 'Only gateways with different addresses share a socket.';
  checkDescriptorLimit(gateways.length, sockets, plan.workers + 1, remark);
  return shared;
}
