import { terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { memoized } from '../h248/name-cache.js';
import {
  binaryOfName,
  circuitId,
  EPHEMERAL,
  mcId,
  mcName,
  NUMBER_MASK,
  ROOT_ID,
  TDM,
} from '../h248/termination-names.js';
import { EPHEMERALS_PER_FORM, GROUPS_PER_FORM } from '../h248/text/naming.js';

/** What a termination id stands for on Mc. A group is one E1 or T1. */
export type Target =
  | { kind: 'root' | 'unknown' | 'all' | 'allCircuits' | 'allEphemeral' | 'chooseEphemeral'; forms?: number }
  | { kind: 'circuit'; id: number; pcm: number; timeslot: number }
  | { kind: 'ephemeral'; id: number }
  | { kind: 'group'; pcm: number }
  | { kind: 'chooseCircuit'; pcm: number | undefined; forms?: number };

const ROOT_TARGET: Target = { kind: 'root' };

export function pcmOf(circuit: number): number {
  return (circuit & NUMBER_MASK) >>> 5;
}

export function circuitName(pcm: number, timeslot: number | '*'): string {
  return (timeslot === '*' ? undefined : mcName(circuitId(pcm, timeslot))) ?? `TDM_${pcm}/${timeslot}`;
}

const wildcardTarget = memoized((name): Target => {
  const binary = binaryOfName(name);
  if (binary?.id.length !== 8) return { kind: 'unknown' };
  const id = parseInt(binary.id, 16);
  const pcm = pcmOf(id);
  const isEphemeral = id - (id & NUMBER_MASK) === EPHEMERAL;
  // A peer may leave only some bits of an ephemeral id to the gateway.
  if (/^x/i.test(name)) return { kind: isEphemeral && /_w[0-7]/i.test(name) ? 'chooseEphemeral' : 'unknown' };
  const isOneGroup = /\d/.test(name);
  if (name.endsWith('$'))
    return isEphemeral ? { kind: 'chooseEphemeral' } : { kind: 'chooseCircuit', pcm: isOneGroup ? pcm : undefined };
  if (isOneGroup) return { kind: 'group', pcm };
  return { kind: name === '*' ? 'all' : isEphemeral ? 'allEphemeral' : 'allCircuits' };
});

export function targetOf(termination: TerminationId): Target {
  const name = terminationName(termination);
  const id = mcId(name);
  if (id < 0) {
    const forms = typeof termination === 'string' ? undefined : termination.forms;
    return forms === undefined ? wildcardTarget(name) : ({ ...wildcardTarget(name), forms } as Target);
  }
  if (id === ROOT_ID) return ROOT_TARGET;
  return id < TDM ? { kind: 'ephemeral', id } : { kind: 'circuit', id, pcm: pcmOf(id), timeslot: id & 31 };
}

/** Tells whether a wildcard covers the form of name that a termination has. Most gateways have only one form. */
export function coversForm(target: Target, id: number): boolean {
  if (!('forms' in target)) return true;
  const form = id < TDM ? (id - EPHEMERAL) / EPHEMERALS_PER_FORM : pcmOf(id) / GROUPS_PER_FORM;
  return (target.forms! & (1 << Math.floor(form))) !== 0;
}

export function isWildcard({ kind }: Target): boolean {
  return kind === 'group' || kind === 'all' || kind === 'allCircuits' || kind === 'allEphemeral';
}

export function isChoose({ kind }: Target): boolean {
  return kind === 'chooseEphemeral' || kind === 'chooseCircuit';
}
