// Context ids, properties and audits.
import { append } from '../../append.js';
import { UINT16, UINT32 } from '../../limits.js';
import { ALL_CONTEXTS, CHOOSE_CONTEXT, NULL_CONTEXT } from '../../model/message.js';
import type { ContextAudit, ContextProperties, Topology } from '../../model/message.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { FLOW_EXTENSIONS, FLOWS, Token } from '../tokens.js';
import { readAuditedProperty } from './audit.js';
import { lastItemName, lastTerminationId, readList, readParameter, readTerminationId } from './basics.js';

/** With its absent keys there too, an object that has many optional ones always has the same hidden class. */
function noProperties(): ContextProperties {
  return {
    priority: undefined,
    emergency: undefined,
    topology: undefined,
    ieps: undefined,
    properties: undefined,
    contextList: undefined,
  };
}

export function readContextId(): number {
  if (s.take(Char.dash)) return NULL_CONTEXT;
  if (s.take(Char.dollar)) return CHOOSE_CONTEXT;
  return s.take(Char.star) ? ALL_CONTEXTS : s.number(UINT32);
}

/** Its first word was just read. */
function readTriple(): Topology {
  const from = lastTerminationId();
  s.expect(Char.comma);
  const to = readTerminationId();
  s.expect(Char.comma);
  const token = s.keyword();
  const extension = FLOW_EXTENSIONS.nameOf(token);
  return extension
    ? { from, to, extension }
    : { from, to, direction: FLOWS.nameOf(token) ?? s.unexpectedWord(FLOWS.description) };
}

/** One flat list holds all the triples, each followed by its stream and extension if it has them. */
function readTopology(): Topology[] {
  let triples: Topology[] = [];
  if (!s.open()) return triples;
  do {
    const last = triples.at(-1);
    const token = s.keyword();
    const extension = FLOW_EXTENSIONS.nameOf(token);
    if (last && token === Token.Stream && s.peek() === Char.equals) {
      last.streamId = s.assignedNumber(UINT16);
    } else if (last && extension) {
      last.extension = extension;
    } else {
      triples = append(triples, readTriple());
    }
  } while (s.more());
  return triples;
}

function readContextAttributes(context: ContextProperties): void {
  s.expect(Char.open);
  do {
    if (s.keyword() === Token.ContextList) {
      s.once(context.contextList);
      s.expect(Char.equals);
      context.contextList = readList(readContextId);
    } else {
      const name = lastItemName('ContextList or a property');
      context.properties = append(context.properties ?? [], readParameter(name));
    }
  } while (s.more());
}

/** Reads the context property that this keyword starts. False if it starts none. */
export function readContextProperty(token: Token, action: { context?: ContextProperties }): boolean {
  switch (token) {
    case Token.Priority:
      s.once(action.context?.priority);
      (action.context ??= noProperties()).priority = s.assignedNumber(UINT16);
      return true;
    case Token.Emergency:
    case Token.Embed: // RFC 3015 shortened Emergency to EM.
    case Token.EmergencyOff:
      s.once(action.context?.emergency);
      (action.context ??= noProperties()).emergency = token !== Token.EmergencyOff;
      return true;
    case Token.Topology:
      s.once(action.context?.topology);
      (action.context ??= noProperties()).topology = readTopology();
      return true;
    case Token.IEPSCall:
      s.once(action.context?.ieps);
      (action.context ??= noProperties()).ieps = s.assignedSwitch();
      return true;
    case Token.ContextAttr:
      readContextAttributes((action.context ??= noProperties()));
      return true;
    default:
      return false;
  }
}

function readEmergencyValue(): boolean {
  s.expect(Char.equals);
  const token = s.keyword();
  return token === Token.Emergency || (token !== Token.EmergencyOff && s.unexpectedWord('Emergency or EmergencyOff'));
}

function readContextAuditItems(audit: ContextAudit, depth: number): void {
  if (!s.open()) return;
  do {
    const token = s.keyword();
    const isSelector = s.peek() === Char.equals;
    if (token === Token.Topology) audit.topology = true;
    else if (token === Token.Emergency) audit.emergency = true;
    else if (token === Token.EmergencyValue) audit.selectEmergency = readEmergencyValue();
    else if (token === Token.Priority && isSelector) audit.selectPriority = s.assignedNumber(UINT16);
    else if (token === Token.Priority) audit.priority = true;
    else if (token === Token.IEPSCall && isSelector) audit.selectIeps = s.assignedSwitch();
    else if (token === Token.IEPSCall) audit.ieps = true;
    else if (token === Token.ANDLgc || token === Token.ORLgc)
      audit.selectLogic = { kind: token === Token.ORLgc ? 'or' : 'and' };
    else if (token === Token.ContextAttr && depth < 2) readContextAuditItems(audit, depth + 1);
    else audit.properties = append(audit.properties ?? [], readAuditedProperty('something of a context to audit'));
  } while (s.more());
}

/** Reads what follows the keyword ContextAudit. */
export function readContextAudit(): ContextAudit {
  const audit: ContextAudit = {
    topology: undefined,
    emergency: undefined,
    priority: undefined,
    ieps: undefined,
    properties: undefined,
    selectPriority: undefined,
    selectEmergency: undefined,
    selectIeps: undefined,
    selectLogic: undefined,
  };
  readContextAuditItems(audit, 0);
  return audit;
}
