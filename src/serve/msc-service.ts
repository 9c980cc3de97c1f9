import type { Encoding } from '../h248/codec.js';
import { CODECS } from '../h248/codecs.js';
import type { Mid } from '../h248/model/mid.js';
import { MscServer, type MscCounts } from '../msc/msc-server.js';
import type { Driver, DriverName, UdpSocket } from '../net/driver.js';
import { openDriver } from '../net/open-driver.js';
import { formatUrl } from '../net/url.js';
import { isIp6, type Address } from '../support/address.js';
import { clock, epochOffset } from '../support/clock.js';
import { seededRandom } from '../support/random.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { TransactionLayer } from '../transaction/layer.js';
import { receive } from '../transaction/receive.js';
import { Sender } from '../transaction/route.js';
import { DEFAULT_SETTINGS } from '../transaction/settings.js';

export interface MscOptions {
  listen: Address;
  driver: DriverName;
  version: number;
  mid?: Mid;
  encoding?: Encoding;
  redirectTo?: Mid;
}

export interface MscTotals extends MscCounts {
  undecodable: number;
  /** Replies that left the duplicate cache early, because it was full. */
  evictedReplies: number;
}

const MAX_GATEWAYS = 250_000;
/** What the Mc profile is believed to allow in one message. */
const TRANSACTIONS_PER_MESSAGE = 10;

function defaultMid({ ip, port }: Address): Mid {
  if (ip === '0.0.0.0' || ip === '::') return { kind: 'device', name: 'mcstorm' };
  return { kind: isIp6(ip) ? 'ip6' : 'ip4', address: ip, port };
}

/** The reference MSC Server on a socket. */
export class MscService {
  private readonly server: MscServer;
  private undecodable = 0;

  private constructor(
    private readonly driver: Driver,
    private readonly socket: UdpSocket,
    { version, mid, encoding, redirectTo }: MscOptions,
  ) {
    const settings = { ...DEFAULT_SETTINGS, perMessage: TRANSACTIONS_PER_MESSAGE };
    const layer = new TransactionLayer(settings, seededRandom(Math.random() * 2 ** 32), {
      note: (kind) => (this.undecodable += kind === 'undecodable' ? 1 : 0),
    });
    this.server = new MscServer(layer, new Sender(mid ?? defaultMid(socket.local), socket), {
      version,
      redirectTo,
      codec: encoding && CODECS[encoding],
      maxGateways: MAX_GATEWAYS,
      epochOffset: epochOffset(),
    });
    socket.receiver = (bytes, from, now) => receive(this.server, bytes, from, now);
  }

  static async open(options: MscOptions): Promise<MscService> {
    const driver = await openDriver(options.driver);
    try {
      return new MscService(driver, await driver.openUdp(options.listen, 'busy'), options);
    } catch (error) {
      driver.close();
      throw new UsageError(`cannot listen on ${formatUrl(options.listen)}: ${reasonOf(error)}`);
    }
  }

  get address(): Address {
    return this.socket.local;
  }

  /** Serves until the signal is aborted or the time is up, and closes the socket. */
  async serve(signal: AbortSignal, duration = Infinity): Promise<MscTotals> {
    const { layer, counts } = this.server;
    let end = signal.aborted ? 0 : clock() + duration;
    signal.addEventListener('abort', () => (end = 0));
    try {
      await this.driver.run((now) => (now >= end ? undefined : Math.min(layer.advance(now), end)));
    } finally {
      this.driver.close();
    }
    return { ...counts, undecodable: this.undecodable, evictedReplies: layer.replies.evicted };
  }
}
