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
import { scanner as s } from '../scanner.js';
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
