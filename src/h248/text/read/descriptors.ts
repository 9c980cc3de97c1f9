// The lists of descriptors in a command and in its reply.
import { append } from '../../append.js';
import type { Descriptor, ReplyDescriptor } from '../../model/commands.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { AUDIT_ITEMS, Token } from '../tokens.js';
import { readAudit } from './audit.js';
import { readError, readList, readOptionalList, readPackageItem } from './basics.js';
import { readDigitMap } from './digit-map.js';
import { readEventBuffer, readEvents, readObservedEvents } from './events.js';
import { readMedia, readModem, readMux, readStatistics } from './media.js';
import { readSignals } from './signals.js';

function readDescriptor(token: Token): Descriptor {
  switch (token) {
    case Token.Media:
      return readMedia();
    case Token.Events: {
      const { requestId, events } = readEvents();
      return { kind: 'events', requestId, events };
    }
    case Token.Signals:
      return { kind: 'signals', signals: readSignals() };
    case Token.Audit: {
      const { tokens, items } = readAudit();
      return { kind: 'audit', tokens, items };
    }
    case Token.Statistics:
      return { kind: 'statistics', statistics: readStatistics() };
    case Token.DigitMap:
      return { kind: 'digitMap', ...readDigitMap() };
    case Token.EventBuffer:
      return { kind: 'eventBuffer', events: readEventBuffer() };
    case Token.Modem:
      return readModem();
    case Token.Mux:
      return readMux();
    default:
      return s.unexpectedWord('a descriptor');
  }
}

function readNextDescriptor(): Descriptor {
  return readDescriptor(s.keyword());
}

export function readDescriptors(): Descriptor[] {
  return readOptionalList(readNextDescriptor);
}

function readReplyDescriptor(token: Token): ReplyDescriptor {
  if (token === Token.Error) return { kind: 'error', ...readError() };
  if (token === Token.Packages) return { kind: 'packages', packages: readList(readPackageItem) };
  if (token === Token.ObservedEvents) return { kind: 'observedEvents', ...readObservedEvents() };
  return token === Token.Audit ? s.unexpectedWord('a descriptor') : readDescriptor(token);
}

/** A bare name says that the descriptor is empty. Events, Signals and EventBuffer have an empty form of their own. */
export function readReplyDescriptors(): ReplyDescriptor[] {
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
    if (empty === undefined) descriptors = append(descriptors, readReplyDescriptor(token));
    else if (last?.kind === 'audit') last.tokens?.push(empty);
    else descriptors.push({ kind: 'audit', tokens: [empty] });
  } while (s.more());
  return descriptors;
}
