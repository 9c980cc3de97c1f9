// Add, Modify, Move and Subtract.
import { append } from '../../h248/append.js';
import { ErrorCode } from '../../h248/error-codes.js';
import type { Audit, AuditToken } from '../../h248/model/audit.js';
import type { CommandRequest, ReplyDescriptor } from '../../h248/model/commands.js';
import type { DigitMap } from '../../h248/model/events.js';
import type { TerminationState } from '../../h248/model/media.js';
import { CHOOSE_CONTEXT, NULL_CONTEXT } from '../../h248/model/message.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import { circuitId } from '../../h248/termination-names.js';
import { named, overlaid, sameName, textOf } from '../../mc/parameters.js';
import { coversForm, isWildcard, targetOf, type Target } from '../../mc/terminations.js';
import { lowestTimeslot, pcmAt } from '../../mc/trunks.js';
import { BYTES_PER_WORK } from '../../transaction/limits.js';
import type { TerminationType } from '../capabilities.js';
import type { Realm } from '../settings.js';
import { advanceBearer } from '../state/bearer.js';
import { TERMINATION_BYTES } from '../state/connections.js';
import { armEvents, restartSupervision } from '../state/detection.js';
import { playSignals } from '../state/signals.js';
import type { Termination } from '../state/termination.js';
import { checkedFor, ephemeralType, readChange, type Change } from './change.js';
import { Chooser } from './choose.js';
import { describeValues, kindsIn, MAX_PER_CONTEXT, mediaWith, stateProperties, statisticsOf } from './describe.js';
import { orRefuse, refuse } from './refusal.js';
import type { Scope } from './scope.js';

type AmmCommand = CommandRequest & { kind: 'add' | 'modify' | 'move' };

/** A termination keeps this many state properties, and as many digit maps. The oldest make room. */
const MAX_STORED = 32;

function isEphemeral({ type }: Termination): boolean {
  return type !== 'tdm' && type !== 'root';
}

function typeAfter(termination: Termination, change: Change): TerminationType {
  return isEphemeral(termination) ? ephemeralType(change, termination.type) : termination.type;
}

/**
 * Answers the Audit descriptor of an Add, Modify, Move or Subtract. It allows statistics, and omits what Mc cannot
 * audit.
 */
function audited({ gateway, now }: Scope, termination: Termination, audit: Audit): ReplyDescriptor[] | undefined {
  if (!audit.tokens?.length && !audit.items?.length) return undefined;
  const isAnswered = (kind: AuditToken): boolean =>
    kind !== 'statistics' && gateway.fleet.capabilities.canAudit(kind, termination.type);
  const asked = kindsIn(audit);
  const values = describeValues(gateway, termination, { tokens: asked.filter(isAnswered) }, now);
  const statistics = asked.includes('statistics') && statisticsOf(gateway, termination, now);
  if (statistics) return append(values, statistics);
  return values.length > 0 ? values : undefined;
}

/** Stores TerminationState, and returns the properties whose values the gateway chose. */
function applyState(
  { gateway }: Scope,
  termination: Termination,
  { serviceState, properties: offered }: TerminationState,
  chooser: Chooser,
): TerminationState | undefined {
  if (serviceState) gateway.service.setState(termination, serviceState);
  const properties = chooser.properties(offered, false, stateProperties(gateway, termination));
  termination.stateProperties = overlaid(termination.stateProperties ?? [], properties).slice(-MAX_STORED);
  return properties === offered
    ? undefined
    : { properties: properties.filter((each, index) => each !== offered[index]) };
}

/** A digit map with no value deletes the one of that name (H.248.1 7.1.14.1). */
function storeDigitMap(termination: Termination, { name = '', value }: DigitMap): void {
  const others = termination.digitMaps?.filter((each) => !sameName(each.name, name)) ?? [];
  termination.digitMaps = value ? [...others, { name, value }].slice(-MAX_STORED) : others;
}

function signalAfterReply(scope: Scope, termination: Termination, { signals }: Change, isNew: boolean): void {
  const { gateway, after, now } = scope;
  if (signals && termination.tunnelOption === '1') after.isWithReply = true;
  scope.afterReply(() => {
    if (!termination.isKept) return;
    if (signals) playSignals(gateway, termination, signals, now);
    if (isEphemeral(termination)) advanceBearer(gateway, termination, signals ?? [], isNew, now);
  });
}

/**
 * Applies a change that has passed its checks. Anything that makes the gateway send a request waits until after the
 * reply.
 */
function apply(scope: Scope, termination: Termination, change: Change, isNew: boolean): ReplyDescriptor[] | undefined {
  const { gateway, now } = scope;
  const { stream, events, signals, audit } = change;
  gateway.connections.chargeDescriptors(gateway.connections.keep(termination), change.bytes);
  termination.type = typeAfter(termination, change);
  termination.streamId = stream.id ?? termination.streamId;
  termination.tunnelOption = textOf(change.properties, 'BT/TunOpt') ?? termination.tunnelOption;
  const chooser = new Chooser(termination, gateway.fleet.capabilities);
  const state = change.state && applyState(scope, termination, change.state, chooser);
  const choices = chooser.stream(stream, change.isNarrowed);
  if (change.digitMap) storeDigitMap(termination, change.digitMap);
  if (events) armEvents(gateway, termination, events, now);
  else restartSupervision(gateway, termination, now);
  if (signals || (isNew && isEphemeral(termination))) signalAfterReply(scope, termination, change, isNew);
  const descriptors = audit && audited(scope, termination, audit);
  if (!(choices ?? state) || descriptors?.some(({ kind }) => kind === 'media')) return descriptors;
  const media = choices ? mediaWith(choices, stream.id, state) : { kind: 'media' as const, terminationState: state };
  return descriptors ? [media, ...descriptors] : [media];
}

function checkRoom(scope: Scope): void {
  if (scope.contextId !== CHOOSE_CONTEXT && scope.context.terminations.length >= MAX_PER_CONTEXT)
    refuse(ErrorCode.contextFull);
}

function join(scope: Scope, termination: Termination): void {
  const { connections } = scope.gateway;
  if (scope.contextId === CHOOSE_CONTEXT) scope.contextId = connections.createContext(scope.now).id;
  connections.join(termination, scope.context, scope.now);
}

function realmOf({ gateway }: Scope, { properties }: Change): Realm {
  const { realms, acceptsAnyRealm } = gateway.fleet.settings;
  const name = textOf(properties, 'ipdc/realm');
  return (
    (name === undefined || name === '$' ? realms[0] : named(realms, name)) ??
    (acceptsAnyRealm ? realms[0]! : refuse(ErrorCode.unsupportedValue, 'ipdc/realm'))
  );
}

function circuitToAdd(scope: Scope, target: Target): Termination {
  const { connections, service, equipment } = scope.gateway;
  if (target.kind === 'chooseCircuit') {
    for (let index = 0; index < (target.pcm === undefined ? equipment.trunks.count : 1); index++) {
      const pcm = target.pcm ?? pcmAt(equipment.trunks, index);
      if (!coversForm(target, circuitId(pcm, 0))) continue;
      const free = scope.idleTimeslots(pcm) & ~(service.outOfService.get(pcm) ?? 0);
      if (free !== 0) return connections.circuit(circuitId(pcm, lowestTimeslot(free)));
    }
    refuse(ErrorCode.noTerminationFree);
  }
  const termination = scope.existing(target);
  if (termination.context) refuse(ErrorCode.alreadyInContext);
  return service.stateOf(termination) !== 'outOfService'
    ? termination
    : refuse(ErrorCode.serviceUnavailable, 'the circuit is out of service');
}

function add(scope: Scope, id: TerminationId, given: Change): void {
  const { connections, service, fleet } = scope.gateway;
  const target = targetOf(id);
  checkRoom(scope);
  if (service.outage) refuse(ErrorCode.serviceUnavailable, 'the gateway is out of service');
  const circuit = target.kind === 'chooseEphemeral' ? undefined : circuitToAdd(scope, target);
  const type = circuit?.type ?? ephemeralType(given);
  const change = checkedFor(given, type, fleet.capabilities);
  scope.checkMemory(TERMINATION_BYTES + change.bytes, 'a termination');
  const form = 'forms' in target ? Math.log2(target.forms! & -target.forms!) : 0;
  const termination =
    circuit ??
    orRefuse(
      connections.createEphemeral(type, type === 'iuIp' || type === 'nbIp' ? realmOf(scope, change) : undefined, form),
    );
  join(scope, termination);
  scope.answer({
    kind: 'add',
    terminations: [target.kind === 'circuit' ? id : termination.name],
    descriptors: apply(scope, termination, change, true),
  });
}

function move(scope: Scope, id: TerminationId, given: Change): void {
  const termination = scope.existing(targetOf(id));
  if (!termination.context) refuse(ErrorCode.illegalAction, 'Move cannot take from the Null context');
  if (termination.context.id !== scope.contextId) checkRoom(scope);
  const change = checkedFor(given, typeAfter(termination, given), scope.gateway.fleet.capabilities);
  if (given.audit) scope.spendOnAudit([termination]);
  scope.checkMemory(change.bytes, 'descriptors');
  join(scope, termination);
  scope.answer({ kind: 'move', terminations: [id], descriptors: apply(scope, termination, change, false) });
}

/** Answers for each match, or with `W-` once for all of them. */
function forEachMatch(
  scope: Scope,
  { kind, wildcardReturn }: CommandRequest & { kind: AmmCommand['kind'] | 'subtract' },
  id: TerminationId,
  isMany: boolean,
  matches: Termination[],
  run: (termination: Termination, index: number) => ReplyDescriptor[] | undefined,
): void {
  const isJoint = isMany && wildcardReturn === true;
  for (let index = 0; index < matches.length; index++) {
    const termination = matches[index]!;
    const contextId = termination.context?.id;
    const descriptors = run(termination, index);
    if (!isJoint) scope.answer({ kind, terminations: [isMany ? termination.name : id], descriptors }, contextId);
  }
  if (isJoint) scope.answer({ kind, terminations: [id], descriptors: undefined });
}

function modify(scope: Scope, command: AmmCommand, id: TerminationId, given: Change): void {
  const { capabilities } = scope.gateway.fleet;
  const target = targetOf(id);
  const matches = scope.matching(target);
  const byType: Partial<Record<TerminationType, Change>> = {};
  let bytes = 0;
  scope.spend((matches.length * given.properties.length) / 4, 'a wildcard');
  const changes = matches.map((each) => {
    const type = typeAfter(each, given);
    const change =
      matches.length === 1
        ? checkedFor(given, type, capabilities)
        : (byType[type] ??= checkedFor(given, type, capabilities));
    bytes += change.bytes + (each.isKept ? 0 : TERMINATION_BYTES);
    return change;
  });
  if (matches.length > 1) scope.spend(bytes / (4 * BYTES_PER_WORK), 'a wildcard');
  if (given.audit) scope.spendOnAudit(matches);
  if (bytes > 0) scope.checkMemory(bytes, 'descriptors');
  forEachMatch(scope, command, id, isWildcard(target), matches, (each, index) =>
    apply(scope, each, changes[index]!, false),
  );
}

export function runAmm(scope: Scope, command: AmmCommand): void {
  const change = readChange(command.descriptors, scope.gateway.fleet.capabilities);
  for (const id of command.terminations) {
    if (command.kind === 'add') add(scope, id, change);
    else if (command.kind === 'move') move(scope, id, change);
    else modify(scope, command, id, change);
  }
}

export function runSubtract(scope: Scope, command: CommandRequest & { kind: 'subtract' }, receivedAt: number): void {
  const { gateway, contextId, now } = scope;
  const { audit } = command;
  if (contextId === NULL_CONTEXT) refuse(ErrorCode.illegalAction, 'Subtract cannot take from the Null context');
  const subtract = (termination: Termination): ReplyDescriptor[] | undefined => {
    // With no Audit descriptor the statistics are returned.
    const statistics = audit ? undefined : statisticsOf(gateway, termination, now);
    const descriptors = audit ? audited(scope, termination, audit) : statistics && [statistics];
    if (termination.releasedAt !== undefined && termination.releasedAt <= receivedAt)
      gateway.fleet.host.reacted('bearerReleasedToSubtract', receivedAt - termination.releasedAt);
    gateway.connections.subtract(termination);
    return descriptors;
  };
  for (const id of command.terminations) {
    const target = targetOf(id);
    forEachMatch(scope, command, id, isWildcard(target), scope.matching(target), subtract);
  }
}
