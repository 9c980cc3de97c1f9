import type { Codec } from '../h248/codec.js';
import { EncodeError } from '../h248/errors.js';
import type { Message } from '../h248/model/message.js';
import type { Case } from './case.js';
import type { Group } from './groups.js';
import type { RankedSeed } from './seeds.js';
import { Draft, Stage, type Change, type Site } from './site.js';

export interface Step {
  readonly site: Site;
  readonly change: Change;
}

/** How to make a case, for any sender. Its steps are in the order of their stages. */
export interface Recipe {
  readonly seed: RankedSeed;
  readonly steps: readonly Step[];
}

/** Only one step can do the encoding, so a second takes the place of the first. */
export function withStep(steps: readonly Step[], step: Step): Step[] {
  const { stage } = step.site;
  const before = steps.filter(({ site }) => site.stage < stage || (site.stage === stage && stage !== Stage.encoding));
  return [...before, step, ...steps.filter(({ site }) => site.stage > stage)];
}

export class MadeCase implements Case {
  readonly name: string;
  readonly group: Group;
  readonly mutator: string;
  readonly field: string;
  readonly plainlyInvalid: boolean;

  constructor(
    readonly recipe: Recipe,
    readonly bytes: Uint8Array,
  ) {
    const { seed, steps } = recipe;
    const { site, change } = steps.at(-1)!;
    this.name = seed.name;
    for (let index = 0; index < steps.length; index++) {
      const step = steps[index]!;
      this.name += `${index === 0 ? '/' : '+'}${step.site.path}/${step.change.mutator}:${step.change.value}`;
    }
    this.group = change.group;
    this.mutator = change.mutator;
    this.field = site.field;
    // Whatever else is in the message may be executed, and a second change may undo the first.
    const isAlone =
      steps.length === 1 && seed.message.transactions?.length === 1 && seed.message.transactions[0]!.kind === 'request';
    this.plainlyInvalid = isAlone && change.breaks === true && site.isEssential;
  }
}

/** Gives nothing if the result has no form in the encoding, or is too long. */
export function cook(recipe: Recipe, message: Message, codec: Codec, maxBytes: number): MadeCase | undefined {
  const draft = new Draft(codec, message);
  // A refusal is expected now and then, and its stack trace would cost more than several cases.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    for (const { site, change } of recipe.steps) site.apply(draft, change.edit);
    return draft.bytes.length > maxBytes ? undefined : new MadeCase(recipe, draft.bytes);
  } catch (error) {
    if (error instanceof EncodeError) return undefined;
    throw error;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}
