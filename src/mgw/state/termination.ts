import type { DigitMap, Events } from '../../h248/model/events.js';
import type { LocalControl, PropertyGroup, TerminationServiceState } from '../../h248/model/media.js';
import type { ContextProperties } from '../../h248/model/message.js';
import type { Parameter } from '../../h248/model/values.js';
import { mcName } from '../../h248/termination-names.js';
import type { Request } from '../../transaction/exchange.js';
import type { Timer } from '../../transaction/timers.js';
import type { TerminationType } from '../capabilities.js';
import type { Realm } from '../settings.js';
import type { Playing } from './signals.js';

export class Context {
  terminations: Termination[] = [];
  properties: ContextProperties = {};
  /** The MSC Server has named the context in a request, so it has read the reply that created it. */
  isConfirmed = false;
  /** The context has had two terminations. */
  isSetUp = false;
  /** The gateway has refused a command in this context. */
  hasFailed = false;
  /** Our own incident or error rate has hit the call, so the MSC Server is not to blame for how it ends. */
  isDisturbed = false;
  /** The gateway has reported a released bearer in this context. */
  hasLostBearer = false;
  /** When the ISUP call on its circuit was released. */
  releasedAt: number | undefined = undefined;

  constructor(
    readonly id: number,
    readonly openedAt: number,
  ) {}
}

/** A termination that is not in its default state. Idle circuits have no object at all. */
export class Termination {
  /** The termination is stored in its gateway's `connections`. */
  isKept = false;
  /** What the termination is charged with against `limits.memory`, and what it took when it was last measured. */
  bytes = 0;
  measuredBytes = 0;
  context: Context | undefined = undefined;
  /** When the termination joined its context. */
  since = 0;
  /** The id that the MSC Server uses for its one stream, if any. */
  streamId: number | undefined = undefined;
  localControl: LocalControl | undefined = undefined;
  local: PropertyGroup[] | undefined = undefined;
  remote: PropertyGroup[] | undefined = undefined;
  /** The active Events descriptor, with names in their usual letter case. */
  events: Events | undefined = undefined;
  playing: Playing[] = [];
  /** Where an IP termination takes its user plane. */
  transport: { realm: Realm; port: number } | undefined = undefined;
  /** The heartbeat, or on ROOT the inactivity timer, and its interval. */
  supervision: { timer: Timer; interval: number } | undefined = undefined;
  /** This timer runs while the bearer is being set up or modified. */
  bearerTimer: Timer | undefined = undefined;
  /**
   * With option 1, tunnel data goes in the same message as the reply, and with 2 at any time. A Modify without the
   * option keeps it.
   */
  tunnelOption: string | undefined = undefined;
  /** The properties of TerminationState that the MSC Server has set. */
  stateProperties: Parameter[] | undefined = undefined;
  /** A state that the MSC Server has set. For circuits, `ServiceState` keeps all but Test. */
  serviceState: TerminationServiceState | undefined = undefined;
  /** Digit maps are stored for audits. No digits are collected. */
  digitMaps: (DigitMap & { name: string })[] | undefined = undefined;
  isEstablished = false;
  /** When its bearer was reported as released. */
  releasedAt: number | undefined = undefined;
  /** The queue of Notifies. The first has been sent and awaits its reply. */
  notifies: Request[] = [];
  private spelled: string | undefined = undefined;

  constructor(
    readonly id: number,
    public type: TerminationType,
  ) {}

  /** The name is built on demand, because most replies repeat the name in the request. */
  get name(): string {
    return (this.spelled ??= mcName(this.id)!);
  }
}
