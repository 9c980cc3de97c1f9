// The Events, EventBuffer, ObservedEvents, Signals and DigitMap descriptors, after their keywords.
import { excerpt } from '../../errors.js';
import type {
  DigitMap,
  DigitMapValue,
  Embedded,
  Events,
  EventSpec,
  NotifyBehaviour,
  ObservedEvent,
  ObservedEvents,
  RequestedActions,
  RequestedEvent,
  Signal,
  SignalRequest,
} from '../../model/events.js';
import { Char } from '../characters.js';
import type { Printer } from '../printer.js';
import { COMPLETIONS, DIRECTIONS, SIGNAL_KINDS, Token } from '../tokens.js';
import { writeParameter, writeRequestId, writeTimeStamp } from './basics.js';

export function writeSignal(p: Printer, signal: Signal): void {
  p.word(signal.name);
  const start = p.at;
  p.open();
  p.assignNumber(Token.Stream, signal.streamId);
  p.assignOneOf(Token.SignalType, SIGNAL_KINDS, signal.type);
  p.assignNumber(Token.Duration, signal.duration);
  if (signal.notifyCompletion?.length) {
    p.assign(Token.NotifyCompletion);
    p.inline('{}', signal.notifyCompletion, (_, reason) => p.oneOf(COMPLETIONS, reason));
  }
  if (signal.keepActive) p.item(Token.KeepActive);
  p.items(signal.parameters, writeParameter);
  p.assignOneOf(Token.SPADirection, DIRECTIONS, signal.direction);
  if (signal.requestId !== undefined) {
    p.item(Token.SPARequestID);
    writeRequestId(p, signal.requestId);
  }
  p.assignNumber(Token.Intersignal, signal.intersignalDelay);
  p.closeUnlessEmpty(start);
}

function writeSignalRequest(p: Printer, request: SignalRequest): void {
  if (request.kind === 'signal') return writeSignal(p, request);
  p.token(Token.SignalList);
  p.operator();
  p.number(request.id);
  p.list(request.signals, writeSignal);
}

/** An empty descriptor is the bare keyword: Erlang/OTP refuses `Signals {}`, and Corrigendum 1 allows both. */
export function writeSignals(p: Printer, signals: SignalRequest[]): void {
  if (signals.length > 0) p.list(signals, writeSignalRequest);
}

function writeTimer(p: Printer, prefix: string, value: number | undefined): void {
  if (value === undefined) return;
  p.item();
  p.raw(prefix);
  p.number(value);
}

function writeDigitMapValue(p: Printer, value: DigitMapValue): void {
  if (/[{}:;\0\u0100-\uffff]/.test(value.body)) p.fail(`${excerpt(value.body)} is not a digit map`);
  p.open();
  writeTimer(p, 'T:', value.startTimer);
  writeTimer(p, 'S:', value.shortTimer);
  writeTimer(p, 'L:', value.longTimer);
  writeTimer(p, 'Z:', value.durationTimer);
  p.item();
  p.raw(value.body);
  p.close();
}

export function writeDigitMap(p: Printer, { name, value }: DigitMap): void {
  if (name === undefined && !value) p.fail('a DigitMap descriptor has neither a name nor a value');
  p.operator();
  if (name !== undefined) p.word(name);
  if (value) writeDigitMapValue(p, value);
}

function writeEmbedded(p: Printer, { signals, events }: Embedded): void {
  if (!signals && !events) return;
  p.item(Token.Embed);
  p.open();
  if (signals) {
    p.item(Token.Signals);
    writeSignals(p, signals);
  }
  if (events) {
    p.item(Token.Events);
    writeEvents(p, events);
  }
  p.close();
}

function writeNotifyBehaviour(p: Printer, behaviour: NotifyBehaviour): void {
  if (behaviour.kind !== 'regulated')
    return p.item(behaviour.kind === 'never' ? Token.NeverNotify : Token.ImmediateNotify);
  p.item(Token.RegulatedNotify);
  const start = p.at;
  p.open();
  writeEmbedded(p, behaviour);
  p.closeUnlessEmpty(start);
}

function writeActions(p: Printer, actions: RequestedActions): void {
  if (actions.keepActive) p.item(Token.KeepActive);
  if (actions.digitMap) {
    p.item(Token.DigitMap);
    writeDigitMap(p, actions.digitMap);
  }
  writeEmbedded(p, actions);
  if (actions.notifyBehaviour) writeNotifyBehaviour(p, actions.notifyBehaviour);
  if (actions.resetEvents) p.item(Token.ResetEventsDescriptor);
}

function writeEvent(p: Printer, event: RequestedEvent): void {
  p.word(event.name);
  const start = p.at;
  p.open();
  p.assignNumber(Token.Stream, event.streamId);
  p.items(event.parameters, writeParameter);
  if (event.actions) writeActions(p, event.actions);
  p.closeUnlessEmpty(start);
}

export function writeEvents(p: Printer, { requestId, events }: Events): void {
  if (events.length === 0) return;
  writeRequestId(p, requestId ?? p.fail('an Events descriptor has events but no request id'));
  p.list(events, writeEvent);
}

export function writeEventBuffer(p: Printer, events: EventSpec[]): void {
  if (events.length > 0) p.list(events, writeEvent);
}

function writeObservedEvent(p: Printer, event: ObservedEvent): void {
  if (event.timeStamp) {
    writeTimeStamp(p, event.timeStamp);
    p.char(Char.colon);
  }
  writeEvent(p, event);
}

export function writeObservedEvents(p: Printer, { requestId, events }: ObservedEvents): void {
  writeRequestId(p, requestId);
  p.list(events, writeObservedEvent);
}
