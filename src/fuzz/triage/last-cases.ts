// The parts of a history that triage and a replay try first.
import { SET_UP, type FuzzStep } from '../step.js';

const caseOf = ({ gateway, name }: FuzzStep): string => `${gateway} ${name}`;

/** The steps of the last `count` cases, each with all that its gateway did before it since it last booted. */
export function lastCases(steps: readonly FuzzStep[], count: number): FuzzStep[] {
  const cases = new Set<string>();
  /** The gateways whose boot is still to be found. */
  const open = new Set<number>();
  const kept: FuzzStep[] = [];
  for (let at = steps.length - 1; at >= 0 && (cases.size < count || open.size > 0); at--) {
    const step = steps[at]!;
    if (cases.size < count) open.add(step.gateway);
    if (cases.size < count && step.role === 'case') cases.add(caseOf(step));
    if (step.role === 'boot' ? open.delete(step.gateway) : open.has(step.gateway)) kept.push(step);
  }
  return kept.reverse();
}

/** The same without the traffic around them: only the requests that put their gateways into a state are kept. */
export function bareCases(steps: readonly FuzzStep[], count: number): FuzzStep[] {
  const cases = new Set<string>();
  /** The gateways that have a case further on. */
  const senders = new Set<number>();
  const isKept = (step: FuzzStep): boolean => {
    if (step.role !== 'case') return step.name.startsWith(SET_UP) && senders.has(step.gateway);
    if (cases.size < count) cases.add(caseOf(step));
    if (!cases.has(caseOf(step))) return false;
    senders.add(step.gateway);
    return true;
  };
  return lastCases(steps, count).reverse().filter(isKept).reverse();
}
