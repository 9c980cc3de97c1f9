import { ErrorCode } from '../h248/error-codes.js';
import { MIN_VERSION } from '../h248/limits.js';
import type { CommandRequest, ServiceChangeParms, ServiceChangeResult } from '../h248/model/commands.js';
import { CHOOSE_CONTEXT, isSpecificContext, type TransactionResult } from '../h248/model/message.js';
import { isRoot, type TerminationId } from '../h248/model/termination-id.js';
import { timeStampAt, type ErrorDescriptor } from '../h248/model/values.js';
import { named } from '../mc/parameters.js';
import { procedureOf } from '../mc/procedure-names.js';
import { PROCEDURES } from '../mc/procedures.js';
import { gatewayProcedureOf, isDeparture, type ServiceChange } from '../mc/service-changes.js';
import { isChoose, targetOf } from '../mc/terminations.js';
import { sameAddress } from '../support/address.js';
import type { Server } from '../transaction/impairment.js';
import { NO_METER } from '../transaction/measurement.js';
import type { IncomingRequest } from '../transaction/responder.js';
import type { Route } from '../transaction/route.js';
import { runActions, type CommandOutcome } from '../transaction/run-actions.js';
import type { Association } from './association.js';
import { releaseContext } from './calls/call-requests.js';

type Effect = () => void;

/** Answers one gateway's requests. Their effects run after the reply has been sent (TS 23.205 10.4.2). */
export class RequestHandler implements Server {
  private effects: Effect[] = [];

  constructor(private readonly association: Association) {}

  serve(request: IncomingRequest, refusal: ErrorDescriptor | undefined, now: number): void {
    const { association } = this;
    const { actions, route } = request;
    association.server.counts.requests++;
    association.lastRequestAt = now;
    const known = association.route;
    if (!known || !sameAddress(known.peer, route.peer) || known.codec !== route.codec) {
      association.server.peers?.move(association, route.peer);
      association.route = { ...route, version: known?.version ?? route.version };
    }
    const effects = (this.effects = []) as Effect[];
    const error =
      refusal ??
      (route.version > association.server.settings.version ? { code: ErrorCode.versionNotSupported } : undefined);
    const result: TransactionResult = error
      ? { error }
      : { actions: runActions(actions, (command, contextId) => this.run(command, contextId, route, now)) };
    request.respond(result, now);
    const { meter } = association.server;
    if (meter !== NO_METER) meter.served(procedureOf(actions, gatewayProcedureOf), request, result);
    if (effects.length > 0) association.server.layer.outbox.flush();
    for (const effect of effects) effect();
  }

  private run(command: CommandRequest, contextId: number, route: Route, now: number): CommandOutcome {
    if (command.kind !== 'serviceChange' && command.kind !== 'notify') return { code: ErrorCode.unsupportedCommand };
    const { kind, terminations } = command;
    const isChoice = contextId === CHOOSE_CONTEXT || terminations.some((id) => isChoose(targetOf(id)));
    if (isChoice || terminations.length === 0) return { code: ErrorCode.badIdentifier };
    if (kind === 'serviceChange') {
      const outcome = this.serviceChanged(command, route, now);
      return 'code' in outcome ? outcome : { kind, terminations, services: outcome };
    }
    return this.unregistered(now) ?? this.notified(command, contextId, now) ?? { kind, terminations };
  }

  private serviceChanged(
    { terminations, services }: CommandRequest & { kind: 'serviceChange' },
    route: Route,
    now: number,
  ): ServiceChangeResult | ErrorDescriptor {
    const { method } = services;
    if (terminations.length > 1 || !isRoot(terminations[0]!))
      return this.reported(() => terminations.forEach((id) => this.changeTermination(id, method, now)), now);
    const procedure = gatewayProcedureOf(services);
    if (!procedure) return { code: ErrorCode.unsupportedValue, text: 'ServiceChangeMethod' };
    const { effect } = PROCEDURES[procedure];
    if (!effect) return this.unregistered(now) ?? {};
    if (effect === 'departs') return this.reported(() => this.departed(procedure, method === 'forced', now), now);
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
    const version = Math.min(services.version ?? route.version, settings.version);
    if (version < MIN_VERSION) return { code: ErrorCode.versionNotSupported };
    if (settings.redirectTo) return { mgcIdToTry: settings.redirectTo };
    if (association.route!.version !== version) association.route = { ...association.route!, version };
    association.root = root;
    this.effects.push(() => this.announced(procedure, isRegistration, now));
    if (!isRegistration) return services.version === undefined ? {} : { version };
    return {
      version,
      address: settings.signallingAddress,
      timeStamp: services.timeStamp && timeStampAt(now + settings.epochOffset),
    };
  }

  private announced(procedure: ServiceChange, isRegistration: boolean, now: number): void {
    const { association } = this;
    const { resync, server } = association;
    const isColdBoot = procedure === 'register';
    if (association.availability === 'unregistered') server.welcome(association, now);
    if (isRegistration) association.emit('registrations', now, procedure);
    if (isRegistration && server.settings.armEvents) resync.tasks.add('armEvents');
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
    association.circuits.doubt(isColdBoot);
    association.doubtContexts();
    association.supervision.restart(server.settings.auditEvery, now);
    association.indicate('announced', now);
  }

  /** Handles a departure (10.1). After a graceful one the calls run to their end. A forced one has already cleared them. */
  private departed(procedure: ServiceChange, isForced: boolean, now: number): void {
    this.association.indicate(procedure === 'lock' ? 'lockReported' : 'failureReported', now);
    if (isForced) this.association.dropCalls(`forced ${procedure}`, now);
  }

  /** Handles a ServiceChange on terminations (10.7, 10.8). One that is forced out of service must be subtracted. */
  private changeTermination(id: TerminationId, method: string, now: number): void {
    const { association } = this;
    const target = targetOf(id);
    const { circuits } = association;
    const isEvery = target.kind === 'all' || target.kind === 'allCircuits';
    const one = target.kind === 'circuit' || target.kind === 'group' ? circuits.group(target.pcm) : undefined;
    for (const group of isEvery ? circuits.groups : one ? [one] : []) {
      group.reports++;
      circuits.setState(group, target.kind === 'circuit' ? target.timeslot : undefined, !isDeparture(method));
      association.publish(now, group);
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
    // The call is found by RequestID, because a Notify can overtake the reply that names its context.
    const call = association.calls.get(requestId);
    if (call) this.effects.push(() => call.notified(events, now));
    const isHanging =
      !call && isSpecificContext(contextId) && named(events, 'hangterm/thb') && !association.callIn(contextId);
    if (!isHanging) return undefined;
    this.effects.push(() =>
      association.request(
        releaseContext(contextId),
        now,
        (reply, at) => reply?.isSuccess && association.emit('strayContextsReleased', at),
      ),
    );
    return { code: ErrorCode.unknownContext };
  }
}
