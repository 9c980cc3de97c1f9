// Decides whose fault it is when a gateway has to refuse one of the MSC Server's commands.
import { ErrorCode, errorName } from '../h248/error-codes.js';
import { ALL_CONTEXTS, isSpecificContext } from '../h248/model/message.js';
import { formatMid } from '../h248/model/mid.js';
import { terminationName } from '../h248/model/termination-id.js';
import { EPHEMERAL } from '../h248/termination-names.js';
import { targetOf, type Target } from '../mc/terminations.js';
import type { FailedCommand } from '../mgw/commands/scope.js';
import { NO_CODEC } from '../mgw/commands/sdp.js';
import type { Gateway } from '../mgw/gateway.js';
import { isOverLimit } from '../transaction/limits.js';
import { commandName } from '../transaction/reply-match.js';

/**
 * `wrongRequest` can never be right. `staleRequest` names something that is gone or in use, as two requests that
 * overtake each other also do now and then. `unsupportedRequest` asks for more than the emulated gateway is set up with.
 * `outOfServiceRequest` puts a call on something that the MSC Server knows to be out of service.
 */
export type RequestFault = 'wrongRequest' | 'staleRequest' | 'unsupportedRequest' | 'outOfServiceRequest';

/** These errors point to the gateway's set-up. Each has the profile key that changes it, if there is one. */
const UNSUPPORTED = new Map<number, string>([
  [ErrorCode.noTerminationFree, 'gateways.trunks'],
  [ErrorCode.contextFull, ''],
  [ErrorCode.unknownPackage, 'packages or gateways.unknownPackages'],
  [ErrorCode.notImplemented, ''],
  [ErrorCode.outOfResources, 'gateways.realms or gateways.atmTerminations'],
]);
/** These errors say that a termination or context is elsewhere, or does not exist. */
const MISPLACED: number[] = [
  ErrorCode.unknownContext,
  ErrorCode.unknownTermination,
  ErrorCode.noMatch,
  ErrorCode.alreadyInContext,
  ErrorCode.notInContext,
];
/** After a cold boot, an MSC Server may spend this long releasing the calls that it had on the gateway before. */
const CLEAN_UP_MS = 1000;
/** A request that crossed our report can come this long after the report's reply, if it had to be sent again. */
const CROSSING_MS = 1000;

function nameIn({ command }: FailedCommand): string | undefined {
  const id = command && ('termination' in command ? command.termination : command.terminations[0]);
  return id && terminationName(id);
}

function keyFor({ error }: FailedCommand): string | undefined {
  if (error.text === NO_CODEC) return 'gateways.missingCodecs';
  return error.text === 'ipdc/realm' ? 'gateways.realms' : UNSUPPORTED.get(error.code);
}

function lacksCircuit({ error }: FailedCommand, { kind }: Target): boolean {
  return error.code === ErrorCode.unknownTermination && (kind === 'circuit' || kind === 'group' || kind === 'unknown');
}

/** Tells whether the gateway never gave out the id that the command names. */
function isInvented({ connections }: Gateway, { error, contextId }: FailedCommand, target: Target): boolean {
  if (error.code === ErrorCode.unknownContext) return contextId > connections.lastContextId;
  return (
    target.kind === 'ephemeral' && (target.id - EPHEMERAL) % connections.ephemeralNumbers > connections.lastEphemeral
  );
}

/** Tells whether our own incident, error rate or pause can have made the two sides disagree on the calls. */
function isOurDoing(gateway: Gateway, { contextId }: FailedCommand, target: Target, now: number): boolean {
  const { connections, layer, disturbedAt } = gateway;
  const since = now - layer.settings.longTimer;
  const contexts = [
    connections.contexts.get(contextId),
    'id' in target && connections.terminations.get(target.id)?.context,
  ];
  return (
    disturbedAt >= since ||
    gateway.wasUnreachableSince(since) ||
    (connections.droppedUpTo > 0 &&
      (contextId === ALL_CONTEXTS || (isSpecificContext(contextId) && contextId <= connections.droppedUpTo))) ||
    contexts.some((context) => context && gateway.hasDisturbed(context))
  );
}

/** Tells whether a Subtract only makes sure that nothing is left, as after a restart of either side. */
function isCleanUp(gateway: Gateway, { command, contextId }: FailedCommand, now: number): boolean {
  if (command?.kind !== 'subtract') return false;
  return contextId === ALL_CONTEXTS || gateway.mayHaveOlderCalls || now < gateway.registeredAt + CLEAN_UP_MS;
}

/** Tells whether the MSC Server began a call on something after it had acknowledged its loss (TS 23.205 10.1, 10.7). */
function ignoresReport(gateway: Gateway, { command, contextId }: FailedCommand, target: Target, now: number): boolean {
  const { service, connections, fleet, layer } = gateway;
  const since = Math.min(
    service.outage ? service.knownOutSince() : Infinity,
    target.kind === 'circuit' ? service.knownOutSince(target.pcm, target.timeslot) : Infinity,
  );
  const { delay, loss } = fleet.settings.answer;
  const beganAt = connections.contexts.get(contextId)?.openedAt ?? now;
  const allowance = delay + (loss > 0 ? layer.settings.tMax : CROSSING_MS);
  return command?.kind === 'add' && beganAt > since + allowance && !gateway.wasUnreachableSince(since + 1);
}

/** Gives undefined if a sound MSC Server may send that command. An audit is how it finds out, so it may always fail. */
export function faultOf(gateway: Gateway, failed: FailedCommand, now: number): RequestFault | undefined {
  const { command, error } = failed;
  const target = targetOf(nameIn(failed) ?? '');
  if (command?.kind.startsWith('audit')) return undefined;
  if (error.code === ErrorCode.serviceUnavailable)
    return ignoresReport(gateway, failed, target, now) ? 'outOfServiceRequest' : undefined;
  // A refusal by one of our limits has been counted where it was made.
  if (isOverLimit(error)) return undefined;
  if (keyFor(failed) !== undefined) return 'unsupportedRequest';
  if (!MISPLACED.includes(error.code)) return 'wrongRequest';
  if (isCleanUp(gateway, failed, now)) return undefined;
  if (lacksCircuit(failed, target)) return 'wrongRequest';
  if (isOurDoing(gateway, failed, target, now)) return undefined;
  return isInvented(gateway, failed, target) ? 'wrongRequest' : 'staleRequest';
}

/** Gives a text like `Add=TDM_99/1 (reserve-circuit) got error 430 (unknown termination) from mgw1`, and the key to look at. */
export function describeFailure({ sender }: Gateway, procedure: string, failed: FailedCommand): string {
  const { command, contextId, error } = failed;
  const name = nameIn(failed);
  const what = command ? `${commandName(command, name)} (${procedure})` : procedure;
  const where = isSpecificContext(contextId) ? ` in context ${contextId}` : '';
  const isBeyondMc = error.text === 'digitMap' || error.code === ErrorCode.cannotDetectEvent;
  const key = lacksCircuit(failed, targetOf(name ?? ''))
    ? 'gateways.trunks'
    : isBeyondMc
      ? 'gateways.mcOnly'
      : keyFor(failed);
  const why = `${errorName(error.code)}${error.text ? ` for ${error.text}` : ''}`;
  return `${what}${where} got ${why} from ${formatMid(sender.mid)}${key ? `; see ${key}` : ''}`;
}
