import { asBuffer } from '../../h248/buffers.js';
import { CALL, gatewaysIn, SET_UP, type FuzzStep } from '../step.js';

const caseOf = ({ gateway, name }: FuzzStep): string => `${gateway} ${name}`;

/** Returns the steps of the last `count` cases, with all that their gateways and partners sent since they last booted. */
export function lastCases(steps: readonly FuzzStep[], count: number): FuzzStep[] {
  const cases = new Set<string>();
  const open = new Set<number>();
  const kept: FuzzStep[] = [];
  for (let at = steps.length - 1; at >= 0 && (cases.size < count || open.size > 0); at--) {
    const step = steps[at]!;
    if (cases.size < count) for (const gateway of gatewaysIn([step])) open.add(gateway);
    if (cases.size < count && step.role === 'case') cases.add(caseOf(step));
    if (step.role === 'boot' ? open.delete(step.gateway) : open.has(step.gateway)) kept.push(step);
  }
  return kept.reverse();
}

/** Like `lastCases`, but of the valid steps it keeps only those that set up a state. */
export function bareCases(steps: readonly FuzzStep[], count: number): FuzzStep[] {
  const cases = new Set<string>();
  const senders = new Set<number>();
  const isKept = (step: FuzzStep): boolean => {
    if (step.role !== 'case') return step.name.startsWith(SET_UP) && senders.has(step.gateway);
    if (cases.size < count) cases.add(caseOf(step));
    if (!cases.has(caseOf(step))) return false;
    for (const gateway of gatewaysIn([step])) senders.add(gateway);
    return true;
  };
  return lastCases(steps, count).reverse().filter(isKept).reverse();
}

/** Returns the most steps that one case has. */
export function longestCase(steps: readonly FuzzStep[]): number {
  const counts = new Map<string, number>();
  for (const step of steps) if (step.role === 'case') counts.set(caseOf(step), (counts.get(caseOf(step)) ?? 0) + 1);
  return Math.max(0, ...counts.values());
}

const MAX_SUSPECTS = 48;
/** A trial with a call or a flood takes seconds, so only this many are made. */
const MAX_SLOW_TRIALS = 12;
/** A fault that needs more steps than this may build up, or only be slow to show. */
export const MANY_STEPS = 256;
/** The steps of one case lie at most this far apart in a history. */
const MAX_GAP = 2048;
const SEQUENCE = /^(?:calls?|two-party|guided)\//;

/**
 * Lists the places of the steps that most likely ended a history: the last of each case, and each gateway's last valid
 * one, in the first turn after the target's last reply. The target may also have failed just after that reply.
 */
function suspectPlaces(steps: readonly FuzzStep[]): number[] {
  const last = steps.findLastIndex(({ reply }) => reply);
  const places = new Map<string | number, number>();
  for (let at = last + 1; at < steps.length && places.size < MAX_SUSPECTS; at++) {
    const step = steps[at]!;
    const key = step.role === 'case' ? caseOf(step) : step.gateway;
    const known = places.get(key);
    if (known === undefined || steps[known]!.at === step.at) places.set(key, at);
  }
  return [...places.values(), ...(last < 0 ? [] : [last])];
}

/**
 * Returns the case that was running at a place, up to that place. Its gateways also send the valid steps since they
 * last booted. With `hasEarlier` they send all their steps since the boot before that, since a target may keep state
 * over a boot.
 */
function caseUpTo(steps: readonly FuzzStep[], place: number, hasEarlier: boolean): FuzzStep[] {
  const suspect = steps[place]!;
  const name = steps.findLast(
    ({ gateway, role }, at) => at <= place && gateway === suspect.gateway && role === 'case',
  )?.name;
  const [open, booted] = [gatewaysIn([suspect]), new Set<number>()];
  const kept: FuzzStep[] = [];
  for (let at = place, lastAt = place; at >= 0 && (open.size > 0 || lastAt - at < MAX_GAP); at--) {
    const step = steps[at]!;
    // A sequence may have a second party. Other cases come from one gateway, and their names are not unique.
    const isOwn = step.name === name && (open.has(step.gateway) || (lastAt - at < MAX_GAP && SEQUENCE.test(name)));
    if (isOwn) lastAt = at;
    if (isOwn) for (const gateway of gatewaysIn([step])) open.add(gateway);
    const isOpen = open.has(step.gateway);
    if (isOpen && step.role === 'boot') {
      if (!hasEarlier || booted.has(step.gateway)) open.delete(step.gateway);
      booted.add(step.gateway);
    }
    if (isOpen && (isOwn || hasEarlier || step.role !== 'case')) kept.push(step);
  }
  return kept.reverse();
}

export const hasCall = (steps: readonly FuzzStep[]): boolean => steps.some(({ name }) => name.startsWith(CALL));

/** Lists a trial for each likely culprit, alone and after its gateway's earlier cases. The quick trials come first. */
export function suspectsIn(steps: readonly FuzzStep[]): FuzzStep[][] {
  const trials = suspectPlaces(steps).flatMap((place) => {
    const [alone, whole] = [caseUpTo(steps, place, false), caseUpTo(steps, place, true)];
    if (steps[place]!.role === 'boot') return [whole];
    return whole.length > alone.length ? [alone, whole] : [alone];
  });
  const isSlow = (trial: FuzzStep[]): boolean => trial.length > MANY_STEPS || hasCall(trial);
  return [...trials.filter((trial) => !isSlow(trial)), ...trials.filter(isSlow).slice(0, MAX_SLOW_TRIALS)];
}

export interface Oracle {
  fails(steps: readonly FuzzStep[]): Promise<boolean>;
  isOutOfTime(): boolean;
}

/** Zeller's delta debugging: removes ever smaller parts, until no single item can go. */
async function reduce<Item>(
  all: readonly Item[],
  oracle: Oracle,
  stepsOf: (items: Item[]) => FuzzStep[],
): Promise<Item[]> {
  let items = [...all];
  // Each trial that fails costs a restart, and most faults need only the last few items.
  for (let count = 1; count <= 8 && 4 * count <= items.length && !oracle.isOutOfTime(); count *= 8)
    if (await oracle.fails(stepsOf(items.slice(-count)))) items = items.slice(-count);
  for (let size = Math.ceil(items.length / 2); items.length > 1 && size > 0;) {
    const before = items.length;
    for (let at = 0; at < items.length && size < items.length && !oracle.isOutOfTime();) {
      const rest = items.toSpliced(at, size);
      if (await oracle.fails(stepsOf(rest))) items = rest;
      else at += size;
    }
    size = size === 1 && items.length === before ? 0 : Math.max(1, Math.min(size, items.length) >> 1);
  }
  return items;
}

const gatewayOf = ({ gateway }: FuzzStep): number => gateway;

/** A case's family is its seed, or the procedure that it answers. */
function familyOf({ role, name, answers }: FuzzStep): string {
  return `${role} ${answers?.procedure ?? name.split('/', 1)[0]}`;
}

/** Removes whole gateways and families first, since most are unrelated to the fault. */
export async function minimiseSteps(all: readonly FuzzStep[], oracle: Oracle): Promise<FuzzStep[]> {
  let steps = [...all];
  for (const keyOf of [gatewayOf, familyOf, (step: FuzzStep) => step]) {
    const before = steps;
    // A trial without the valid steps of a call would wait long for it, and in vain.
    const keepsValid = keyOf !== gatewayOf && hasCall(before);
    const isFixed = ({ role }: FuzzStep): boolean => keepsValid && role !== 'case';
    const of = (keys: unknown[]): FuzzStep[] => {
      const kept = new Set(keys);
      return before.filter((step) => isFixed(step) || kept.has(keyOf(step)));
    };
    steps = of(
      await reduce<unknown>([...new Set(before.filter((step) => !isFixed(step)).map<unknown>(keyOf))], oracle, of),
    );
  }
  return steps;
}

/** A fault that needs more steps than this lies in their number, so the messages are not shrunk. */
const MAX_STEPS_TO_SHRINK = 8;
/** A shorter form that still fails costs a restart, so it must save this share of the message. */
const MIN_SAVING = 1 / 32;

type CandidatesOf = (step: FuzzStep) => Iterable<Uint8Array>;

/** After a success, the search resumes at the same candidate, since the earlier ones were just tried. */
async function shrink(all: FuzzStep[], index: number, oracle: Oracle, candidatesOf: CandidatesOf): Promise<FuzzStep[]> {
  let steps = all;
  const harmless = new Set<string>();
  for (let from = 0; ;) {
    const step = steps[index]!;
    let place = 0;
    for (const bytes of candidatesOf(step)) {
      if (place++ < from || bytes.length > (1 - MIN_SAVING) * step.bytes.length) continue;
      if (oracle.isOutOfTime()) return steps;
      const key = asBuffer(bytes).toString('latin1');
      const smaller = steps.with(index, { ...step, bytes, reply: undefined });
      if (!harmless.has(key) && (await oracle.fails(smaller))) {
        steps = smaller;
        break;
      }
      harmless.add(key);
    }
    const hasShrunk = steps[index] !== step;
    if (!hasShrunk && from === 0) return steps;
    from = hasShrunk ? place - 1 : 0;
  }
}

export async function minimiseMessages(
  all: FuzzStep[],
  oracle: Oracle,
  candidatesOf: CandidatesOf,
): Promise<FuzzStep[]> {
  let steps = all;
  for (let index = steps.length > MAX_STEPS_TO_SHRINK ? -1 : steps.length - 1; index >= 0; index--) {
    const { role, kind } = steps[index]!;
    if (role === 'case' && kind === 'message') steps = await shrink(steps, index, oracle, candidatesOf);
  }
  return steps;
}
