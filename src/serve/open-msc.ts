import { chooseDriver } from '../net/drivers/open-driver.js';
import { resolveHost, sourceAddressFor } from '../net/guard.js';
import { defaultPort, parseUrl } from '../net/url.js';
import { mscPlaceOf } from '../profile/plan/isup-plan.js';
import { checkListenHost, checkMultihoming, resolveVia } from '../profile/plan/link-addresses.js';
import { checkTransportFlag, transportIn } from '../profile/plan/link-plan.js';
import { linkProblems } from '../profile/problems-between-keys.js';
import { describeProblem } from '../profile/schema/problem.js';
import { UsageError } from '../support/usage-error.js';
import { MscService, type MscOptions } from './msc-service.js';

export interface MscRequest extends Omit<
  MscOptions,
  'transport' | 'listen' | 'via' | 'isup' | 'driver' | 'isEmbedded'
> {
  transport?: MscOptions['transport'];
  /** The URL to listen on. The default is the profile's, or else loopback with the transport's default port. */
  listen?: string;
  driver?: MscOptions['driver'];
  allowRemote?: boolean;
  warn: (text: string) => void;
}

/** Returns the profile's `listen`, unless the request has its own or asks for another transport. */
function listenInProfile({ profile, listen, transport }: Omit<MscRequest, 'warn'>): string | undefined {
  const isOverridden = listen !== undefined || (transport !== undefined && transport !== transportIn(profile));
  return isOverridden ? undefined : profile.listen;
}

/** Makes the choices for a standalone reference MSC Server. A profile that it shares with gateways gives it their transport. */
export async function resolveMsc({ warn, ...request }: MscRequest): Promise<MscOptions> {
  const { profile, allowRemote = false } = request;
  const fromProfile = listenInProfile(request);
  const listen = request.listen ?? fromProfile;
  const asked = {
    ...profile,
    target: undefined,
    secondaries: [],
    listen,
    transport: request.transport ?? transportIn(profile),
  };
  const transport = transportIn(asked);
  checkTransportFlag(request.transport, asked);
  const [problem] = linkProblems(asked);
  if (problem) throw new UsageError(describeProblem(problem));
  const via = await resolveVia(profile, transport, allowRemote);
  const encoding = request.encoding ?? (fromProfile ? profile.encoding : 'ber');
  const { host, port = via ? 0 : defaultPort(encoding, transport) } = parseUrl(listen ?? 'udp://127.0.0.1');
  // Only the profile's URL is guarded: a command line is the user's own, but a profile may be someone else's.
  if (fromProfile) checkListenHost(host, allowRemote);
  const ip = via && listen === undefined ? await sourceAddressFor(via) : await resolveHost(host);
  // The multihoming addresses are guarded only when the server connects from them.
  checkMultihoming(profile, transport, ip, allowRemote || !via);
  const isup = profile.isup && (await mscPlaceOf(profile.isup, allowRemote));
  const driver = await chooseDriver(request.driver ?? profile.driver, warn, transport, isup?.transport);
  return { ...request, transport, listen: { ip, port }, via, isup, driver };
}

export async function openMsc(request: MscRequest): Promise<MscService> {
  return MscService.open(await resolveMsc(request));
}
