import type { Encoding } from '../h248/codec.js';
import type { Mid, ServiceChangeAddress } from '../h248/model/mid.js';
import type { MscCounts } from '../msc/events.js';
import { MscServer } from '../msc/msc-server.js';
import { CLOSED_BY_PEER } from '../net/drivers/connection.js';
import type { Driver, DriverName } from '../net/drivers/driver.js';
import { openDriver } from '../net/drivers/open-driver.js';
import type { LinkEnd, LinkNotice, Tap } from '../net/links/link-end.js';
import type { IsupEnd } from '../net/m3ua/isup-end.js';
import type { Transport } from '../net/transport.js';
import { formatUrl } from '../net/url.js';
import type { IsupPlace } from '../profile/plan/isup-plan.js';
import { codecsFor, transactionSettingsOf } from '../profile/plan/link-plan.js';
import { mscSettingsOf } from '../profile/provision/provision.js';
import type { Profile } from '../profile/schema/profile.js';
import type { Address } from '../support/address.js';
import { clock, epochOffset } from '../support/clock.js';
import { ignore } from '../support/ignore.js';
import { seededRandom } from '../support/random.js';
import { limitHeapGrowth } from '../support/v8-flags.js';
import { TransactionLayer, type Notices } from '../transaction/layer.js';
import type { PoolPlace } from './pool-member.js';
import { attach, listen, routeCalls, scheduleMscTraffic, type ServerSide } from './set-up.js';

export interface MscOptions {
  /** Supplies the msc, transactions and packages sections, the MSC Server's incidents, and the trunk numbering. */
  profile: Profile;
  transport: Transport;
  listen: Address;
  /** The signalling gateway to attach to, in place of listening. */
  via?: Address;
  /** Its end of the ISUP link, if it routes calls. */
  isup?: IsupPlace;
  driver: DriverName;
  /** True if it serves the gateways of this process. */
  isEmbedded?: boolean;
  tap?: Tap;
  mid?: Mid;
  encoding?: Encoding;
  redirectTo?: Mid;
  signallingAddress?: ServiceChangeAddress;
}

export type MscTotals = MscCounts &
  Partial<Record<LinkNotice, number>> & {
    undecodable: number;
    /** Replies that left the duplicate cache early, because it was full. */
    evictedReplies: number;
  };

/** The most transactions that the Mc profile is believed to allow in one message. */
const TRANSACTIONS_PER_MESSAGE = 10;

/** The reference MSC Server on a socket. */
export class MscService {
  readonly server: MscServer;
  onLinkNotice: ((kind: LinkNotice, detail: string) => void) | undefined = undefined;
  private readonly linkCounts: Partial<Record<LinkNotice, number>> = {};
  private readonly end: LinkEnd;
  private undecodable = 0;
  private isupEnd: IsupEnd | undefined = undefined;

  private constructor(
    private readonly driver: Driver,
    side: ServerSide,
    private readonly options: MscOptions,
  ) {
    const end = (this.end = side.end);
    const { profile, transport, encoding, redirectTo, signallingAddress } = options;
    const codecs = codecsFor(profile);
    const settings = { ...transactionSettingsOf({ ...profile, transport }), perMessage: TRANSACTIONS_PER_MESSAGE };
    const notices: Notices = {
      note: (kind, detail) => {
        if (kind === 'undecodable') this.undecodable++;
        else if (kind === 'limitReached') this.noteLink(kind, detail);
      },
    };
    const layer = new TransactionLayer(settings, seededRandom(Math.random() * 2 ** 32), notices, codecs);
    layer.times = driver;
    layer.limits.onHalfFull = limitHeapGrowth;
    const own = {
      ...mscSettingsOf(profile.msc, { ...profile, transport }),
      redirectTo,
      signallingAddress,
      codec: encoding && codecs[encoding],
      epochOffset: epochOffset(),
    };
    this.server = new MscServer(layer, options.mid ?? side.mid, side.link, own, undefined, side.pool);
    attach(this.server, side);
    if (options.isEmbedded) {
      // An orderly close only means that the run is over. These gateways simulate link loss with an abort.
      end.watcher = (event, now) => event.reason === CLOSED_BY_PEER || this.server.linkChanged(event, now);
    } else {
      driver.meter = { note: (kind, detail) => this.noteLink(kind, detail), reacted: ignore };
    }
  }

  /** With `place`, this is one of the server's workers. */
  static async open(options: MscOptions, place?: PoolPlace): Promise<MscService> {
    const driver = await openDriver(options.driver);
    driver.tap = options.tap;
    try {
      const { profile, transport, via } = options;
      const side = await listen(driver, { ...profile, transport, via }, options.listen, place);
      const service = new MscService(driver, side, options);
      if (options.isup)
        service.isupEnd = await routeCalls(driver, service.server, { ...profile, transport }, options.isup);
      return service;
    } catch (error) {
      driver.close();
      throw error;
    }
  }

  /** The URL that gateways send to. */
  get url(): string {
    return formatUrl(this.options.via ?? this.end.local, this.end.transport);
  }

  /** Where the trunk peer finds the server, if it routes calls. */
  get isupAddress(): Address | undefined {
    return this.options.isup?.target ?? this.isupEnd?.local;
  }

  get isupUrl(): string | undefined {
    return this.isupAddress && formatUrl(this.isupAddress, this.options.isup!.transport);
  }

  get transport(): Transport {
    return this.end.transport;
  }

  get address(): Address {
    return this.end.local;
  }

  scheduleTraffic(span: readonly [number, number]): void {
    scheduleMscTraffic(this.server, this.options.profile, span);
  }

  /** Serves until the signal is aborted or the time is up, and closes the socket. */
  async serve(signal: AbortSignal, duration = Infinity): Promise<MscTotals> {
    const { layer, counts } = this.server;
    let end = signal.aborted ? 0 : clock() + duration;
    signal.addEventListener('abort', () => (end = 0));
    try {
      await this.driver.run((now) => (now >= end ? undefined : Math.min(layer.advance(now), end)));
    } finally {
      this.isupEnd?.close();
      this.end.close();
      this.driver.close();
    }
    return { ...counts, ...this.linkCounts, undecodable: this.undecodable, evictedReplies: layer.replies.evicted };
  }

  private noteLink(kind: LinkNotice, detail: string): void {
    this.linkCounts[kind] = (this.linkCounts[kind] ?? 0) + 1;
    // A run that embeds this server gets only its counts, and must still name the key.
    const key = kind === 'limitReached' && this.options.isEmbedded && (detail.split(' ')[0] as LinkNotice);
    if (key) this.linkCounts[key] = (this.linkCounts[key] ?? 0) + 1;
    this.onLinkNotice?.(kind, detail);
  }
}
