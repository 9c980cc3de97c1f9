import type { Address } from '../../support/address.js';
import { timerFor } from '../../transaction/timers.js';
import type { Connection } from '../drivers/connection.js';
import type { Driver, ThreadUsage } from '../drivers/driver.js';
import type { Closing, EndSpec, SctpSendOptions } from '../links/link-end.js';
import { FRAME_SPACE } from '../links/frame-space.js';
import { LinkSession, type SessionOwner } from '../links/session.js';
import { isOverSctp } from '../transport.js';
import { Asp } from './asp.js';
import {
  Field,
  labelFor,
  MAX_DATA_PAYLOAD,
  SI_H248,
  SI_ISUP,
  usualSls,
  writeData,
  writeLabelled,
  type RoutingLabel,
} from './data.js';
import {
  describeFault,
  encodeMessage,
  Fault,
  faultIn,
  Kind,
  kindOf,
  lengthOfParameter,
  numberOf,
  offsetOf,
  PARAMETER_HEADER,
  ParameterTag,
  Status,
  uint32At,
  valueOf,
  type M3uaParameter,
} from './message.js';

/** A node that is reached through an association. */
interface Destination extends RoutingLabel {
  readonly address: Address;
  isAvailable: boolean;
}

/** The limit for a whole thread. A peer can name a new point code in every message. */
const MAX_DESTINATIONS = 250_000;
/** Limits the masked entries of a DUNA or DAVA, because each one scans every destination. */
const MAX_RANGES = 16;
const MAX_REPORTS = 256;

/** The nodes that one association has carried H.248 for, by point code. */
class Destinations {
  private readonly known = new Map<number, Destination>();
  /** The latest entries of DUNA and DAVA, for destinations that have had no DATA yet. */
  private reports: { pointCode: number; mask: number; isAvailable: boolean }[] = [];

  constructor(
    private readonly spec: EndSpec,
    private readonly peer: Address,
    private readonly usage: ThreadUsage,
  ) {}

  at(pointCode: number): Destination {
    const known = this.known.get(pointCode);
    if (known) return known;
    const address = { ip: this.peer.ip, port: this.peer.port, pointCode };
    const destination = { address, isAvailable: true, ...labelFor(this.spec, address) };
    if (this.usage.destinations >= MAX_DESTINATIONS) return destination;
    this.usage.destinations++;
    this.known.set(pointCode, destination);
    return destination;
  }

  isAvailable(pointCode: number | undefined): boolean {
    return pointCode === undefined || this.known.get(pointCode)?.isAvailable !== false;
  }

  /** Tells whether a destination that is not known yet was last reported as unavailable. */
  isReportedDown(pointCode: number): boolean {
    if (this.reports.length === 0 || this.known.has(pointCode)) return false;
    const covers = (report: { pointCode: number; mask: number }): boolean =>
      report.pointCode >>> report.mask === pointCode >>> report.mask;
    return this.reports.findLast(covers)?.isAvailable === false;
  }

  unavailable(): Destination[] {
    return [...this.known.values()].filter(({ isAvailable }) => !isAvailable);
  }

  /** Returns the destinations in an Affected Point Code parameter. A mask is a number of wildcard low bits (3.4.1). */
  affectedBy(entries: Uint8Array, isAvailable: boolean): Destination[] {
    const affected = new Set<Destination>();
    for (let at = 0, ranges = 0; at + 4 <= entries.length; at += 4) {
      const mask = Math.min(entries[at]!, 24);
      const pointCode = uint32At(entries, at) & 0xffffff;
      if (!isAvailable || this.reports.length > 0) this.reports.push({ pointCode, mask, isAvailable });
      const candidates = mask === 0 ? [this.known.get(pointCode)] : ranges++ < MAX_RANGES ? this.known.values() : [];
      for (const each of candidates) if (each && each.dpc >>> mask === pointCode >>> mask) affected.add(each);
    }
    this.reports = this.reports.slice(-MAX_REPORTS);
    return [...affected];
  }

  clear(): void {
    this.usage.destinations -= this.known.size;
    this.known.clear();
  }
}

const unreachable = (pointCode: number): string => `the signalling gateway cannot reach point code ${pointCode} (DUNA)`;

const MANAGEMENT_STREAM = 0;
/** The link is lost after this many unanswered heartbeats (RFC 4666 4.3.4.6). */
const SILENT_BEATS = 2;
/** Stops two ends from answering each other with ERR for ever. */
const MAX_ERRORS_SENT = 100;
const MAX_AUDITED = 1000;
const LAST_KNOWN_CLASS = 4;

/** H.248 or ISUP over M3UA, as an ASP or IPSP if it is the client, and as an IPSP or a signalling gateway if not. */
export class M3uaSession extends LinkSession {
  private readonly asp: Asp;
  private readonly destinations: Destinations;
  private readonly askTimer = timerFor((now) => this.ask(now));
  private readonly beatTimer = timerFor((now) => this.beat(now));
  private readonly auditTimer = timerFor((now) => this.audit(now));
  private isAuditing = false;
  private silentBeats = 0;
  private beats = 0;
  private errorsSent = 0;
  /** Counts our repeated requests and the fuzzer's raw messages. Each can draw an answer that says nothing of our ASP. */
  private strayAnswers = 0;
  private lastAsked = '';
  private reportedAt = 0;

  constructor(
    driver: Driver,
    spec: EndSpec,
    connection: Connection,
    owner: SessionOwner,
    private readonly isClient: boolean,
  ) {
    super(driver, spec, connection, owner);
    this.asp = new Asp(spec, isClient, (kind, ...parameters) => this.manage(kind, ...parameters));
    this.destinations = new Destinations(spec, connection.peer, driver.usage);
  }

  override connected(now: number): void {
    if (this.channel.connection.streams > 1 || !isOverSctp(this.spec.transport)) return this.ask(now);
    const reason = 'the peer granted only one SCTP stream, and M3UA may not send DATA on stream 0'; // 1.4.7
    this.channel.note('linkFault', reason);
    this.channel.fail(reason, now);
  }

  override restarted(now: number): void {
    this.asp.reset();
    this.followAsp(now, 'the peer restarted its SCTP association');
    if (this.channel.isOpen) this.ask(now);
  }

  override sendRaw(bytes: Uint8Array, options: SctpSendOptions): void {
    this.strayAnswers++;
    super.sendRaw(bytes, options);
  }

  reaches({ pointCode }: Address): boolean {
    if (pointCode !== undefined && this.destinations.isReportedDown(pointCode)) {
      this.destinations.at(pointCode).isAvailable = false;
      this.channel.note('linkFault', unreachable(pointCode));
      this.auditLater(this.reportedAt);
    }
    return this.isUp && this.destinations.isAvailable(pointCode);
  }

  /** Sends ASP Down (RFC 4666 4.3.4.2). Closing a socket with unread input aborts it, and osmo-stp can miss that. */
  override leave(): void {
    if (this.isUp) this.manage(Kind.ASPDN);
  }

  override close(how: Closing): void {
    for (const timer of [this.askTimer, this.beatTimer, this.auditTimer]) this.driver.timers.cancel(timer);
    this.destinations.clear();
    super.close(how);
  }

  /** Messages with one SLS stay in order, so the SLS rotates only when several streams are in use (1.4.7). */
  send(message: Uint8Array, to: Address): void {
    if (this.isTooLong(message, MAX_DATA_PAYLOAD)) return;
    const label = this.destinations.at(to.pointCode ?? this.spec.link.m3ua.mscPointCode);
    if (this.spec.carriesIsup)
      return this.channel.write(
        writeLabelled(label, message, FRAME_SPACE),
        this.streamFor(message[Field.sls]!),
        this.ppid,
      );
    const takesTurns = this.channel.connection.streams > 2 && this.spec.link.sctp.stream === undefined;
    const sls = takesTurns ? this.nextTurn() & 15 : usualSls(label);
    this.channel.write(writeData(label, sls, message, FRAME_SPACE), this.streamFor(sls), this.ppid);
  }

  frameReceived(message: Uint8Array, now: number): void {
    this.silentBeats = 0;
    const fault = faultIn(message);
    if (fault !== undefined) this.refuse(fault, message);
    else if (kindOf(message) === Kind.DATA) this.dataReceived(message, now);
    else this.managementReceived(kindOf(message), message, now);
  }

  private dataReceived(message: Uint8Array, now: number): void {
    const at = offsetOf(message, ParameterTag.protocolData);
    if (at < 0) return this.refuse(Fault.missingParameter, message);
    const data = at + PARAMETER_HEADER;
    const end = at + lengthOfParameter(message, at);
    if (end - data < Field.message) return this.refuse(Fault.parameterFieldError, message);
    if (!this.asp.takesData) return this.refuse(Fault.unexpectedMessage, message);
    const dpc = uint32At(message, data + Field.dpc);
    const { carriesIsup } = this.spec;
    if (message[data + Field.si] !== (carriesIsup ? SI_ISUP : SI_H248)) {
      const wanted = carriesIsup ? `ISUP is ${SI_ISUP}` : `H.248 is ${SI_H248}`;
      return this.channel.note('linkFault', `DATA has service indicator ${message[data + Field.si]}, and ${wanted}`);
    }
    const source = this.destinations.at(uint32At(message, data + Field.opc));
    if (this.isClient && !carriesIsup && dpc !== source.opc)
      return this.channel.note('linkFault', `DATA is for point code ${dpc}, and ours is ${source.opc}`);
    if (!this.isClient) {
      // The reference MSC Server accepts any gateway, so it replies from the point code that it was addressed with.
      source.opc = dpc;
      source.networkIndicator = message[data + Field.ni]!;
      source.networkAppearance = numberOf(message, ParameterTag.networkAppearance);
      source.routingContext = this.spec.routingContext ?? numberOf(message, ParameterTag.routingContext);
    }
    this.setAvailable(source, true, now);
    if (this.channel.isOpen)
      this.owner.received(message.subarray(carriesIsup ? data : data + Field.message, end), source.address, now);
  }

  private managementReceived(kind: Kind, message: Uint8Array, now: number): void {
    const { channel, asp } = this;
    switch (kind) {
      case Kind.ASPUP_ACK:
      case Kind.ASPAC_ACK:
        if (kind === Kind.ASPUP_ACK && asp.isConfirmed && !this.isStrayAnswer())
          return channel.fail('the peer sent an unasked ASP Up Ack, so it holds our ASP inactive', now); // 4.3.4.1
        if (asp.acknowledged(kind)) this.ask(now);
        return this.followAsp(now);
      case Kind.ASPUP:
      case Kind.ASPDN:
      case Kind.ASPAC:
      case Kind.ASPIA:
        asp.requested(kind, message);
        return this.followAsp(now);
      case Kind.ASPDN_ACK:
      case Kind.ASPIA_ACK:
        // We never wait for these acknowledgements, so the peer has taken us out of service (4.3.4.2, 4.3.4.4).
        return channel.fail(`the peer made our ASP ${kind === Kind.ASPDN_ACK ? 'down' : 'inactive'}`, now);
      case Kind.NTFY:
        if (numberOf(message, ParameterTag.status) === Status.alternateAspActive)
          channel.fail('another ASP took over; in override mode each needs a routing context of its own', now);
        return;
      case Kind.ERR:
        return this.errorReceived(numberOf(message, ParameterTag.errorCode), now);
      case Kind.BEAT:
        return this.manage(Kind.BEAT_ACK, [ParameterTag.heartbeatData, valueOf(message, ParameterTag.heartbeatData)]);
      case Kind.DUNA:
      case Kind.DAVA:
      case Kind.DRST:
      case Kind.DAUD:
        return this.networkMessageReceived(kind, message, now);
      case Kind.DUPU:
        return channel.note(
          'linkFault',
          `DUPU: the node at that point code does not take ${this.spec.carriesIsup ? 'ISUP' : 'H.248'}`,
        );
      case Kind.BEAT_ACK:
      case Kind.SCON:
        return;
      default:
        return this.refuse(kind >> 8 > LAST_KNOWN_CLASS ? Fault.unsupportedClass : Fault.unsupportedType, message);
    }
  }

  private networkMessageReceived(kind: Kind, message: Uint8Array, now: number): void {
    const affected = valueOf(message, ParameterTag.affectedPointCode);
    if (!affected) return this.refuse(Fault.missingParameter, message);
    if (kind === Kind.DAUD)
      this.manage(
        Kind.DAVA,
        [ParameterTag.networkAppearance, numberOf(message, ParameterTag.networkAppearance)],
        [ParameterTag.routingContext, valueOf(message, ParameterTag.routingContext)],
        [ParameterTag.affectedPointCode, affected],
      );
    else {
      const isAvailable = kind !== Kind.DUNA;
      this.reportedAt = now;
      for (const each of this.destinations.affectedBy(affected, isAvailable)) this.setAvailable(each, isAvailable, now);
    }
  }

  private errorReceived(code: number | undefined, now: number): void {
    // A repeated request can be answered with "unexpected message" although the first was granted.
    if (this.isClient && !this.isUp && code !== Fault.unexpectedMessage)
      this.channel.fail(`${this.awaited} was refused with ${describeFault(code)}`, now);
    else if (this.isClient && this.isUp && code === Fault.unexpectedMessage && !this.isStrayAnswer())
      this.channel.fail(`the peer answered DATA with ${describeFault(code)}, so it does not hold our ASP active`, now);
    else this.channel.note('linkFault', `the peer sent ${describeFault(code)}`);
  }

  private isStrayAnswer(): boolean {
    if (this.strayAnswers === 0) return false;
    this.strayAnswers--;
    return true;
  }

  private followAsp(now: number, reason = 'the peer took its ASP out of service'): void {
    const { heartbeat } = this.spec.link.m3ua;
    if (this.asp.isActive === this.isUp) return;
    this.isUp = this.asp.isActive;
    if (!this.isUp) return this.owner.paused(reason, now);
    if (heartbeat > 0) this.driver.timers.schedule(this.beatTimer, now + heartbeat);
    this.owner.up(now);
  }

  private setAvailable(destination: Destination, isAvailable: boolean, now: number): void {
    if (destination.isAvailable === isAvailable || !this.channel.isOpen) return;
    destination.isAvailable = isAvailable;
    const reason = isAvailable ? '' : unreachable(destination.dpc);
    if (!isAvailable) this.auditLater(now);
    this.channel.note(isAvailable ? 'linkUp' : 'linkLost', reason);
    this.owner.reachChanged({ kind: isAvailable ? 'up' : 'down', peer: destination.address, reason }, now);
  }

  private ask(now: number): void {
    const isAsked = this.asp.ask();
    if (isAsked && this.asp.awaited === this.lastAsked) this.strayAnswers++;
    this.lastAsked = this.asp.awaited;
    if (isAsked && !this.isUp) this.driver.timers.schedule(this.askTimer, now + this.spec.link.m3ua.ackTimeout);
    this.awaited = this.asp.awaited;
  }

  private beat(now: number): void {
    if (this.silentBeats++ >= SILENT_BEATS) return this.channel.fail('the peer did not answer M3UA heartbeats', now);
    this.manage(Kind.BEAT, [ParameterTag.heartbeatData, ++this.beats]);
    this.driver.timers.schedule(this.beatTimer, now + this.spec.link.m3ua.heartbeat);
  }

  private auditLater(now: number): void {
    if (!this.isAuditing) this.driver.timers.schedule(this.auditTimer, now + this.spec.link.m3ua.ackTimeout);
    this.isAuditing = true;
  }

  /** Sends DAUD for unavailable destinations, because a signalling gateway need not announce their return (4.5.3). */
  private audit(now: number): void {
    const { routingContext, link } = this.spec;
    const unavailable = this.destinations.unavailable().slice(0, MAX_AUDITED);
    const around: M3uaParameter[] = [
      [ParameterTag.networkAppearance, link.m3ua.networkAppearance],
      [ParameterTag.routingContext, routingContext],
    ];
    for (const { dpc } of unavailable) this.manage(Kind.DAUD, ...around, [ParameterTag.affectedPointCode, dpc]);
    this.isAuditing = false;
    if (unavailable.length > 0) this.auditLater(now);
  }

  private refuse(fault: Fault, message: Uint8Array): void {
    const start = Buffer.from(message.subarray(0, 8)).toString('hex');
    this.channel.note('linkFault', `a message that starts with ${start} draws ${describeFault(fault)}`);
    const isError = message.length >= 4 && kindOf(message) === Kind.ERR;
    if (!isError && this.errorsSent++ < MAX_ERRORS_SENT) this.manage(Kind.ERR, [ParameterTag.errorCode, fault]);
  }

  private manage(kind: Kind, ...parameters: M3uaParameter[]): void {
    super.sendRaw(encodeMessage(kind, parameters), { stream: MANAGEMENT_STREAM });
  }
}
