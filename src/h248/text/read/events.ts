// The Events, EventBuffer and ObservedEvents descriptors. Each exported function starts after the keyword.
import { append } from '../../append.js';
import { UINT16 } from '../../limits.js';
import type {
  Embedded,
  Events,
  EventSpec,
  NotifyBehaviour,
  ObservedEvent,
  ObservedEvents,
  RequestedEvent,
} from '../../model/events.js';
import { Char } from '../characters.js';
import type { Scanner } from '../scanner.js';
import { Token } from '../tokens.js';
import {
  lastItemName,
  lastTimeStamp,
  readItemName,
  readList,
  readOptionalList,
  readOtherParameter,
  readRequestId,
} from './basics.js';
import { readEventDigitMap } from './digit-map.js';
import { readSignals } from './signals.js';

function readStreamOrOther(s: Scanner, token: Token | undefined, event: EventSpec): void {
  if (token === Token.Stream) {
    s.once(event.streamId);
    event.streamId = s.assignedNumber(UINT16);
  } else {
    event.parameters = append(event.parameters, readOtherParameter(s));
  }
}

function readEmbedded(s: Scanner, embedded: Embedded): void {
  s.expect(Char.open);
  do {
    const token = s.keyword();
    if (token === Token.Signals) {
      s.once(embedded.signals);
      embedded.signals = readSignals(s);
    } else if (token === Token.Events) {
      s.once(embedded.events);
      s.enterEmbedded();
      embedded.events = readEvents(s);
      s.leaveEmbedded();
    } else {
      s.unexpectedWord('Signals or Events');
    }
  } while (s.more());
}

function readRegulated(s: Scanner): NotifyBehaviour {
  const behaviour: NotifyBehaviour = { kind: 'regulated' };
  if (s.mayOpen()) {
    s.expectKeyword(Token.Embed);
    readEmbedded(s, behaviour);
    s.expect(Char.close);
  }
  return behaviour;
}

function readEventParameter(s: Scanner, event: RequestedEvent): void {
  const token = s.keyword();
  // RFC 3015 shortened Embed to EB.
  switch (token === Token.EventBuffer && s.peek() === Char.open ? Token.Embed : token) {
    case Token.KeepActive:
      (event.actions ??= {}).keepActive = true;
      return;
    case Token.DigitMap:
      s.once(event.actions?.digitMap);
      (event.actions ??= {}).digitMap = readEventDigitMap(s);
      return;
    case Token.Embed:
      return readEmbedded(s, (event.actions ??= {}));
    case Token.ImmediateNotify:
    case Token.NeverNotify:
    case Token.RegulatedNotify:
      s.once(event.actions?.notifyBehaviour);
      (event.actions ??= {}).notifyBehaviour =
        token === Token.RegulatedNotify
          ? readRegulated(s)
          : { kind: token === Token.NeverNotify ? 'never' : 'immediate' };
      return;
    case Token.ResetEventsDescriptor:
      (event.actions ??= {}).resetEvents = true;
      return;
    default:
      return readStreamOrOther(s, token, event);
  }
}

function readRequestedEvent(s: Scanner): RequestedEvent {
  const event: RequestedEvent = { name: readItemName(s), parameters: [] };
  if (s.mayOpen())
    do readEventParameter(s, event);
    while (s.more());
  return event;
}

export function readEvents(s: Scanner): Events {
  if (s.peek() !== Char.equals) return { events: [] };
  return { requestId: readRequestId(s), events: readOptionalList(s, readRequestedEvent) };
}

function readEventSpecBody<Event extends EventSpec>(s: Scanner, event: Event): Event {
  if (s.mayOpen())
    do readStreamOrOther(s, s.keyword(), event);
    while (s.more());
  return event;
}

export function readEventBuffer(s: Scanner): EventSpec[] {
  return readOptionalList(s, () => readEventSpecBody(s, { name: readItemName(s), parameters: [] }));
}

function readObservedEvent(s: Scanner): ObservedEvent {
  s.skipWord();
  const timeStamp = lastTimeStamp(s);
  if (!timeStamp) return readEventSpecBody(s, { name: lastItemName(s, 'a time stamp or an event'), parameters: [] });
  s.expect(Char.colon);
  return readEventSpecBody(s, { name: readItemName(s), parameters: [], timeStamp });
}

export function readObservedEvents(s: Scanner): ObservedEvents {
  return { requestId: readRequestId(s), events: readList(s, readObservedEvent) };
}
