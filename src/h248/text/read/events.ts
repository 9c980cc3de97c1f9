// The DigitMap, Signals, Events, EventBuffer and ObservedEvents descriptors, after their keywords.
import { append } from '../../append.js';
import { INPUT } from '../../buffers.js';
import { MAX_NAME_LENGTH, UINT16 } from '../../limits.js';
import type {
  DigitMap,
  DigitMapValue,
  Embedded,
  Events,
  EventSpec,
  NotifyBehaviour,
  ObservedEvent,
  ObservedEvents,
  RequestedEvent,
  Signal,
  SignalRequest,
} from '../../model/events.js';
import { Char, isDigit } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { COMPLETIONS, DIRECTIONS, SIGNAL_KINDS, Token } from '../tokens.js';
import {
  lastItemName,
  lastTimeStamp,
  readItemName,
  readList,
  readOptionalList,
  readOtherParameter,
  readRequestId,
} from './basics.js';

const TIMERS = new Map<string, Exclude<keyof DigitMapValue, 'body'>>([
  ['t', 'startTimer'],
  ['s', 'shortTimer'],
  ['l', 'longTimer'],
  ['z', 'durationTimer'],
]);

/** Reads a digit map as it was written, without its comments. */
function readBody(): string {
  let body = '';
  let start = s.at;
  for (let code = s.peek(); code !== Char.close; code = s.peek()) {
    if (code === Char.open || code === Char.colon || code === 0) s.unexpected("a digit map and '}'");
    if (code === Char.semicolon) {
      body += s.slice(start, s.at);
      s.skipSpace();
      start = s.at;
    } else {
      s.at++;
    }
  }
  return (body + s.slice(start, s.at)).trim();
}

function readDigitMapValue(): DigitMapValue {
  const value: DigitMapValue = { body: '' };
  s.expect(Char.open);
  while (!s.isAtEnd() && INPUT[s.at + 1] === Char.colon) {
    const timer = TIMERS.get(String.fromCharCode(s.peek() | 0x20)) ?? s.unexpected('a timer: T, S, L or Z');
    s.at += 2;
    value[timer] = s.number(99);
    s.expect(Char.comma);
  }
  value.body = readBody();
  s.expect(Char.close);
  return value;
}

/** Reads what follows the keyword: a name, a value, or both. */
export function readDigitMap(): DigitMap {
  s.expect(Char.equals);
  if (s.peek() === Char.open) return { value: readDigitMapValue() };
  const name = s.word('the name of a digit map', MAX_NAME_LENGTH);
  return s.peek() === Char.open ? { name, value: readDigitMapValue() } : { name };
}

/** As Erlang/OTP megaco writes it, an event's map has no `=` before its value. */
function readEventDigitMap(): DigitMap {
  return s.peek() === Char.open ? { value: readDigitMapValue() } : readDigitMap();
}

/** Draft spellings such as `DI` are keywords only if the signal has no such parameter, as an/apf has `di`. */
function settled(token: Token, signal: Signal): Token {
  const { wordStart, wordEnd } = s;
  if (s.version < 3 || s.packages.itemByName('signals', signal.name)?.parameters?.byName(s.slice(wordStart, wordEnd)))
    return Token.none;
  const fits =
    s.take(Char.equals) &&
    (token === Token.Direction ? DIRECTIONS.nameOf(s.keyword()) !== undefined : isDigit(s.peek()));
  s.at = wordStart;
  s.keyword();
  if (!fits) return Token.none;
  return token === Token.Direction ? Token.SPADirection : Token.SPARequestID;
}

function readSignalParameter(signal: Signal): void {
  const token = s.keyword();
  switch (token === Token.Direction || token === Token.RequestID ? settled(token, signal) : token) {
    case Token.Stream:
      s.once(signal.streamId);
      signal.streamId = s.assignedNumber(UINT16);
      return;
    case Token.SignalType:
      s.once(signal.type);
      signal.type = s.assigned(SIGNAL_KINDS);
      return;
    case Token.Duration:
      s.once(signal.duration);
      signal.duration = s.assignedNumber(UINT16);
      return;
    case Token.NotifyCompletion:
      s.once(signal.notifyCompletion);
      s.expect(Char.equals);
      signal.notifyCompletion = readList(() => s.oneOf(COMPLETIONS));
      return;
    case Token.KeepActive:
      signal.keepActive = true;
      return;
    case Token.SPADirection:
      s.once(signal.direction);
      signal.direction = s.assigned(DIRECTIONS);
      return;
    case Token.SPARequestID:
      s.once(signal.requestId);
      signal.requestId = readRequestId();
      return;
    case Token.Intersignal:
      s.once(signal.intersignalDelay);
      signal.intersignalDelay = s.assignedNumber(UINT16);
      return;
    default:
      signal.parameters = append(signal.parameters, readOtherParameter());
  }
}

function readSignalBody<Read extends Signal>(signal: Read): Read {
  if (s.mayOpen())
    do readSignalParameter(signal);
    while (s.more());
  return signal;
}

export function readSignal(): Signal {
  return readSignalBody({ name: readItemName(), parameters: [] });
}

function readSignalRequest(): SignalRequest {
  if (s.keyword() === Token.SignalList)
    return { kind: 'signalList', id: s.assignedNumber(UINT16), signals: readList(readSignal) };
  // Absent keys are set too, so that a signal always has the same hidden class.
  return readSignalBody({
    kind: 'signal' as const,
    name: lastItemName('a signal or SignalList'),
    streamId: undefined,
    type: undefined,
    duration: undefined,
    notifyCompletion: undefined,
    keepActive: undefined,
    parameters: [],
    direction: undefined,
    requestId: undefined,
    intersignalDelay: undefined,
  });
}

/** Reads what follows the keyword. An empty descriptor is `Signals` or `Signals {}`, depending on the peer. */
export function readSignals(): SignalRequest[] {
  return readOptionalList(readSignalRequest);
}

function readStreamOrOther(token: Token, event: EventSpec): void {
  if (token === Token.Stream) {
    s.once(event.streamId);
    event.streamId = s.assignedNumber(UINT16);
  } else {
    event.parameters = append(event.parameters, readOtherParameter());
  }
}

function readEmbedded(embedded: Embedded): void {
  s.expect(Char.open);
  do {
    const token = s.keyword();
    if (token === Token.Signals) {
      s.once(embedded.signals);
      embedded.signals = readSignals();
    } else if (token === Token.Events) {
      s.once(embedded.events);
      s.enterEmbedded();
      embedded.events = readEvents();
      s.leaveEmbedded();
    } else {
      s.unexpectedWord('Signals or Events');
    }
  } while (s.more());
}

function readRegulated(): NotifyBehaviour {
  const behaviour: NotifyBehaviour = { kind: 'regulated' };
  if (s.mayOpen()) {
    s.expectKeyword(Token.Embed);
    readEmbedded(behaviour);
    s.expect(Char.close);
  }
  return behaviour;
}

function readEventParameter(event: RequestedEvent): void {
  const token = s.keyword();
  // RFC 3015 shortened Embed to EB.
  switch (token === Token.EventBuffer && s.peek() === Char.open ? Token.Embed : token) {
    case Token.KeepActive:
      (event.actions ??= {}).keepActive = true;
      return;
    case Token.DigitMap:
      s.once(event.actions?.digitMap);
      (event.actions ??= {}).digitMap = readEventDigitMap();
      return;
    case Token.Embed:
      return readEmbedded((event.actions ??= {}));
    case Token.ImmediateNotify:
    case Token.NeverNotify:
    case Token.RegulatedNotify:
      s.once(event.actions?.notifyBehaviour);
      (event.actions ??= {}).notifyBehaviour =
        token === Token.RegulatedNotify
          ? readRegulated()
          : { kind: token === Token.NeverNotify ? 'never' : 'immediate' };
      return;
    case Token.ResetEventsDescriptor:
      (event.actions ??= {}).resetEvents = true;
      return;
    default:
      return readStreamOrOther(token, event);
  }
}

function readRequestedEvent(): RequestedEvent {
  const event: RequestedEvent = { name: readItemName(), parameters: [] };
  if (s.mayOpen())
    do readEventParameter(event);
    while (s.more());
  return event;
}

export function readEvents(): Events {
  if (s.peek() !== Char.equals) return { events: [] };
  return { requestId: readRequestId(), events: readOptionalList(readRequestedEvent) };
}

function readEventSpecBody<Event extends EventSpec>(event: Event): Event {
  if (s.mayOpen())
    do readStreamOrOther(s.keyword(), event);
    while (s.more());
  return event;
}

export function readEventBuffer(): EventSpec[] {
  return readOptionalList(() => readEventSpecBody({ name: readItemName(), parameters: [] }));
}

function readObservedEvent(): ObservedEvent {
  s.skipWord();
  const timeStamp = lastTimeStamp();
  if (!timeStamp) return readEventSpecBody({ name: lastItemName('a time stamp or an event'), parameters: [] });
  s.expect(Char.colon);
  return readEventSpecBody({ name: readItemName(), parameters: [], timeStamp });
}

export function readObservedEvents(): ObservedEvents {
  return { requestId: readRequestId(), events: readList(readObservedEvent) };
}
