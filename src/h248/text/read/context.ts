// Context ids, properties and audits.
import { UINT16, UINT32 } from '../../limits.js';
import { ALL_CONTEXTS, CHOOSE_CONTEXT, NULL_CONTEXT } from '../../model/message.js';
import type { ContextAudit, ContextProperties, Topology } from '../../model/message.js';
import { Char } from '../characters.js';
import type { Scanner } from '../scanner.js';
import { FLOW_EXTENSIONS, FLOWS, type Token } from '../tokens.js';
import { readAuditedProperty } from './audit.js';
import { lastItemName, readList, readParameter, readTerminationId } from './basics.js';

export function readContextId(s: Scanner): number {
  if (s.take(Char.dash)) return NULL_CONTEXT;
  if (s.take(Char.dollar)) return CHOOSE_CONTEXT;
  return s.take(Char.star) ? ALL_CONTEXTS : s.number(UINT32);
}

function readTriple(s: Scanner): Topology {
  const from = readTerminationId(s);
  s.expect(Char.comma);
  const to = readTerminationId(s);
  s.expect(Char.comma);
  const token = s.keyword();
  const extension = FLOW_EXTENSIONS.nameOf(token);
  return extension ? { from, to, extension } : { from, to, direction: FLOWS.nameOf(token) ?? s.unexpectedWord(FLOWS.description) };
}

/** One flat list holds all the triples, each followed by its stream and extension if it has them. */
function readTopology(s: Scanner): Topology[] {
  const triples: Topology[] = [];
  if (!s.open()) return triples;
  do {
    const last = triples.at(-1);
    const token = s.keyword();
    const extension = FLOW_EXTENSIONS.nameOf(token);
    if (last && token === 'Stream' && s.peek() === Char.equals) {
      last.streamId = s.assignedNumber(UINT16);
    } else if (last && extension) {
      last.extension = extension;
    } else {
      s.unread();
      triples.push(readTriple(s));
    }
  } while (s.more());
  return triples;
}

function readContextAttributes(s: Scanner, context: ContextProperties): void {
  s.expect(Char.open);
  do {
    if (s.keyword() === 'ContextList') {
      s.once(context.contextList);
      s.expect(Char.equals);
      context.contextList = readList(s, readContextId);
    } else {
      (context.properties ??= []).push(readParameter(s, lastItemName(s, 'ContextList or a property')));
    }
  } while (s.more());
}

/** Reads the context property that this keyword starts. False if it starts none. */
export function readContextProperty(s: Scanner, token: Token | undefined, action: { context?: ContextProperties }): boolean {
  switch (token) {
    case 'Priority':
      s.once(action.context?.priority);
      (action.context ??= {}).priority = s.assignedNumber(UINT16);
      return true;
    case 'Emergency':
    case 'Embed': // RFC 3015 shortened Emergency to EM.
    case 'EmergencyOff':
      s.once(action.context?.emergency);
      (action.context ??= {}).emergency = token !== 'EmergencyOff';
      return true;
    case 'Topology':
      s.once(action.context?.topology);
      (action.context ??= {}).topology = readTopology(s);
      return true;
    case 'IEPSCall':
      s.once(action.context?.ieps);
      (action.context ??= {}).ieps = s.assignedSwitch();
      return true;
    case 'ContextAttr':
      readContextAttributes(s, (action.context ??= {}));
      return true;
    default:
      return false;
  }
}

function readEmergencyValue(s: Scanner): boolean {
  s.expect(Char.equals);
  const token = s.keyword();
  return token === 'Emergency' || (token !== 'EmergencyOff' && s.unexpectedWord('Emergency or EmergencyOff'));
}

function readContextAuditItems(s: Scanner, audit: ContextAudit, depth: number): void {
  if (!s.open()) return;
  do {
    const token = s.keyword();
    const isSelector = s.peek() === Char.equals;
    if (token === 'Topology') audit.topology = true;
    else if (token === 'Emergency') audit.emergency = true;
    else if (token === 'EmergencyValue') audit.selectEmergency = readEmergencyValue(s);
    else if (token === 'Priority' && isSelector) audit.selectPriority = s.assignedNumber(UINT16);
    else if (token === 'Priority') audit.priority = true;
    else if (token === 'IEPSCall' && isSelector) audit.selectIeps = s.assignedSwitch();
    else if (token === 'IEPSCall') audit.ieps = true;
    else if (token === 'ANSLgc' || token === 'ORLgc') audit.selectLogic = { kind: token === 'ORLgc' ? 'or' : 'and' };
    else if (token === 'ContextAttr' && depth < 2) readContextAuditItems(s, audit, depth + 1);
    else (audit.properties ??= []).push(readAuditedProperty(s, 'something of a context to audit'));
  } while (s.more());
}

/** Reads what follows the keyword ContextAudit. */
export function readContextAudit(s: Scanner): ContextAudit {
  const audit: ContextAudit = {};
  readContextAuditItems(s, audit, 0);
  return audit;
}
