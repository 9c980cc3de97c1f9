// An MSC Server's ServiceChange (TS 23.205 10.4 and 10.6).
import { ErrorCode } from '../../h248/error-codes.js';
import type { CommandRequest } from '../../h248/model/commands.js';
import { midKey } from '../../h248/model/mid.js';
import { DelayedChanges, mscProcedureOf } from '../../mc/service-changes.js';
import { targetOf } from '../../mc/terminations.js';
import { maskOf } from '../../mc/trunks.js';
import type { Address } from '../../support/address.js';
import { OPEN_REQUEST_BYTES } from '../../transaction/limits.js';
import { timerFor } from '../../transaction/timers.js';
import { refuse, refuseIf } from './refusal.js';
import type { Scope } from './scope.js';

/** Who sent the request. */
export interface Origin {
  readonly midKey: string;
  /** When the request arrived, before any `answer.delay`. */
  readonly receivedAt: number;
  readonly peer: Address;
}

/** A ServiceChange on ROOT can make the gateway send a request of its own, which may stay open for T-MAX. One at a time is free. */
function holdOpenRequest({ gateway: { layer, connections, control, service }, after, now }: Scope): void {
  if (control.isReady && !service.outage && after.effects.length === 0) return;
  refuseIf(layer.limits.take(connections.account, OPEN_REQUEST_BYTES, 'another ServiceChange'));
  const release = timerFor(() => layer.limits.charge(connections.account, -OPEN_REQUEST_BYTES));
  layer.timers.schedule(release, now + layer.settings.tMax);
}

export function runServiceChange(
  scope: Scope,
  { terminations, services }: CommandRequest & { kind: 'serviceChange' },
  origin: Origin,
): void {
  const { gateway, now } = scope;
  for (const target of terminations.map(targetOf)) {
    if (services.delay) scope.checkMemory(DelayedChanges.BYTES, 'a delayed ServiceChange');
    if (target.kind === 'root') {
      const procedure = mscProcedureOf(services) ?? refuse(ErrorCode.unsupportedValue, 'ServiceChangeMethod');
      holdOpenRequest(scope);
      // An MSC Server that names itself is where its request came from, whatever its MID looks like.
      const other =
        services.mgcIdToTry && midKey(services.mgcIdToTry) !== origin.midKey ? services.mgcIdToTry : undefined;
      if (procedure === 'ordered-re-register')
        scope.afterReply(() => gateway.control.reregister(other, origin.peer, now));
      if (procedure === 'msc-restoration') scope.afterReply(() => gateway.service.repeatOutage(now));
      const { delays } = gateway.service;
      delays.cancel(DelayedChanges.ROOT, -1);
      if (services.method === 'graceful' && services.delay)
        scope.afterReply(() =>
          delays.schedule(DelayedChanges.ROOT, -1, services.delay!, now, (_, at) => gateway.control.failOver(at)),
        );
      else if (procedure === 'msc-out-of-service') scope.afterReply(() => gateway.control.failOver(now));
    } else if (target.kind === 'circuit' || target.kind === 'group') {
      if (!maskOf(gateway.equipment.trunks, target.pcm, 'timeslot' in target ? target.timeslot : undefined))
        refuse(ErrorCode.unknownTermination);
      gateway.service.obey(target, services, now);
    } else if ((target.kind === 'all' || target.kind === 'allCircuits') && !gateway.fleet.settings.mcOnly) {
      for (const pcm of scope.groupsOf(target)) gateway.service.obey({ pcm }, services, now);
    } else {
      scope.existing(target);
    }
  }
  scope.answer({ kind: 'serviceChange', terminations, services: {} });
}
