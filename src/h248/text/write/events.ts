// The Events, EventBuffer, ObservedEvents, Signals and DigitMap descriptors, after their keywords.
import { Trait } from '../../copy-text.js';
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
import { printer as p } from '../printer.js';
import { COMPLETIONS, DIRECTIONS, SIGNAL_KINDS, Token } from '../tokens.js';
import { writeParameter, writeRequestId, writeTimeStamp } from './basics.js';

export function writeSignal(signal: Signal): void {
  p.word(signal.name);
  const start = p.at;
  p.open();
  p.assignNumber(Token.Stream, signal.streamId);
  p.assignOneOf(Token.SignalType, SIGNAL_KINDS, signal.type);
  p.assignNumber(Token.Duration, signal.duration);
  if (signal.notifyCompletion?.length) {
    p.assign(Token.NotifyCompletion);
    p.inline('{}', signal.notifyCompletion, (reason) => p.oneOf(COMPLETIONS, reason));
  }
  if (signal.keepActive) p.item(Token.KeepActive);
  p.items(signal.parameters, writeParameter);
  p.assignOneOf(Token.SPADirection, DIRECTIONS, signal.direction);
  if (signal.requestId !== undefined) {
    p.item(Token.SPARequestID);
    writeRequestId(signal.requestId);
  }
  p.assignNumber(Token.Intersignal, signal.intersignalDelay);
  p.closeUnlessEmpty(start);
}

function writeSignalRequest(request: SignalRequest): void {
  if (request.kind === 'signal') return writeSignal(request);
  p.token(Token.SignalList);
  p.operator();
  p.number(request.id);
  p.list(request.signals, writeSignal);
}

/** An empty descriptor is the bare keyword: Erlang/OTP refuses `Signals {}`, and Corrigendum 1 allows both. */
export function writeSignals(signals: SignalRequest[]): void {
  if (signals.length > 0) p.list(signals, writeSignalRequest);
}

function writeTimer(prefix: string, value: number | undefined): void {
  if (value === undefined) return;
  p.item();
  p.raw(prefix);
  p.number(value);
}

function writeDigitMapValue(value: DigitMapValue): void {
  p.open();
  writeTimer('T:', value.startTimer);
  writeTimer('S:', value.shortTimer);
  writeTimer('L:', value.longTimer);
  writeTimer('Z:', value.durationTimer);
  p.item();
  if (!p.tryText(value.body, Trait.digitMap)) p.failText(value.body, 'is not a digit map');
  p.close();
}

export function writeDigitMap({ name, value }: DigitMap): void {
  if (name === undefined && !value) p.fail('a DigitMap descriptor has neither a name nor a value');
  p.operator();
  if (name !== undefined) p.word(name);
  if (value) writeDigitMapValue(value);
}

function writeEmbedded({ signals, events }: Embedded): void {
  if (!signals && !events) return;
  p.item(Token.Embed);
  p.open();
  if (signals) {
    p.item(Token.Signals);
    writeSignals(signals);
  }
  if (events) {
    p.item(Token.Events);
    writeEvents(events);
  }
  p.close();
}

function writeNotifyBehaviour(behaviour: NotifyBehaviour): void {
  if (behaviour.kind !== 'regulated')
    return p.item(behaviour.kind === 'never' ? Token.NeverNotify : Token.ImmediateNotify);
  p.item(Token.RegulatedNotify);
  const start = p.at;
  p.open();
  writeEmbedded(behaviour);
  p.closeUnlessEmpty(start);
}

function writeActions(actions: RequestedActions): void {
  if (actions.keepActive) p.item(Token.KeepActive);
  if (actions.digitMap) {
    p.item(Token.DigitMap);
    writeDigitMap(actions.digitMap);
  }
  writeEmbedded(actions);
  if (actions.notifyBehaviour) writeNotifyBehaviour(actions.notifyBehaviour);
  if (actions.resetEvents) p.item(Token.ResetEventsDescriptor);
}

function writeEvent(event: RequestedEvent): void {
  p.word(event.name);
  const start = p.at;
  p.open();
  p.assignNumber(Token.Stream, event.streamId);
  p.items(event.parameters, writeParameter);
  if (event.actions) writeActions(event.actions);
  p.closeUnlessEmpty(start);
}

export function writeEvents({ requestId, events }: Events): void {
  if (events.length === 0) return;
  writeRequestId(requestId ?? p.fail('an Events descriptor has events but no request id'));
  p.list(events, writeEvent);
}

export function writeEventBuffer(events: EventSpec[]): void {
  if (events.length > 0) p.list(events, writeEvent);
}

function writeObservedEvent(event: ObservedEvent): void {
  if (event.timeStamp) {
    writeTimeStamp(event.timeStamp);
    p.char(Char.colon);
  }
  writeEvent(event);
}

export function writeObservedEvents({ requestId, events }: ObservedEvents): void {
  writeRequestId(requestId);
  p.list(events, writeObservedEvent);
}
