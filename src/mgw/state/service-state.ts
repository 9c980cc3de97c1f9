import { ErrorCode } from '../../h248/error-codes.js';
import type { ServiceChangeParms } from '../../h248/model/commands.js';
import type { TerminationServiceState } from '../../h248/model/media.js';
import { NULL_CONTEXT } from '../../h248/model/message.js';
import { DelayedChanges, isDeparture, serviceChangeOn, servicesOf, type Departure } from '../../mc/service-changes.js';
import { circuitName, pcmOf } from '../../mc/terminations.js';
import { maskOf, timeslotsIn } from '../../mc/trunks.js';
import { entryOf } from '../../support/maps.js';
import type { Reply, Request } from '../../transaction/exchange.js';
import { timerFor } from '../../transaction/timers.js';
import type { Equipment } from '../settings.js';
import type { Connections } from './connections.js';
import type { Notifier } from './detection.js';
import type { Termination } from './termination.js';

export interface ServiceOwner extends Notifier {
  readonly equipment: Equipment;
  readonly connections: Connections;
  serviceChanged(now: number, departed?: Departed): void;
}

/** What has just gone out of service: these timeslots of a group, or without `pcm` the whole gateway. */
export interface Departed {
  method: Departure;
  pcm?: number;
  mask: number;
}

export interface GatewayOutage {
  procedure: 'failure' | 'lock';
  method: Departure;
}

/** A circuit, or without `timeslot` a whole group. */
export interface Circuits {
  pcm: number;
  timeslot?: number;
}

interface Report extends Request {
  readonly plannedAt: number;
  /** A later report with the same subject makes this one needless. */
  readonly subject: number | undefined;
  readonly done: ((now: number) => void) | undefined;
  /** The circuits that the report is about, and whether it takes them out of service. */
  readonly mask: number;
  readonly isDeparture: boolean;
}

const ROOT_QUEUE = -1;

function isWorthRepeating(reply: Reply | undefined): boolean {
  return (
    !reply || (reply.error !== undefined && reply.error.code >= 500 && reply.error.code !== ErrorCode.notImplemented)
  );
}

/**
 * Whether the gateway and its circuits are in service, and the reports that tell the MSC Server (TS 23.205 10.1, 10.2,
 * 10.7 and 10.8). The reports about ROOT, and those about each group, go one at a time so that none overtakes another.
 */
export class ServiceState {
  outage: GatewayOutage | undefined = undefined;
  /** For each group that has any, the circuits that are out of service. */
  readonly outOfService = new Map<number, number>();
  /** When something last went out of service or came back. */
  changedAt = -Infinity;
  /** For ROOT and each group, when the MSC Server acknowledged that each timeslot is out of service. */
  private acknowledged: Map<number, number[]> | undefined = undefined;
  private readonly queues = new Map<number, Report[]>();

  /** The circuits that were taken out gracefully during a call. Each is in service until it leaves its context. */
  private draining: Map<number, number> | undefined = undefined;
  private delayed: DelayedChanges | undefined = undefined;

  constructor(private readonly gateway: ServiceOwner) {
    for (const circuits of gateway.equipment.trunks.outOfService ?? []) this.markCircuits(circuits, false);
  }

  /** The ServiceStates property, as an audit reports it. */
  stateOf({ id, type, context, serviceState }: Termination): TerminationServiceState {
    if (type === 'root' && this.outage) return 'outOfService';
    const isDraining = context !== undefined && ((this.draining?.get(pcmOf(id)) ?? 0) & (1 << (id & 31))) !== 0;
    if (type === 'tdm' && !this.isInService(pcmOf(id), id & 31) && !isDraining) return 'outOfService';
    return serviceState ?? 'inService';
  }

  /** Sets the ServiceStates property, as a Modify does (H.248.1 7.1.5). */
  setState(termination: Termination, state: TerminationServiceState): void {
    const { id, type } = termination;
    if (type === 'tdm') this.markCircuits({ pcm: pcmOf(id), timeslot: id & 31 }, state !== 'outOfService');
    termination.serviceState = type !== 'tdm' || state === 'test' ? state : undefined;
  }

  /** Follows the MSC Server's ServiceChange on circuits, which may take effect after a delay (H.248.1 7.2.8). */
  obey({ pcm, timeslot }: Circuits, { method, delay }: ServiceChangeParms, now: number): void {
    const { connections, equipment } = this.gateway;
    const mask = maskOf(equipment.trunks, pcm, timeslot);
    const isInService = !isDeparture(method);
    if (method === 'graceful') this.drain(pcm, delay ? mask & connections.busyTimeslots(pcm) : mask);
    if (delay && method !== 'forced')
      this.delays.schedule(pcm, mask, delay, now, (left) => this.mark(pcm, left, isInService));
    else if (method !== 'graceful') this.mark(pcm, mask, isInService);
  }

  get delays(): DelayedChanges {
    return (this.delayed ??= new DelayedChanges(this.gateway.layer, this.gateway.connections.account));
  }

  isInService(pcm: number, timeslot: number): boolean {
    return ((this.outOfService.get(pcm) ?? 0) & (1 << timeslot)) === 0;
  }

  /** Tells whether a report about this group is still unacknowledged. Without `pcm` it asks about ROOT. */
  isReporting(pcm: number = ROOT_QUEUE): boolean {
    return this.queues.has(pcm);
  }

  /** Since when the MSC Server has known that a circuit, or without `pcm` the gateway, is out of service. */
  knownOutSince(pcm: number = ROOT_QUEUE, timeslot = 0): number {
    return this.isReporting(pcm) ? Infinity : (this.acknowledged?.get(pcm)?.[timeslot] ?? Infinity);
  }

  /** Takes the gateway out of service or, with no outage, restores it. A forced outage clears every call at once. */
  setOutage(outage: GatewayOutage | undefined, plannedAt: number, now: number, done?: (now: number) => void): void {
    const { connections, fleet } = this.gateway;
    this.outage = outage;
    if (outage?.method === 'forced') connections.clearContexts();
    const procedure = outage?.procedure ?? 'restoration';
    const actions = serviceChangeOn(fleet.root, servicesOf(procedure, fleet.settings.reasons, outage?.method));
    const about = { subject: undefined, mask: 1, isDeparture: outage !== undefined };
    this.report(ROOT_QUEUE, { procedure, actions, plannedAt, done, ...about }, now);
    this.changedAt = now;
    this.gateway.serviceChanged(now, outage && { method: outage.method, mask: -1 });
  }

  /**
   * Reports the outage again, after a restart or registration has made the MSC Server assume that the gateway is in
   * service.
   */
  repeatOutage(now: number): void {
    this.acknowledged = undefined;
    if (this.outage) this.setOutage(this.outage, now, now);
  }

  /** Changes the state at once, without a report. */
  markCircuits({ pcm, timeslot }: Circuits, isInService: boolean): void {
    this.mark(pcm, maskOf(this.gateway.equipment.trunks, pcm, timeslot), isInService);
  }

  private drain(pcm: number, mask: number): void {
    const up = ~(this.outOfService.get(pcm) ?? 0) | (this.draining?.get(pcm) ?? 0);
    this.mark(pcm, mask, false);
    const busy = mask & up & this.gateway.connections.busyTimeslots(pcm);
    if (busy !== 0) (this.draining ??= new Map()).set(pcm, (this.draining.get(pcm) ?? 0) | busy);
  }

  private mark(pcm: number, mask: number, isInService: boolean): void {
    this.delayed?.cancel(pcm, mask);
    if (this.draining?.has(pcm)) this.draining.set(pcm, this.draining.get(pcm)! & ~mask);
    const before = this.outOfService.get(pcm) ?? 0;
    const after = isInService ? before & ~mask : before | mask;
    if (after === 0) this.outOfService.delete(pcm);
    else this.outOfService.set(pcm, after);
  }

  /** Takes circuits out of service or, with no departure, restores them. */
  setCircuits(
    circuits: Circuits,
    departure: Departure | undefined,
    plannedAt: number,
    now: number,
    done?: (now: number) => void,
  ): void {
    const { pcm, timeslot } = circuits;
    const { fleet, equipment } = this.gateway;
    const mask = maskOf(equipment.trunks, pcm, timeslot);
    if (departure === 'graceful') this.drain(pcm, mask);
    else this.mark(pcm, mask, !departure);
    if (departure === 'forced') this.disturbCalls(now);
    const procedure = departure ? 'termination-out-of-service' : 'termination-restoration';
    const services = servicesOf(procedure, fleet.settings.reasons, departure);
    const timeslots = fleet.codec.lacksGroupNames ? timeslotsIn(mask) : [timeslot ?? ('*' as const)];
    const commands = timeslots.flatMap((each) => serviceChangeOn(circuitName(pcm, each), services)[0]!.commands);
    const actions = [{ contextId: NULL_CONTEXT, commands }];
    const about = { subject: timeslot, mask, isDeparture: departure !== undefined };
    this.report(pcm, { procedure, actions, plannedAt, done, ...about }, now);
    this.changedAt = now;
    this.gateway.serviceChanged(now, departure && { method: departure, pcm, mask });
  }

  /** Marks the calls on circuits that are out of service. The MSC Server has to clear them, perhaps just as they end. */
  private disturbCalls(now: number): void {
    for (const { id, type, context } of this.gateway.connections.terminations.values()) {
      if (!context || type !== 'tdm' || this.isInService(pcmOf(id), id & 31)) continue;
      context.isDisturbed = true;
      this.gateway.disturbedAt = now;
    }
  }

  private report(key: number, report: Report, now: number): void {
    const queue = this.queues.get(key);
    if (!queue) {
      this.queues.set(key, [report]);
      this.gateway.fleet.unfinished++;
      return this.sendFirst(key, report.plannedAt, now);
    }
    const stillNeeded = (waiting: Report, index: number): boolean =>
      index === 0 || (report.subject !== undefined && waiting.subject !== report.subject);
    this.queues.set(key, [...queue.filter(stillNeeded), { ...report, done: undefined }]);
    report.done?.(now);
  }

  private acknowledge(key: number, report: Report, at: number): void {
    const times = entryOf((this.acknowledged ??= new Map<number, number[]>()), key, (): number[] => []);
    for (const timeslot of timeslotsIn(report.mask)) times[timeslot] = report.isDeparture ? at : Infinity;
    if (times.every((time) => time === Infinity)) this.acknowledged.delete(key);
  }

  private sendFirst(key: number, plannedAt: number, now: number): void {
    const { gateway } = this;
    const report = this.queues.get(key)![0]!;
    const settle = (reply: Reply | undefined, at: number): void => {
      const queue = this.queues.get(key)!;
      if (isWorthRepeating(reply) && gateway.fleet.isPersistent) {
        queue[0] = { ...report, done: undefined };
        const retryAt = gateway.fleet.retryTime(at);
        gateway.layer.timers.schedule(
          timerFor((later) => this.sendFirst(key, retryAt, later)),
          retryAt,
        );
      } else if (queue.shift() && queue.length > 0) {
        this.sendFirst(key, at, at);
      } else {
        this.queues.delete(key);
        gateway.fleet.unfinished--;
      }
      this.acknowledge(key, report, reply?.isSuccess ? at : Infinity);
      gateway.serviceChanged(at);
      const answer = reply?.isSuccess && report.procedure === 'restoration' ? reply.actions[0]?.commands[0] : undefined;
      if (answer?.kind === 'serviceChange' && answer.services) gateway.control.restored(answer.services, at);
      report.done?.(at);
    };
    if (gateway.control.isReady) gateway.request(report, now, settle, plannedAt);
    else settle(undefined, now);
  }
}
