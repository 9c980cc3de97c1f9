// What a gateway does when an event occurs (H.248.1 7.1.9), and the events that come from its own timers.
import type { Events, ObservedEvent, RequestedEvent } from '../../h248/model/events.js';
import { NULL_CONTEXT, type ActionRequest } from '../../h248/model/message.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import { timeStampAt, valueText, type Parameter } from '../../h248/model/values.js';
import { named, sameName, textOf } from '../../mc/parameters.js';
import { procedureNames, PROCEDURES } from '../../mc/procedures.js';
import type { Replied, Request } from '../../transaction/exchange.js';
import { OPEN_REQUEST_BYTES, type Account } from '../../transaction/limits.js';
import { timerFor } from '../../transaction/timers.js';
import type { Control } from '../control/control.js';
import type { Fleet } from '../fleet.js';
import { interruptSignals, playSignals, type SignalOwner } from './signals.js';
import type { Context, Termination } from './termination.js';

/** The parts of a gateway that reporting to the MSC Server uses. */
export interface Notifier extends SignalOwner {
  readonly fleet: Fleet;
  readonly control: Control;
  readonly connections: { readonly account: Account };
  disturbedAt: number;
  hasDisturbed(context: Context): boolean;
  request(request: Request, now: number, done: Replied, plannedAt?: number): void;
}

/** Reports name a Notify after its event. */
const NOTIFIES = new Map(procedureNames(({ event }) => event).map((name) => [PROCEDURES[name].event, name]));
/** The gateway raises these events itself, so they do not stop a signal as the far end's events do. */
const HOUSEKEEPING = /^(?:g\/sc|hangterm\/|GB\/|BT\/)/;

/** The supervision events, each with the parameter that gives its interval and that parameter's unit in milliseconds. */
const INACTIVITY = { name: 'it/ito', parameter: 'mit', unit: 10 };
const HEARTBEAT = { name: 'hangterm/thb', parameter: 'timerx', unit: 1000 };

/** The MSC Server has the reply to its Add within this time, even if it must ask again. */
const ADD_REPLY_MS = 1000;
const MAX_WAITING_NOTIFIES = 16;
/** The interval of a timer that the MSC Server arms without a value. */
const PROVISIONED_INTERVAL_MS = 60_000;

export function notifyActions(
  gateway: Notifier,
  contextId: number,
  termination: TerminationId,
  requestId: number,
  event: ObservedEvent,
  now: number,
): ActionRequest[] {
  const { settings, host } = gateway.fleet;
  if (settings.timeStamp) event.timeStamp = timeStampAt(now + host.epochOffset);
  return [
    {
      contextId,
      commands: [{ kind: 'notify', terminations: [termination], observedEvents: { requestId, events: [event] } }],
    },
  ];
}

/** An event can be armed for only some values of a parameter, such as the types of a bearer change. */
function accepts(armed: RequestedEvent, observed: Parameter[]): boolean {
  if (armed.parameters.length === 0) return true;
  return observed.every(({ name, values: [value] }) => {
    const wanted = named(armed.parameters, name === 'tid' ? 'tl' : name)?.values.map(valueText) ?? [];
    return (
      wanted.length === 0 ||
      value === undefined ||
      wanted.some((each) => each === '*' || sameName(each, valueText(value)))
    );
  });
}

/** Tells whether a sound MSC Server may not have known of a context at that time. */
function mayBeUnknown(gateway: Notifier, context: Context, at: number): boolean {
  return gateway.hasDisturbed(context) || (!context.isConfirmed && at < context.openedAt + ADD_REPLY_MS);
}

/**
 * Runs an event's embedded actions, and returns its Notify. Returns undefined if the event is not armed or is never
 * notified.
 */
export function observe(
  gateway: Notifier,
  termination: Termination,
  name: string,
  parameters: Parameter[],
  now: number,
): Request | undefined {
  const { events, context } = termination;
  const armed = events?.events.find((event) => event.name === name && accepts(event, parameters));
  if (!armed) return undefined;
  const { keepActive, signals, events: embedded, notifyBehaviour } = armed.actions ?? {};
  if (!keepActive && !HOUSEKEEPING.test(name)) interruptSignals(termination, 'onInterruptByEvent', now);
  // An interrupted signal starts no embedded signals, because those would interrupt its successor.
  const isInterruption = name === 'g/sc' && textOf(parameters, 'Meth') !== 'to';
  // Embedded signals can restart each other for ever, so they count as work.
  const mayPlay =
    signals &&
    !isInterruption &&
    !gateway.layer.limits.spend(gateway.connections.account, 4 * signals.length, 'embedded signals', now);
  if (mayPlay) playSignals(gateway, termination, signals, now);
  if (embedded) armEvents(gateway, termination, embedded, now);
  if (notifyBehaviour?.kind === 'never') return undefined;
  if (name === 'g/cause' && context) {
    termination.releasedAt ??= gateway.disturbedAt = now;
    context.hasLostBearer = true;
  }
  const id = termination.type === 'root' ? gateway.fleet.root : termination.name;
  return {
    procedure: NOTIFIES.get(name) ?? (/^(?:dd|tonedet)\//.test(name) ? 'notify-dtmf' : 'notify'),
    actions: notifyActions(
      gateway,
      context?.id ?? NULL_CONTEXT,
      id,
      events!.requestId ?? 0,
      { name, streamId: armed.streamId, parameters },
      now,
    ),
    expect: 'crossedNotify',
    isInState: () =>
      !termination.isKept ||
      termination.context !== context ||
      termination.events !== events ||
      (context !== undefined && mayBeUnknown(gateway, context, now)),
  };
}

/** On UDP a termination has one Notify outstanding at a time, which also keeps them in order. */
function sendWaiting(gateway: Notifier, termination: Termination, now: number): void {
  const request = termination.notifies[0];
  if (!request) return;
  if (!gateway.control.isReady || gateway.fleet.isQuiet || !termination.isKept) {
    gateway.layer.limits.charge(gateway.connections.account, -OPEN_REQUEST_BYTES * termination.notifies.length);
    termination.notifies = [];
    return;
  }
  gateway.request(request, now, (_reply, at) => {
    termination.notifies.shift();
    gateway.layer.limits.charge(gateway.connections.account, -OPEN_REQUEST_BYTES);
    sendWaiting(gateway, termination, at);
  });
}

/** Raises an event, and queues its Notify if it is armed. */
export function detect(
  gateway: Notifier,
  termination: Termination,
  name: string,
  parameters: Parameter[],
  now: number,
): void {
  const request = observe(gateway, termination, name, parameters, now);
  if (!request || termination.notifies.length === MAX_WAITING_NOTIFIES) return;
  if (gateway.layer.limits.take(gateway.connections.account, OPEN_REQUEST_BYTES, 'a Notify')) return;
  if (termination.notifies.push(request) === 1) sendWaiting(gateway, termination, now);
}

/** Restarts a termination's heartbeat timer, or on ROOT the inactivity timer. */
export function restartSupervision(gateway: Notifier, { supervision }: Termination, now: number): void {
  if (supervision) gateway.layer.timers.schedule(supervision.timer, now + supervision.interval);
}

/** A new Events descriptor replaces the old one whole. */
export function armEvents(gateway: Notifier, termination: Termination, events: Events, now: number): void {
  termination.events = events;
  if (termination.supervision) gateway.layer.timers.cancel(termination.supervision.timer);
  termination.supervision = undefined;
  const { name, parameter, unit } = termination.type === 'root' ? INACTIVITY : HEARTBEAT;
  const armed = named(events.events, name);
  const interval = armed && Number(textOf(armed.parameters, parameter) ?? PROVISIONED_INTERVAL_MS / unit) * unit;
  if (!interval || interval < unit) return;
  const timer = timerFor((at) => {
    restartSupervision(gateway, termination, at);
    if (termination.notifies.length === 0) detect(gateway, termination, name, [], at);
  });
  termination.supervision = { timer, interval };
  restartSupervision(gateway, termination, now);
}
