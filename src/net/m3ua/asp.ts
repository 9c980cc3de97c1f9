// The ASP state machine of RFC 4666 4.3, for either side. It does no I/O.
import { TRAFFIC_MODES } from '../link-settings.js';
import type { EndSpec } from '../links/link-end.js';
import { Fault, Kind, Status, ParameterTag, valueOf, type M3uaParameter } from './message.js';

type State = 'down' | 'inactive' | 'active';

/** One association has two ASP states: ours as the peer has confirmed it, and the peer's. */
export class Asp {
  private own: State = 'down';
  private peer: State = 'down';
  private readonly isDouble: boolean;
  private readonly asks: boolean;

  constructor(
    private readonly spec: EndSpec,
    isClient: boolean,
    private readonly send: (kind: Kind, ...parameters: M3uaParameter[]) => void,
  ) {
    this.isDouble = spec.link.m3ua.exchange === 'double';
    this.asks = isClient || this.isDouble;
  }

  /** In a single exchange it does not matter which end asked (4.3.4.3.1). */
  get isActive(): boolean {
    const { own, peer } = this;
    return this.isDouble ? own === 'active' && peer === 'active' : own === 'active' || peer === 'active';
  }

  /** The peer has confirmed our ASP as active. */
  get isConfirmed(): boolean {
    return this.own === 'active';
  }

  /** Both ASPs are down after a restart of the association (4.3.3). */
  reset(): void {
    this.own = this.peer = 'down';
  }

  /** DATA is on another stream than the ASP Active Ack, and can overtake it. */
  get takesData(): boolean {
    return this.own !== 'down' || this.peer === 'active';
  }

  get awaited(): string {
    if (this.own === 'active') return "our ASP Active with the peer's own, which link.m3ua.exchange: double expects";
    return this.own === 'down' ? 'M3UA ASP Up' : 'M3UA ASP Active';
  }

  /** Sends ASP Up or ASP Active if one is due, and returns whether it did. */
  ask(): boolean {
    const { aspId, routingContext, link } = this.spec;
    // A peer that activated first may ignore our ASP Up. If it acknowledged it, it may be waiting for our ASP Active.
    if (!this.asks || this.own === 'active' || (this.isActive && this.own === 'down')) return false;
    const mode = link.m3ua.trafficMode && TRAFFIC_MODES.indexOf(link.m3ua.trafficMode) + 1;
    if (this.own === 'down') this.send(Kind.ASPUP, [ParameterTag.aspId, aspId]);
    else this.send(Kind.ASPAC, [ParameterTag.trafficMode, mode], [ParameterTag.routingContext, routingContext]);
    return true;
  }

  /** Returns whether our ASP changed state. A duplicate acknowledgement changes nothing. */
  acknowledged(kind: Kind.ASPUP_ACK | Kind.ASPAC_ACK): boolean {
    if (!this.asks || this.own !== (kind === Kind.ASPUP_ACK ? 'down' : 'inactive')) return false;
    this.own = kind === Kind.ASPUP_ACK ? 'inactive' : 'active';
    return true;
  }

  /** Answers the peer's request. Any routing context and traffic mode are granted. */
  requested(kind: Kind.ASPUP | Kind.ASPDN | Kind.ASPAC | Kind.ASPIA, message: Uint8Array): void {
    const context: M3uaParameter = [ParameterTag.routingContext, valueOf(message, ParameterTag.routingContext)];
    const isSingle = !this.isDouble;
    if (kind === Kind.ASPUP || kind === Kind.ASPDN) {
      const wasActive = this.peer === 'active';
      this.peer = kind === Kind.ASPUP ? 'inactive' : 'down';
      if (kind === Kind.ASPDN && isSingle) this.own = 'down';
      this.send(kind === Kind.ASPUP ? Kind.ASPUP_ACK : Kind.ASPDN_ACK);
      if (kind === Kind.ASPUP && wasActive) this.send(Kind.ERR, [ParameterTag.errorCode, Fault.unexpectedMessage]); // 4.3.4.1
      if (kind === Kind.ASPUP && !this.isActive) this.send(Kind.NTFY, [ParameterTag.status, Status.asInactive]);
    } else if (this.peer === 'down' && !(isSingle && this.own !== 'down')) {
      this.send(Kind.ERR, [ParameterTag.errorCode, Fault.unexpectedMessage]);
    } else if (kind === Kind.ASPAC) {
      this.peer = 'active';
      this.send(Kind.ASPAC_ACK, [ParameterTag.trafficMode, valueOf(message, ParameterTag.trafficMode)], context);
      this.send(Kind.NTFY, [ParameterTag.status, Status.asActive], context);
    } else {
      this.peer = 'inactive';
      if (isSingle && this.own === 'active') this.own = 'inactive';
      this.send(Kind.ASPIA_ACK, context);
    }
  }
}
