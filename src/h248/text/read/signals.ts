// The Signals descriptor.
import { append } from '../../append.js';
import { UINT16 } from '../../limits.js';
import type { Signal, SignalRequest } from '../../model/events.js';
import { Char, isDigit } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { COMPLETIONS, DIRECTIONS, SIGNAL_KINDS, Token } from '../tokens.js';
import { lastItemName, readItemName, readList, readOptionalList, readOtherParameter, readRequestId } from './basics.js';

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
