// The Signals descriptor.
import { append } from '../../append.js';
import { UINT16 } from '../../limits.js';
import type { Signal, SignalRequest } from '../../model/events.js';
import { Char, isDigit } from '../characters.js';
import type { Scanner } from '../scanner.js';
import { COMPLETIONS, DIRECTIONS, SIGNAL_KINDS, Token } from '../tokens.js';
import { lastItemName, readItemName, readList, readOptionalList, readOtherParameter, readRequestId } from './basics.js';

/** Draft spellings such as `DI` count as keywords only where they cannot be a package's parameter, like `di` of an/apf. */
function settled(s: Scanner, token: Token, signal: Signal): Token | undefined {
  const { wordStart, wordEnd } = s;
  if (s.version < 3 || s.packages.itemByName('signals', signal.name)?.parameters?.byName(s.slice(wordStart, wordEnd)))
    return undefined;
  const fits =
    s.take(Char.equals) &&
    (token === Token.Direction ? DIRECTIONS.nameOf(s.keyword()) !== undefined : isDigit(s.peek()));
  s.at = wordStart;
  s.keyword();
  if (!fits) return undefined;
  return token === Token.Direction ? Token.SPADirection : Token.SPARequestID;
}

function readSignalParameter(s: Scanner, signal: Signal): void {
  const token = s.keyword();
  switch (token === Token.Direction || token === Token.RequestID ? settled(s, token, signal) : token) {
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
      signal.notifyCompletion = readList(s, () => s.oneOf(COMPLETIONS));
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
      signal.requestId = readRequestId(s);
      return;
    case Token.Intersignal:
      s.once(signal.intersignalDelay);
      signal.intersignalDelay = s.assignedNumber(UINT16);
      return;
    default:
      signal.parameters = append(signal.parameters, readOtherParameter(s));
  }
}

function readSignalBody<Read extends Signal>(s: Scanner, signal: Read): Read {
  if (s.mayOpen())
    do readSignalParameter(s, signal);
    while (s.more());
  return signal;
}

export function readSignal(s: Scanner): Signal {
  return readSignalBody(s, { name: readItemName(s), parameters: [] });
}

function readSignalRequest(s: Scanner): SignalRequest {
  if (s.keyword() === Token.SignalList)
    return { kind: 'signalList', id: s.assignedNumber(UINT16), signals: readList(s, readSignal) };
  // With its absent keys there too, it always has the same hidden class.
  return readSignalBody(s, {
    kind: 'signal' as const,
    name: lastItemName(s, 'a signal or SignalList'),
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
export function readSignals(s: Scanner): SignalRequest[] {
  return readOptionalList(s, readSignalRequest);
}
