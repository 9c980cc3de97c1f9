// The ServiceChange procedures of TS 23.205 clause 10, as methods and reasons.
import type { ServiceChangeMethod, ServiceChangeParms } from '../h248/model/commands.js';
import { NULL_CONTEXT, type ActionRequest } from '../h248/model/message.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import { valueText } from '../h248/model/values.js';

/** How something goes out of service: once its calls have ended, or at once. */
export type Departure = 'graceful' | 'forced';

/** Which pair belongs to which procedure is unconfirmed, so a profile can change the reasons. */
export const SERVICE_CHANGES = {
  register: ['restart', 901],
  'warm-register': ['restart', 902],
  're-register': ['handOff', 903],
  failover: ['failover', 909],
  'communication-up': ['disconnected', 900],
  restoration: ['restart', 900],
  'capability-update': ['restart', 917],
  failure: ['forced', 908],
  lock: ['graceful', 905],
  'termination-out-of-service': ['forced', 904],
  'termination-restoration': ['restart', 900],
  'ordered-re-register': ['handOff', 903],
  'msc-restoration': ['restart', 901],
  'msc-out-of-service': ['forced', 905],
} as const satisfies Record<string, readonly [ServiceChangeMethod, number]>;

export type ServiceChange = keyof typeof SERVICE_CHANGES;
export type Reasons = Partial<Record<ServiceChange, number>>;

export function servicesOf(procedure: ServiceChange, reasons: Reasons = {}, departure?: Departure): ServiceChangeParms {
  const [method, reason] = SERVICE_CHANGES[procedure];
  return { method: departure ?? method, reason: [{ quoted: String(reasons[procedure] ?? reason) }] };
}

export function serviceChangeOn(termination: TerminationId, services: ServiceChangeParms): ActionRequest[] {
  return [{ contextId: NULL_CONTEXT, commands: [{ kind: 'serviceChange', terminations: [termination], services }] }];
}

export function isDeparture(method: string): method is Departure {
  return method === 'graceful' || method === 'forced';
}

/** Which procedure a gateway's ServiceChange on ROOT is. An unusual reason is taken by its method. */
export function gatewayProcedureOf({ method, reason: [text] }: ServiceChangeParms): ServiceChange | undefined {
  const reason = text === undefined ? NaN : parseInt(valueText(text));
  if (isDeparture(method)) return reason === 905 ? 'lock' : 'failure';
  if (reason === 916 || reason === 917) return 'capability-update';
  if (method === 'restart')
    return reason === 900 || reason === 918 ? 'restoration' : reason === 902 ? 'warm-register' : 'register';
  if (method === 'disconnected') return 'communication-up';
  if (method === 'handOff') return 're-register';
  return method === 'failover' ? 'failover' : undefined;
}

/** The same for an MSC Server's. */
export function mscProcedureOf({ method }: ServiceChangeParms): ServiceChange | undefined {
  if (isDeparture(method)) return 'msc-out-of-service';
  if (method === 'handOff') return 'ordered-re-register';
  return method === 'restart' ? 'msc-restoration' : undefined;
}
