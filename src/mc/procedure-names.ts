// Names a peer's request by its Mc procedure. The names are few and fixed, whatever the peer sends.
import type { Command, Descriptor, ServiceChangeParms } from '../h248/model/commands.js';
import type { ActionRequest } from '../h248/model/message.js';
import { isRoot } from '../h248/model/termination-id.js';
import { localProperty, sameName } from './parameters.js';
import { isDeparture } from './service-changes.js';
import { targetOf } from './terminations.js';

function hasSignal(descriptors: Descriptor[], name: string): boolean {
  return descriptors.some(
    (each) =>
      each.kind === 'signals' && each.signals.some((signal) => signal.kind === 'signal' && sameName(signal.name, name)),
  );
}

function isIpTransport(name: string): boolean {
  return /^threegiptra\//i.test(name);
}

function addName({ terminations, descriptors }: Command & { kind: 'add' | 'move' | 'modify' }): string {
  if (targetOf(terminations[0] ?? '').kind !== 'chooseEphemeral') return 'reserve-circuit';
  if (localProperty(descriptors, isIpTransport)) return 'prepare-ip-transport';
  return hasSignal(descriptors, 'GB/EstBNC') ? 'establish-bearer' : 'prepare-bearer';
}

function auditName({
  termination,
  audit: { tokens, items },
}: Command & { kind: 'auditValue' | 'auditCapability' }): string {
  const kind = tokens?.[0] ?? items?.[0]?.kind;
  if (kind === undefined && isRoot(termination)) return 'audit-root';
  return kind === 'media' ? 'audit-state' : kind === 'packages' ? 'audit-packages' : 'audit-value';
}

/** `rootProcedureOf` names a ServiceChange on ROOT, which depends on who sent it. */
export function procedureOf(
  actions: ActionRequest[],
  rootProcedureOf: (services: ServiceChangeParms) => string | undefined,
): string {
  const commands = actions[0]?.commands ?? [];
  const command = commands.at(-1)?.kind === 'subtract' ? commands.at(-1) : commands[0];
  if (!command) return 'change-flow-direction';
  switch (command.kind) {
    case 'add':
      return addName(command);
    case 'modify':
      return command.terminations.some(isRoot) ? 'arm-events' : 'modify';
    case 'subtract':
      return 'release-termination';
    case 'auditValue':
      return auditName(command);
    case 'auditCapability':
      return 'audit-capability';
    case 'serviceChange':
      if (command.terminations.some(isRoot)) return rootProcedureOf(command.services) ?? 'service-change';
      return isDeparture(command.services.method) ? 'termination-out-of-service' : 'termination-restoration';
    default:
      return command.kind;
  }
}
