import { resolveHost } from '../net/guard.js';
import { chooseDriver } from '../net/open-driver.js';
import { sourceAddressFor } from '../net/source-address.js';
import { defaultPort, parseUrl } from '../net/url.js';
import { checkMultihoming, resolveVia } from '../profile/link-addresses.js';
import { checkTransportFlag, transportIn } from '../profile/link-plan.js';
import { linkProblems } from '../profile/link-problems.js';
import { describeProblem } from '../profile/problem.js';
import { UsageError } from '../support/usage-error.js';
import { MscService, type MscOptions } from './msc-service.js';

export interface MscRequest extends Omit<MscOptions, 'listen' | 'via' | 'driver' | 'isEmbedded'> {
  /** A URL. By default loopback, with the transport's own port. */
  listen?: string;
  driver?: MscOptions['driver'];
  allowRemote?: boolean;
  warn: (text: string) => void;
}

/** Opens the reference MSC Server by itself. A profile that it shares with gateways gives it their transport. */
export async function openMsc(request: MscRequest): Promise<MscService> {
  const { profile, listen, allowRemote = false, warn } = request;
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
  const { host, port = via ? 0 : defaultPort(request.encoding ?? 'ber', transport) } = parseUrl(
    listen ?? 'udp://127.0.0.1',
  );
  const ip = via && listen === undefined ? await sourceAddressFor(via) : await resolveHost(host);
  // Where it listens is the user's own choice. Only where it connects to is under the guard.
  checkMultihoming(profile, transport, ip, allowRemote || !via);
  const driver = await chooseDriver(request.driver ?? profile.driver, warn, transport);
  return MscService.open({ ...request, transport, listen: { ip, port }, via, driver });
}
