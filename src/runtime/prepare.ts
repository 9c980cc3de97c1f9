import { randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { checkDescriptorLimit, chooseDriver } from '../net/drivers/open-driver.js';
import { resolveHost, resolvePermitted, sourceAddressFor } from '../net/guard.js';
import { m3uaTransportOn, TRAITS, type Transport } from '../net/transport.js';
import { defaultPort, parseUrl, transportOf } from '../net/url.js';
import { isMscIncident } from '../profile/plan/incidents.js';
import { drainForCalls, mscPlaceOf, placeAt, type IsupPlace } from '../profile/plan/isup-plan.js';
import { checkListenHost, checkMultihoming, resolveVia } from '../profile/plan/link-addresses.js';
import { transportIn } from '../profile/plan/link-plan.js';
import { commandIncidents, type Plan } from '../profile/plan/plan.js';
import { CircuitLayout } from '../profile/provision/circuits.js';
import { provisioningOf } from '../profile/provision/provision.js';
import { provisionProblem } from '../profile/provision/provision-problems.js';
import type { Profile } from '../profile/schema/profile.js';
import { startEmbeddedMsc, type EmbeddedMsc } from '../serve/embedded-msc.js';
import { isIp6, type Address } from '../support/address.js';
import { shareOf, UNSPLIT } from '../support/shard.js';
import { UsageError } from '../support/usage-error.js';
import { gatewayNumbers } from './gateway-sockets.js';
import { checkSourceAddresses } from './source-addresses.js';

const MAX_DEFAULT_WORKERS = 4;
/** Lets the last request reach T-MAX even if it went out late, so that it ends as a timeout and not in flight. */
const DRAIN_MARGIN_MS = 1500;

export interface RunRequest extends Pick<Plan, 'shard' | 'startAt'> {
  profile: Profile;
  profileName: string;
  allowRemote: boolean;
  warn: (text: string) => void;
  /** The caller opens shared sockets for UDP gateways, and then checks the limit on descriptors itself. */
  sharesSockets?: boolean;
}

/** Each worker has its own ISUP link. A server other than ours may send a point code's messages on any of them. */
function needsOneWorker(profile: Profile): boolean {
  const { isup } = profile;
  if (!isup || (isup.target ?? isup.listen) === undefined) return false;
  return (
    isup.port !== undefined ||
    isup.listen !== undefined ||
    new CircuitLayout(provisioningOf(profile), isup).sharesPointCodes
  );
}

/** Gives the ends of the ISUP link: the trunk peer's, unless that depends on the embedded MSC Server, and that server's. */
async function resolveIsup({ profile, allowRemote, warn }: RunRequest): Promise<{ peer?: IsupPlace; msc?: IsupPlace }> {
  const { isup, target } = profile;
  if (!isup) return {};
  const url = isup.target ?? isup.listen;
  if (url === undefined && target !== undefined)
    throw new UsageError('calls need the address at which the target takes ISUP, so give --isup or isup.target');
  if (url === undefined)
    return { msc: { transport: m3uaTransportOn(transportIn(profile)), local: { ip: '127.0.0.1', port: 0 } } };
  const peer = await placeAt(url, isup.listen !== undefined, allowRemote);
  if (peer.target) peer.local = { ip: isup.address ?? peer.local.ip, port: isup.port ?? 0 };
  else if (peer.local.port === 0) throw new UsageError('isup.listen: the port cannot be 0');
  if (target !== undefined) return { peer };
  if (isup.mscVia !== undefined) return { peer, msc: await mscPlaceOf(isup, allowRemote) };
  warn('without --target the gateways are on the embedded MSC Server, so bearers and blocking are not checked');
  return { peer };
}

/** For gateways, one core is left for the main thread and an embedded MSC Server. */
function workersFor(profile: Profile, gateways: number): number {
  const { role, workers = needsOneWorker(profile) ? 1 : undefined } = profile;
  const usual = role === 'msc' ? 1 : Math.max(1, Math.min(availableParallelism() - 1, MAX_DEFAULT_WORKERS));
  return Math.min(workers ?? usual, gateways);
}

/** A connection takes a socket at each end, and the embedded MSC Server's ends are in this process too. */
function socketsFor({ role, target, secondaries }: Profile, gateways: number, transport: Transport): number {
  if (!TRAITS[transport].hasConnections) return role === 'msc' ? 1 : gateways;
  return gateways * (role === 'msc' ? 1 : (target === undefined ? 2 : 1) + secondaries.length);
}

function hostAndPort(url: string, { encoding }: Profile): { host: string; port: number } {
  const { host, port = defaultPort(encoding, transportOf(url)) } = parseUrl(url);
  if (port === 0) throw new UsageError(`'${url}': the port cannot be 0`);
  return { host, port };
}

async function resolveTarget(url: string, { profile, allowRemote }: RunRequest): Promise<Address> {
  const { host, port } = hostAndPort(url, profile);
  return { ip: await resolvePermitted(host, allowRemote), port };
}

async function resolveListen({ profile, allowRemote }: RunRequest): Promise<Address> {
  const { host, port } = hostAndPort(profile.listen ?? `${transportIn(profile)}://127.0.0.1`, profile);
  checkListenHost(host, allowRemote);
  return { ip: await resolveHost(host), port };
}

/** Gives the address of the MSC Server, or undefined for the embedded one. */
async function resolveMsc(request: RunRequest): Promise<Address | undefined> {
  const { role, target } = request.profile;
  if (role === 'msc') return resolveListen(request);
  return target === undefined ? undefined : resolveTarget(target, request);
}

/** How many gateways this process has. */
function ownGateways({ profile: { role, gateways }, shard = UNSPLIT }: RunRequest): number {
  if (role === 'msc' && shard.count > 1)
    throw new UsageError('role msc has one socket, so it cannot be split with --shard');
  if (shard.count > gateways.count)
    throw new UsageError(`${shard.count} shards need a gateway each, and there are only ${gateways.count}`);
  return shareOf(gateways.count, shard);
}

/** Each worker of each shard has one more gateway, for the mutated messages. */
function withMutatingGateways({ profile, shard = UNSPLIT }: RunRequest, workers: number): Profile {
  if (profile.mutated.share === 0) return profile;
  const count = profile.gateways.count + shard.count * workers;
  const problem = provisionProblem(provisioningOf(profile), count);
  if (problem) throw new UsageError(`mutated messages need a further gateway for each worker: ${problem.message}`);
  return { ...profile, gateways: { ...profile.gateways, count } };
}

/** Makes every check that needs no traffic, and every choice that the profile leaves open. */
export async function prepare(request: RunRequest): Promise<{ plan: Plan; embedded: EmbeddedMsc | undefined }> {
  const { profile, profileName, allowRemote, warn, shard, startAt } = request;
  const gateways = ownGateways(request);
  profile.gateways.inventory?.remarks.forEach((remark) => warn(remark));
  const isMsc = profile.role === 'msc';
  const given = await resolveMsc(request);
  const secondaries = await Promise.all(profile.secondaries.map((url) => resolveTarget(url, request)));
  const sourceIp = !given ? '127.0.0.1' : isMsc ? given.ip : await sourceAddressFor(given);
  if (secondaries.some(({ ip }) => isIp6(ip) !== isIp6(sourceIp)))
    throw new UsageError('the target and its secondaries must all be IPv4, or all IPv6');
  const transport = transportIn(profile);
  checkMultihoming(profile, transport, sourceIp, allowRemote);
  const workers = workersFor(profile, gateways);
  const numbers = gatewayNumbers(withMutatingGateways(request, workers), shard);
  if (!isMsc) await checkSourceAddresses(provisioningOf(profile), numbers, given?.ip ?? sourceIp, allowRemote);
  const via = isMsc ? await resolveVia(profile, transport, allowRemote) : undefined;
  const mayShare = request.sharesSockets && !TRAITS[transport].hasConnections;
  checkDescriptorLimit(gateways, mayShare ? workers : socketsFor(profile, gateways, transport), workers + 1);
  const isup = await resolveIsup(request);
  const driver = await chooseDriver(profile.driver, warn, transport, isup.peer?.transport, isup.msc?.transport);
  const beyondReach =
    given && !isMsc
      ? profile.incidents.find((each) => isMscIncident(each) && !commandIncidents(profile).includes(each))
      : undefined;
  if (beyondReach)
    warn(`only the embedded MSC Server can be scripted: cause the ${beyondReach.kind} on the target yourself`);
  const embedded = given ? undefined : await startEmbeddedMsc(profile, driver, isup.msc);
  const { mscPointCode, secondaryPointCodes } = profile.link.m3ua;
  const withPointCode = (address: Address, pointCode = mscPointCode): Address =>
    TRAITS[transport].hasPointCodes ? { ...address, pointCode } : address;
  const plan: Plan = {
    ...profile,
    profileName,
    transport,
    target: withPointCode(given ?? embedded!.address),
    secondaries: secondaries.map((address, index) => withPointCode(address, secondaryPointCodes?.[index])),
    via,
    isupPlace: isup.peer ?? (isup.msc && { ...isup.msc, target: embedded!.isupAddress }),
    isEmbeddedTarget: !given,
    sourceIp,
    allowRemote,
    driver,
    workers,
    drain: profile.drain ?? profile.transactions.tMax + DRAIN_MARGIN_MS + drainForCalls(profile),
    idSalt: randomInt(2 ** 32),
    shard,
    startAt,
  };
  return { plan, embedded };
}
