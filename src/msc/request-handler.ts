import { ErrorCode } from '../h248/error-codes.js';
import { MIN_VERSION } from '../h248/limits.js';
import type { CommandRequest, ServiceChangeParms, ServiceChangeResult } from '../h248/model/commands.js';
import { CHOOSE_CONTEXT, isSpecificContext, type TransactionResult } from '../h248/model/message.js';
import { formatMid, type Mid, type ServiceChangeAddress } from '../h248/model/mid.js';
import { isRoot, type TerminationId } from '../h248/model/termination-id.js';
import { timeStampAt, type ErrorDescriptor } from '../h248/model/values.js';
import { named, textOf } from '../mc/parameters.js';
import { procedureOf } from '../mc/procedure-names.js';
import { PROCEDURES } from '../mc/procedures.js';
import { DelayedChanges, gatewayProcedureOf, isDeparture, type ServiceChange } from '../mc/service-changes.js';
import { circuitName, isChoose, targetOf } from '../mc/terminations.js';
import { maskOf, timeslotsIn } from '../mc/trunks.js';
import { takeWaiter } from '../mc/user-procedure.js';
import { isIp6, sameAddress, type Address } from '../support/address.js';
import type { Server } from '../transaction/impairment.js';
import { FREE_WORK, OPEN_REQUEST_BYTES, type Account } from '../transaction/limits.js';
import { NO_METER } from '../transaction/measurement.js';
import type { IncomingRequest } from '../transaction/responder.js';
import type { Route } from '../transaction/route.js';
import { runActions, type CommandOutcome } from '../transaction/run-actions.js';
import type { Association } from './association.js';
import { ROOT_REQUEST_ID } from './settings.js';
import { releaseContext } from './calls/call-requests.js';

type Effect = () => void;

/** Looking at this many groups or calls counts as one unit of work. */
const STEPS_PER_WORK = 16;

/** Answers one gateway's requests. Their effects run after the reply has been sent (TS 23.205 10.4.2). */
export class RequestHandler implements Server {
  private effects: Effect[] = [];
  /** The ServiceChangeAddress that is being looked up. */
  private askedAddress: Mid | undefined = undefined;

  /** The work of the transaction that is running, in the units of `limits.work`. */
  private work = 0;

  constructor(private readonly association: Association) {}

  get account(): Account {
    return this.association.account;
  }

  serve(request: IncomingRequest, refusal: ErrorDescriptor | undefined, now: number): void {
    const { association } = this;
    const { actions, route } = request;
    association.server.counts.requests++;
    association.lastRequestAt = now;
    this.work = 0;
    const known = association.route;
    const peer = association.signallingAddress ?? route.peer;
    if (!known || !sameAddress(known.peer, peer) || known.codec !== route.codec) {
      association.server.peers?.move(association, peer);
      association.route = route.sender.routeTo(peer, route.codec, known?.version ?? route.version);
    }
    const effects = (this.effects = []) as Effect[];
    const error =
      refusal ??
      (route.version > association.server.settings.version ? { code: ErrorCode.versionNotSupported } : undefined);
    const waiter = association.waiters && !error ? takeWaiter(association.waiters, actions) : undefined;
    const result: TransactionResult = error
      ? { error }
      : (waiter?.answer(actions) ?? {
          actions: runActions(actions, (command, contextId) => this.run(command, contextId, route, now)),
        });
    request.respond(result, now);
    const { meter } = association.server;
    if (meter !== NO_METER) meter.served(procedureOf(actions, gatewayProcedureOf), request, result, association.index);
    if (effects.length > 0) association.server.layer.outbox.flush();
    for (const effect of effects) effect();
    waiter?.answered(actions, result, now);
  }

  private run(command: CommandRequest, contextId: number, route: Route, now: number): CommandOutcome {
    if (command.kind !== 'serviceChange' && command.kind !== 'notify') return { code: ErrorCode.unsupportedCommand };
    const { kind, terminations } = command;
    const isChoice = contextId === CHOOSE_CONTEXT || terminations.some((id) => isChoose(targetOf(id)));
    if (isChoice || terminations.length === 0) return { code: ErrorCode.badIdentifier };
    if (kind === 'serviceChange') {
      const { limits } = this.association.server.layer;
      const refusal =
        this.spend(terminations.length, now) ??
        (command.services.delay
          ? limits.checkMemory(
              this.account,
              DelayedChanges.BYTES * terminations.length * this.association.circuits.groups.length,
              'a delayed ServiceChange',
            )
          : undefined);
      if (refusal) return refusal;
      const outcome = this.serviceChanged(command, route, now);
      return 'code' in outcome ? outcome : { kind, terminations, services: outcome };
    }
    return this.unregistered(now) ?? this.notified(command, contextId, now) ?? { kind, terminations };
  }

  /** Counts the work of going through the gateway's groups and calls this many times. */
  private spend(times: number, now: number): ErrorDescriptor | undefined {
    const { circuits, calls, server } = this.association;
    const work = (times * (circuits.groups.length + calls.size)) / STEPS_PER_WORK;
    return (this.work += work) > FREE_WORK ? server.layer.limits.spend(this.account, work, 'a report', now) : undefined;
  }

  private serviceChanged(
    { terminations, services }: CommandRequest & { kind: 'serviceChange' },
    route: Route,
    now: number,
  ): ServiceChangeResult | ErrorDescriptor {
    if (terminations.length > 1 || !isRoot(terminations[0]!))
      return this.reported(() => terminations.forEach((id) => this.changeTermination(id, services, now)), now);
    const procedure = gatewayProcedureOf(services);
    if (!procedure) return { code: ErrorCode.unsupportedValue, text: 'ServiceChangeMethod' };
    const { effect } = PROCEDURES[procedure];
    if (!effect) return this.unregistered(now) ?? {};
    if (effect === 'departs') return this.reported(() => this.departed(procedure, services, now), now);
    return this.announce(procedure, services, terminations[0]!, route, now);
  }

  private reported(effect: Effect, now: number): ServiceChangeResult | ErrorDescriptor {
    const refusal = this.unregistered(now);
    if (!refusal) this.effects.push(effect);
    return refusal ?? {};
  }

  /** Refuses a gateway that can communicate but has not registered, and orders it to register (10.6). */
  private unregistered(now: number): ErrorDescriptor | undefined {
    const { availability, server, supervision } = this.association;
    if (availability !== 'unregistered') return undefined;
    if (!server.settings.redirectTo) this.effects.push(() => supervision.orderReregistration(undefined, now));
    return { code: ErrorCode.notAuthorised, text: 'the gateway is not registered' };
  }

  /**
   * Answers a registration or a return to service (10.2, 10.3, 10.5). The reply names the lower of the two versions
   * (H.248.1 11.3).
   */
  private announce(
    procedure: ServiceChange,
    services: ServiceChangeParms,
    root: TerminationId,
    route: Route,
    now: number,
  ): ServiceChangeResult | ErrorDescriptor {
    const { association } = this;
    const { settings } = association.server;
    const isRegistration = PROCEDURES[procedure].effect === 'registers';
    // A return to service goes on in the agreed version, unless it is a Restart that offers one (H.248.1 11.3).
    const offersVersion = services.method === 'restart' && services.version !== undefined;
    const negotiates = isRegistration || offersVersion || association.availability === 'unregistered';
    const version = negotiates
      ? Math.min(services.version ?? route.version, settings.version)
      : association.route!.version;
    if (version < MIN_VERSION) return { code: ErrorCode.versionNotSupported };
    if (settings.redirectTo) return { mgcIdToTry: settings.redirectTo };
    const { sender, peer, codec } = association.route!;
    association.route = sender.routeTo(peer, codec, version);
    association.root = root;
    if (services.address || (isRegistration && association.signallingAddress))
      this.useAddress(services.address, route.peer, now);
    this.effects.push(() => this.announced(procedure, isRegistration, services.delay, now));
    if (!isRegistration) return services.version === undefined ? {} : { version };
    return {
      version,
      address: settings.signallingAddress,
      timeStamp: services.timeStamp && timeStampAt(now + settings.epochOffset),
    };
  }

  /** Sends later requests to a ServiceChangeAddress (H.248.1 7.2.8). A connection stays the only way to its gateway. */
  private useAddress(address: ServiceChangeAddress | undefined, source: Address, now: number): void {
    const { association } = this;
    const { peers, settings, layer } = association.server;
    if (peers || !settings.locate) return;
    const use = (peer: Address | undefined): void => {
      association.signallingAddress = peer;
      association.route = { ...association.route!, peer: peer ?? source };
    };
    use((this.askedAddress = undefined));
    if (!address) return;
    const host = { kind: isIp6(source.ip) ? 'ip6' : 'ip4', address: source.ip } as const;
    const asked = (this.askedAddress = address.kind === 'port' ? { ...host, port: address.port } : address);
    settings.locate(asked, now, (found) => {
      if (typeof found === 'string') layer.notices.note('addressNotFollowed', `${formatMid(asked)}: ${found}`);
      else if (this.askedAddress === asked) use(found);
    });
  }

  private announced(procedure: ServiceChange, isRegistration: boolean, delay: number | undefined, now: number): void {
    const { association } = this;
    const { resync, server } = association;
    const isColdBoot = procedure === 'register';
    if (association.availability === 'unregistered') server.welcome(association, now);
    if (isRegistration) association.emit('registrations', now, procedure);
    if (isRegistration && server.settings.armEvents) resync.tasks.add('armEvents');
    if (isRegistration) association.reduction = 0;
    association.epoch++;
    resync.abandon();
    if (isColdBoot) {
      association.mayHaveContexts = false;
      resync.tasks.delete('checkContexts');
      resync.tasks.delete('releaseAll');
      association.dropCalls('cold boot', now);
    } else if (procedure === 'failover' || association.availability === 'unregistered') {
      // The gateway may bring contexts from another MSC Server, or from before this one knew it.
      association.mayHaveContexts ||= procedure !== 'warm-register';
    }
    if (isColdBoot) association.delays.clear();
    association.delays.cancel(DelayedChanges.ROOT, -1);
    association.isStarting = Boolean(delay);
    if (delay) {
      association.delays.schedule(DelayedChanges.ROOT, -1, delay, now, (_, at) => {
        association.isStarting = false;
        association.publish(at);
      });
    }
    association.circuits.doubt(isColdBoot);
    association.doubtContexts();
    association.supervision.restart(server.settings.auditEvery, now);
    association.indicate('announced', now);
  }

  /** Handles a departure (10.1). After a graceful one the calls run to their end, or to that of its delay. A forced one has already cleared them. */
  private departed(procedure: ServiceChange, { method, delay }: ServiceChangeParms, now: number): void {
    const { association } = this;
    association.indicate(procedure === 'lock' ? 'lockReported' : 'failureReported', now);
    if (method === 'forced') association.dropCalls(`forced ${procedure}`, now);
    else if (delay) {
      association.delays.schedule(DelayedChanges.ROOT, -1, delay, now, (_, at) => {
        for (const call of association.calls.values()) call.clear(`the delay of a graceful ${procedure} ran out`, at);
      });
    }
  }

  /** Handles a ServiceChange on terminations (10.7, 10.8). One that is forced out of service must be subtracted. */
  private changeTermination(id: TerminationId, { method, delay }: ServiceChangeParms, now: number): void {
    const { association } = this;
    const target = targetOf(id);
    const { circuits } = association;
    const isEvery = target.kind === 'all' || target.kind === 'allCircuits';
    const one = target.kind === 'circuit' || target.kind === 'group' ? circuits.group(target.pcm) : undefined;
    for (const group of isEvery ? circuits.groups : one ? [one] : []) {
      const affected = maskOf(circuits.trunks, group.pcm, target.kind === 'circuit' ? target.timeslot : undefined);
      const change = (mask: number, at: number): void => {
        group.reports++;
        group.inService = isDeparture(method) ? group.inService & ~mask : group.inService | mask;
        group.leaving = method === 'graceful' ? group.leaving | mask : group.leaving & ~mask;
        association.publish(at, group);
      };
      const clearCalls = (mask: number, at: number): void => {
        const names = timeslotsIn(mask & group.busy).map((timeslot) => circuitName(group.pcm, timeslot));
        for (const call of names.length > 0 ? association.calls.values() : [])
          if (names.some((name) => call.uses(name))) call.clear('the delay of a graceful departure ran out', at);
      };
      // A departure blocks new calls at once, whatever its delay (H.248.1 7.2.8).
      association.delays.cancel(group.pcm, affected);
      if (!delay || isDeparture(method)) change(affected, now);
      if (delay && method !== 'forced')
        association.delays.schedule(group.pcm, affected, delay, now, isDeparture(method) ? clearCalls : change);
    }
    if (method !== 'forced') return;
    for (const call of association.calls.values())
      if (call.uses(id)) call.clear('a termination was forced out of service', now);
  }

  private notified(
    { observedEvents: { requestId, events } }: CommandRequest & { kind: 'notify' },
    contextId: number,
    now: number,
  ): ErrorDescriptor | undefined {
    const { association } = this;
    const congestion =
      requestId === ROOT_REQUEST_ID && association.server.settings.armEvents && named(events, 'chp/mgcon');
    if (congestion)
      association.reduction = Math.max(0, Math.min(100, Number(textOf(congestion.parameters, 'reduction')) || 0));
    // The call is found by RequestID, because a Notify can overtake the reply that names its context.
    const call = association.calls.get(requestId);
    if (call) this.effects.push(() => call.notified(events, now));
    if (call || !isSpecificContext(contextId) || !named(events, 'hangterm/thb')) return undefined;
    const { limits } = association.server.layer;
    const overLimit = this.spend(1, now);
    if (overLimit || association.callIn(contextId)) return overLimit;
    const noRoom = limits.take(this.account, OPEN_REQUEST_BYTES, 'the Subtract of a hanging termination');
    if (noRoom) return noRoom;
    this.effects.push(() =>
      association.request(releaseContext(contextId), now, (reply, at) => {
        limits.charge(this.account, -OPEN_REQUEST_BYTES);
        if (reply?.isSuccess) association.emit('strayContextsReleased', at);
      }),
    );
    return { code: ErrorCode.unknownContext };
  }
}
