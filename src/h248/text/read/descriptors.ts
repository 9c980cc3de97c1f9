// The lists of descriptors in a command and in its reply.
import { append } from '../../append.js';
import type { Descriptor, ReplyDescriptor } from '../../model/commands.js';
import { Char } from '../characters.js';
import type { Scanner } from '../scanner.js';
import { AUDIT_ITEMS, Token } from '../tokens.js';
import { readAudit } from './audit.js';
import { readError, readList, readOptionalList, readPackageItem } from './basics.js';
import { readDigitMap } from './digit-map.js';
import { readEventBuffer, readEvents, readObservedEvents } from './events.js';
import { readMedia, readModem, readMux, readStatistics } from './media.js';
import { readSignals } from './signals.js';

function readDescriptor(s: Scanner, token: Token | undefined): Descriptor {
  switch (token) {
    case Token.Media:
      return readMedia(s);
    case Token.Events: {
      const { requestId, events } = readEvents(s);
      return { kind: 'events', requestId, events };
    }
    case Token.Signals:
      return { kind: 'signals', signals: readSignals(s) };
    case Token.Audit: {
      const { tokens, items } = readAudit(s);
      return { kind: 'audit', tokens, items };
    }
    case Token.Statistics:
      return { kind: 'statistics', statistics: readStatistics(s) };
    case Token.DigitMap:
      return { kind: 'digitMap', ...readDigitMap(s) };
    case Token.EventBuffer:
      return { kind: 'eventBuffer', events: readEventBuffer(s) };
    case Token.Modem:
      return readModem(s);
    case Token.Mux:
      return readMux(s);
    default:
      return s.unexpectedWord('a descriptor');
  }
}

function readNextDescriptor(s: Scanner): Descriptor {
  return readDescriptor(s, s.keyword());
}

export function readDescriptors(s: Scanner): Descriptor[] {
  return readOptionalList(s, readNextDescriptor);
}

function readReplyDescriptor(s: Scanner, token: Token | undefined): ReplyDescriptor {
  if (token === Token.Error) return { kind: 'error', ...readError(s) };
  if (token === Token.Packages) return { kind: 'packages', packages: readList(s, readPackageItem) };
  if (token === Token.ObservedEvents) return { kind: 'observedEvents', ...readObservedEvents(s) };
  return token === Token.Audit ? s.unexpectedWord('a descriptor') : readDescriptor(s, token);
}

/** A bare name says that the descriptor is empty. Events, Signals and EventBuffer have an empty form of their own. */
export function readReplyDescriptors(s: Scanner): ReplyDescriptor[] {
  let descriptors: ReplyDescriptor[] = [];
  if (!s.mayOpen()) return descriptors;
  do {
    const token = s.keyword();
    const next = s.peek();
    const isBare =
      (next === Char.comma || next === Char.close) &&
      token !== Token.Events &&
      token !== Token.Signals &&
      token !== Token.EventBuffer;
    const empty = isBare ? AUDIT_ITEMS.nameOf(token) : undefined;
    const last = descriptors.at(-1);
    if (empty === undefined) descriptors = append(descriptors, readReplyDescriptor(s, token));
    else if (last?.kind === 'audit') last.tokens?.push(empty);
    else descriptors.push({ kind: 'audit', tokens: [empty] });
  } while (s.more());
  return descriptors;
}
