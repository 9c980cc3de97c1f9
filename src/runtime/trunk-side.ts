// Puts a trunk peer beside the gateways of one thread, for a load or for `check`.
import type { IsupLink } from '../isup/signalling-point.js';
import { StartAndEnd } from '../isup/start-and-end.js';
import type { TrunkHost } from '../isup/trunk-call.js';
import { TrunkPeer } from '../isup/trunk-peer.js';
import type { Gateway } from '../mgw/gateway.js';
import type { Driver } from '../net/drivers/driver.js';
import type { LinkMeter } from '../net/links/link-end.js';
import { IsupEnd } from '../net/m3ua/isup-end.js';
import { isOnServer } from '../profile/plan/incidents.js';
import { isupEndSpec, trunkSettingsOf } from '../profile/plan/isup-plan.js';
import type { Plan } from '../profile/plan/plan.js';
import { CircuitLayout } from '../profile/provision/circuits.js';
import type { Incident } from '../profile/schema/traffic.js';
import { formatAddress } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import type { TimerQueue } from '../transaction/timers.js';

function cutsCalls({ kind, method }: Incident): boolean {
  return method ? method === 'forced' : !['lock', 'ordered-re-register', 'add-trunk'].includes(kind);
}

export class TrunkSide {
  readonly peer: TrunkPeer;
  readonly ends: StartAndEnd;
  /** When the stages start. */
  stagesStart = Infinity;
  link: IsupLink = { send: ignore };
  private readonly layout: CircuitLayout;
  private end: IsupEnd | undefined = undefined;
  private firstAskedAt: number | undefined = undefined;

  /** This thread is number `share.index` of `share.count` in all shards together. */
  constructor(
    private readonly plan: Plan,
    timers: TimerQueue,
    private readonly share: { index: number; count: number },
    private readonly host: Pick<TrunkHost, 'meter' | 'note' | 'observed'> &
      Partial<Pick<TrunkHost, 'isInLayout'>> & { isRecovering?(since: number): boolean },
  ) {
    const layout = (this.layout = new CircuitLayout(plan, plan.isup!));
    const link: IsupLink = { send: (pointCode, cic, body, route) => this.link.send(pointCode, cic, body, route) };
    this.peer = new TrunkPeer(link, timers, trunkSettingsOf(plan, plan.isup!), {
      isInLayout: (pointCode, cic) => layout.has(pointCode, cic),
      ...host,
      numberOf: (count) => count * share.count + share.index,
      hasMetIncident: (from, to, anyGateway) => this.hasMetIncident(from, to, anyGateway),
    });
    this.ends = new StartAndEnd(this.peer, plan.transactions.tMax);
  }

  /** `number` counts from 0 among all gateways of the run. */
  addGateway(gateway: Gateway, number: number): void {
    this.peer.addGateway(gateway, this.layout.groupsOf(number));
  }

  /** Each thread has an association of its own, on the next port and with the next ASP identifier. */
  async open(driver: Driver): Promise<void> {
    const { plan, share, host } = this;
    const [isup, place] = [plan.isup!, plan.isupPlace!];
    const local = { ...place.local, port: place.local.port && place.local.port + share.index };
    const meter: LinkMeter = {
      note: (kind, detail) => {
        if (kind === 'linkUp' || kind === 'backPressure') return;
        const what = { linkOverflow: 'the peer does not read fast enough: ', noLink: 'there is no link to ' }[
          kind as string
        ];
        host.note('isupLink', (what ?? '') + detail.replaceAll('link.m3ua.', 'isup.'));
      },
      reacted: ignore,
    };
    const { routingContext, aspId } = isup;
    const spec = { ...isupEndSpec(plan, isup, { ...place, local }, meter), routingContext };
    try {
      const ids = { aspId: aspId === undefined ? undefined : aspId + share.index };
      this.link = this.end = await IsupEnd.open(driver, { ...spec, ...ids }, 'neighbour');
    } catch (error) {
      throw new UsageError(`cannot set up ISUP on ${formatAddress(local)}: ${reasonOf(error)}`);
    }
    this.end.receiver = (message, pointCode, from, now) => this.peer.point.receive(message, pointCode, from, now);
    this.end.watcher = (isUp, now) => this.ends.linkChanged(isUp, now);
  }

  /** Tells whether calls can begin. If the link does not come up, they begin without it, and the verdict says so. */
  isReady(now: number): boolean {
    const { link, server, isupPlace, msc } = this.plan;
    const waitMs = isupPlace?.target
      ? link.connectTimeout + (server.start ? server.startWithin : 0)
      : msc.waitForGateways;
    return this.peer.isLinkUp ? this.ends.isReady(now) : now >= (this.firstAskedAt ??= now) + waitMs;
  }

  close(): void {
    this.end?.close();
  }

  /** A call's far end may be on a gateway of another thread, so this goes by the plan alone. */
  private hasMetIncident(from: number, to: number, anyGateway: boolean): boolean {
    const { incidents, transactions, isEmbeddedTarget, msc } = this.plan;
    if (this.host.isRecovering?.(from)) return true;
    return incidents.some((incident) => {
      if (!isOnServer(incident) && !(anyGateway && !isEmbeddedTarget && cutsCalls(incident))) return false;
      const { at, every = Infinity, for: length } = incident;
      const sinceFirst = to - this.stagesStart - at;
      const aftermath = transactions.tMax + (isEmbeddedTarget ? msc.tw : 0);
      return sinceFirst >= 0 && from <= to - (sinceFirst % every) + length + aftermath;
    });
  }
}
