import { entryOf } from '../support/entry-of.js';
import { SET_UP, type Step } from './step.js';

const BYTES_PER_STEP = 640;
/** Of one gateway's forgotten steps, those that made its state are kept, up to this many. */
const MAX_STATE_STEPS = 64;

/** The latest steps, and before them the valid ones that put each gateway into the state that it then had. */
export class History {
  private steps: (Step | undefined)[] = [];
  private first = 0;
  private bytes = 0;
  private readonly states = new Map<number, Step[]>();

  constructor(private readonly maxSteps: number) {}

  add(step: Step): void {
    this.steps.push(step);
    this.bytes += step.bytes.length;
    while (this.steps.length - this.first > this.maxSteps || this.bytes > (this.maxSteps + 1000) * BYTES_PER_STEP)
      this.forgetOldest();
    if (this.first < this.maxSteps) return;
    this.steps = this.steps.slice(this.first);
    this.first = 0;
  }

  all(): Step[] {
    const states = [...this.states.values()].flat().sort((a, b) => a.at - b.at);
    return states.concat(this.steps.slice(this.first) as Step[]);
  }

  private forgetOldest(): void {
    const step = this.steps[this.first]!;
    this.steps[this.first++] = undefined;
    this.bytes -= step.bytes.length;
    if (step.role === 'case') return;
    const state = entryOf(this.states, step.gateway, () => []);
    if (step.role === 'boot') state.length = 0;
    if (state.length < MAX_STATE_STEPS) state.push(step);
  }
}

/** The steps of the last `count` cases, each with all that its gateway did before it since it last booted. */
export function lastCases(steps: readonly Step[], count: number): Step[] {
  const cases = new Set<string>();
  /** The gateways whose boot is still to be found. */
  const open = new Set<number>();
  const kept = steps.toReversed().filter(({ role, gateway, name }) => {
    if (role === 'case' && cases.size < count) cases.add(`${gateway} ${name}`);
    if (cases.size < count || (role === 'case' && cases.has(`${gateway} ${name}`))) open.add(gateway);
    return role === 'boot' ? open.delete(gateway) : open.has(gateway);
  });
  return kept.reverse();
}

/** The same without the traffic around them: only the requests that put their gateways into a state are kept. */
export function bareCases(steps: readonly Step[], count: number): Step[] {
  const keyOf = ({ gateway, name }: Step): string => `${gateway} ${name}`;
  const all = lastCases(steps, count);
  const cases = [
    ...new Set(
      all
        .filter(({ role }) => role === 'case')
        .map(keyOf)
        .reverse(),
    ),
  ];
  const wanted = new Set(cases.slice(0, count));
  const kept = all.filter((step) => (step.role === 'case' ? wanted.has(keyOf(step)) : step.name.startsWith(SET_UP)));
  return kept.filter((step, at) =>
    kept.some((later, place) => place >= at && later.role === 'case' && later.gateway === step.gateway),
  );
}
