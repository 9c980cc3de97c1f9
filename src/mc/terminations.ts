import { terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { memoized } from '../h248/name-cache.js';
import { binaryOfName, EPHEMERAL, mcId, NUMBER_MASK, ROOT_ID, TDM } from '../h248/termination-names.js';

/** What a termination id stands for on Mc. A group is one E1 or T1. */
export type Target =
  | { kind: 'root' | 'unknown' | 'all' | 'allCircuits' | 'allEphemeral' | 'chooseEphemeral' }
  | { kind: 'circuit'; id: number; pcm: number; timeslot: number }
  | { kind: 'ephemeral'; id: number }
  | { kind: 'group'; pcm: number }
  | { kind: 'chooseCircuit'; pcm: number | undefined };

const ROOT_TARGET: Target = { kind: 'root' };

export function pcmOf(circuit: number): number {
  return (circuit & NUMBER_MASK) >>> 5;
}

export function circuitName(pcm: number, timeslot: number | '*'): string {
  return `TDM_${pcm}/${timeslot}`;
}

const wildcardTarget = memoized((name): Target => {
  const binary = binaryOfName(name);
  if (binary?.id.length !== 8 || /^x/i.test(name)) return { kind: 'unknown' };
  const id = parseInt(binary.id, 16);
  const pcm = pcmOf(id);
  const isEphemeral = id - (id & NUMBER_MASK) === EPHEMERAL;
  const isOneGroup = /\d/.test(name);
  if (name.endsWith('$'))
    return isEphemeral ? { kind: 'chooseEphemeral' } : { kind: 'chooseCircuit', pcm: isOneGroup ? pcm : undefined };
  if (isOneGroup) return { kind: 'group', pcm };
  return { kind: name === '*' ? 'all' : isEphemeral ? 'allEphemeral' : 'allCircuits' };
});

export function targetOf(termination: TerminationId): Target {
  const name = terminationName(termination);
  const id = mcId(name);
  if (id < 0) return wildcardTarget(name);
  if (id === ROOT_ID) return ROOT_TARGET;
  return id < TDM ? { kind: 'ephemeral', id } : { kind: 'circuit', id, pcm: pcmOf(id), timeslot: id & 31 };
}

export function isWildcard({ kind }: Target): boolean {
  return kind === 'group' || kind === 'all' || kind === 'allCircuits' || kind === 'allEphemeral';
}

export function isChoose({ kind }: Target): boolean {
  return kind === 'chooseEphemeral' || kind === 'chooseCircuit';
}
