// Context ids, properties and audits.
import { ALL_CONTEXTS, CHOOSE_CONTEXT, NULL_CONTEXT } from '../../model/message.js';
import type { ContextAudit, ContextProperties, Topology } from '../../model/message.js';
import { Char } from '../characters.js';
import { printer as p } from '../printer.js';
import { FLOW_EXTENSIONS, FLOWS, Token } from '../tokens.js';
import { writeAuditedProperty } from './audit.js';
import { writeProperty, writeTerminationId } from './basics.js';

export function writeContextId(id: number): void {
  if (id === NULL_CONTEXT) p.char(Char.dash);
  else if (id === CHOOSE_CONTEXT) p.char(Char.dollar);
  else if (id === ALL_CONTEXTS) p.char(Char.star);
  else p.number(id);
}

function writeTriple({ from, to, direction, streamId, extension }: Topology): void {
  writeTerminationId(from);
  p.item();
  writeTerminationId(to);
  p.item();
  if (direction === undefined && extension !== undefined) p.oneOf(FLOW_EXTENSIONS, extension);
  else p.oneOf(FLOWS, direction ?? 'oneway');
  p.assignNumber(Token.Stream, streamId);
  if (direction === undefined || extension === undefined) return;
  p.item();
  p.oneOf(FLOW_EXTENSIONS, extension);
}

function writeEmergency(isEmergency: boolean): void {
  p.token(isEmergency ? Token.Emergency : Token.EmergencyOff);
}

export function writeContextProperties(context: ContextProperties): void {
  p.assignNumber(Token.Priority, context.priority);
  if (context.emergency !== undefined) {
    p.item();
    writeEmergency(context.emergency);
  }
  if (context.topology) {
    p.item(Token.Topology);
    p.list(context.topology, writeTriple);
  }
  p.assignSwitch(Token.IEPSCall, context.ieps);
  if (context.properties?.length) {
    p.item(Token.ContextAttr);
    p.list(context.properties, writeProperty);
  }
  if (context.contextList) {
    p.item(Token.ContextAttr);
    p.open();
    p.assign(Token.ContextList);
    p.inline('{}', context.contextList, writeContextId);
    p.close();
  }
}

export function writeContextAudit(audit: ContextAudit): void {
  p.item(Token.ContextAudit);
  p.open();
  if (audit.topology) p.item(Token.Topology);
  if (audit.emergency) p.item(Token.Emergency);
  if (audit.priority) p.item(Token.Priority);
  if (audit.ieps) p.item(Token.IEPSCall);
  for (const property of audit.properties ?? []) {
    if (property.selector) {
      p.item(Token.ContextAttr);
      p.list([property], writeAuditedProperty);
    } else {
      p.item();
      writeAuditedProperty(property);
    }
  }
  p.assignNumber(Token.Priority, audit.selectPriority);
  if (audit.selectEmergency !== undefined) {
    p.assign(Token.EmergencyValue);
    writeEmergency(audit.selectEmergency);
  }
  p.assignSwitch(Token.IEPSCall, audit.selectIeps);
  if (audit.selectLogic) p.item(audit.selectLogic.kind === 'or' ? Token.ORLgc : Token.ANDLgc);
  p.close();
}
