// Works out where the two sides of ISUP meet, and the times that a run with calls needs.
import type { TrunkSettings } from '../../isup/trunk-call.js';
import { resolveHost, resolvePermitted, sourceAddressFor } from '../../net/guard.js';
import type { EndSpec, LinkMeter } from '../../net/links/link-end.js';
import { m3uaTransportOn, TRAITS, type Transport } from '../../net/transport.js';
import { parseUrl, transportOf } from '../../net/url.js';
import type { Address } from '../../support/address.js';
import { UsageError } from '../../support/usage-error.js';
import type { IsupProfile } from '../schema/isup.js';
import type { Profile } from '../schema/profile.js';
import { checkListenHost } from './link-addresses.js';
import { totalDuration } from './stage-times.js';

/** One side's end of the ISUP link. With no `target` it listens. */
export interface IsupPlace {
  transport: Transport;
  local: Address;
  target?: Address;
}

export function isupTransportOf(url: string): Transport {
  return m3uaTransportOn(transportOf(url));
}

/** Resolves a URL to connect to or to listen on, under the --allow-remote guard. */
export async function placeAt(url: string, isListening: boolean, allowRemote: boolean): Promise<IsupPlace> {
  const transport = isupTransportOf(url);
  const { host, port = TRAITS[transport].ports.ber } = parseUrl(url);
  if (isListening) {
    checkListenHost(host, allowRemote);
    return { transport, local: { ip: await resolveHost(host), port } };
  }
  if (port === 0) throw new UsageError(`'${url}': the port cannot be 0`);
  const target = { ip: await resolvePermitted(host, allowRemote), port };
  return { transport, local: { ip: await sourceAddressFor(target), port: 0 }, target };
}

/** Our own MSC Server does the opposite of the trunk peer, unless both attach to a signalling gateway. */
export function mscPlaceOf({ mscVia, listen, target }: IsupProfile, allowRemote: boolean): Promise<IsupPlace> {
  const dialled = mscVia ?? listen;
  return placeAt(dialled ?? target ?? 'tcp://127.0.0.1', dialled === undefined, allowRemote);
}

/** Every call of a worker passes through one link, so it needs more room than a gateway's. */
const MIN_SEND_BUFFER = 4 * 2 ** 20;
const MAX_LINKS = 1024;

export function isupEndSpec(
  { link, transactions }: Pick<Profile, 'link' | 'transactions'>,
  isup: IsupProfile,
  { transport, local, target }: IsupPlace,
  meter: LinkMeter | undefined,
): EndSpec {
  const sctp = { ...link.sctp, stream: undefined, ppid: undefined, localAddresses: [], targetAddresses: [] };
  const streams = Math.max(2, sctp.streams ?? 0);
  return {
    ...{ transport, local, meter, holdFor: transactions.tMax, maxLinks: MAX_LINKS },
    target: target && { ...target, pointCode: isup.mscPointCode },
    link: { ...link, sendBuffer: Math.max(link.sendBuffer, MIN_SEND_BUFFER), sctp: { ...sctp, streams }, m3ua: isup },
  };
}

/** How long a server other than ours may take to notice that a gateway's link is gone. */
const USUAL_DETECTION_MS = { connected: 10_000, byAudit: 60_000 };

export function trunkSettingsOf(
  plan: Pick<Profile, 'msc' | 'transactions'> & { transport: Transport; isEmbeddedTarget: boolean },
  isup: IsupProfile,
): TrunkSettings {
  const byAudit = plan.isEmbeddedTarget
    ? plan.msc.auditEvery + plan.transactions.tMax + isup.blockWithin
    : USUAL_DETECTION_MS.byAudit;
  const usual = TRAITS[plan.transport].hasConnections ? USUAL_DETECTION_MS.connected : byAudit;
  const isJoined = !plan.isEmbeddedTarget || (isup.target ?? isup.listen) === undefined || isup.mscVia !== undefined;
  return { ...isup, isJoined, detectWithin: isup.detectWithin ?? usual };
}

/** The calls that are up when the stages end are released at twice the rate at which they came. */
export function releaseSpan({ isup, stages }: Pick<Profile, 'isup' | 'stages'>): number {
  return isup ? Math.min(isup.hold, totalDuration(stages)) / 2 : 0;
}

/** The drain must also allow for the release of the calls, their Subtracts, and the unblocking after an incident. */
export function drainForCalls(profile: Profile): number {
  return profile.isup ? Math.max(releaseSpan(profile) + profile.transactions.tMax, profile.isup.unblockWithin) : 0;
}

/** How long a trunk call lasts. The number of open calls settles only this long after the rate has changed. */
export function callLength({ isup }: Pick<Profile, 'isup'>): number {
  return isup ? isup.answerAfter + isup.hold : 0;
}
