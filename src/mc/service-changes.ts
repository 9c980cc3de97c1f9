// The ServiceChange procedures of TS 23.205 clause 10, as methods and reasons.
import type { ServiceChangeParms } from '../h248/model/commands.js';
import { NULL_CONTEXT, type ActionRequest } from '../h248/model/message.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import { valueText } from '../h248/model/values.js';
import { procedureNames, PROCEDURES, type ProcedureWith } from './procedures.js';

/** How something goes out of service: once its calls have ended, or at once. */
export type Departure = 'graceful' | 'forced';

export type ServiceChange = ProcedureWith<{ change: unknown }>;
export type Reasons = Partial<Record<ServiceChange, number>>;

export function servicesOf(procedure: ServiceChange, reasons: Reasons = {}, departure?: Departure): ServiceChangeParms {
  const [method, reason] = PROCEDURES[procedure].change;
  return { method: departure ?? method, reason: [{ quoted: String(reasons[procedure] ?? reason) }] };
}

export function serviceChangeOn(termination: TerminationId, services: ServiceChangeParms): ActionRequest[] {
  return [{ contextId: NULL_CONTEXT, commands: [{ kind: 'serviceChange', terminations: [termination], services }] }];
}

export function isDeparture(method: string): method is Departure {
  return method === 'graceful' || method === 'forced';
}

/** The gateway's procedures on ROOT that leave its state alone, by their reasons. */
const INFORMING = new Map(
  (procedureNames(({ side, change, effect }) => side === 'mgw' && change && !effect) as ServiceChange[])
    .filter((name) => !name.startsWith('termination-'))
    .map((name): [number, ServiceChange] => [PROCEDURES[name].change[1], name]),
).set(916, 'capability-update');

/** Names the procedure of a gateway's ServiceChange on ROOT. With an unusual reason, the method decides. */
export function gatewayProcedureOf({ method, reason: [text] }: ServiceChangeParms): ServiceChange | undefined {
  const reason = text === undefined ? NaN : parseInt(valueText(text));
  if (isDeparture(method)) return reason === 905 ? 'lock' : 'failure';
  if (INFORMING.has(reason)) return INFORMING.get(reason);
  if (method === 'restart')
    return reason === 900 || reason === 918 ? 'restoration' : reason === 902 ? 'warm-register' : 'register';
  if (method === 'disconnected') return 'communication-up';
  if (method === 'handOff') return 're-register';
  return method === 'failover' ? 'failover' : undefined;
}

/** Names the procedure of an MSC Server's ServiceChange on ROOT. */
export function mscProcedureOf({ method }: ServiceChangeParms): ServiceChange | 'msc-out-of-service' | undefined {
  if (isDeparture(method)) return 'msc-out-of-service';
  if (method === 'handOff') return 'ordered-re-register';
  return method === 'restart' ? 'msc-restoration' : undefined;
}
