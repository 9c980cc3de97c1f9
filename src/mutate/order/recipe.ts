import { EncodeError } from '../../h248/errors.js';
import type { Case } from '../case.js';
import type { SiteChange } from '../change.js';
import type { Draft } from '../draft.js';
import type { MutatorGroup } from '../groups.js';
import { SiteStage, type Site } from '../site.js';
import type { PreparedSeed } from './start.js';

export interface Mutation {
  readonly site: Site;
  readonly change: SiteChange;
}

/** How to make a case, for any sender. */
export interface Recipe {
  readonly start: PreparedSeed;
  readonly steps: readonly Mutation[];
}

/**
 * Keeps the steps in the order of their stages, and in the model the inner ones first, so that a list is repeated with
 * what was done to its elements. Only one step can do the encoding, so a second takes the place of the first.
 */
export function addStep(steps: Mutation[], step: Mutation): void {
  const { stage, depth } = step.site;
  let at = 0;
  for (; at < steps.length; at++) {
    const { site } = steps[at]!;
    if (stage === SiteStage.encoding && site.stage === stage) {
      steps[at] = step;
      return;
    }
    if (site.stage > stage || (site.stage === stage && site.depth < depth)) break;
  }
  for (let to = steps.length; to > at; to--) steps[to] = steps[to - 1]!;
  steps[at] = step;
}

export class MadeCase implements Case, Recipe {
  readonly nameParts: string[];
  readonly group: MutatorGroup;
  readonly mutator: string;
  readonly field: string;
  readonly plainlyInvalid: boolean;

  constructor(
    readonly start: PreparedSeed,
    readonly steps: readonly Mutation[],
    readonly bytes: Uint8Array,
  ) {
    const parts = (this.nameParts = new Array<string>(1 + 3 * steps.length));
    parts[0] = start.seed.name;
    for (let index = 0; index < steps.length; index++) {
      const { site, change } = steps[index]!;
      parts[3 * index + 1] = index === 0 ? '/' : '+';
      parts[3 * index + 2] = site.path;
      parts[3 * index + 3] = change.label;
    }
    const { site, change } = steps[steps.length - 1]!;
    this.group = change.group;
    this.mutator = change.mutator;
    this.field = site.field;
    // Whatever else is in the message may be executed, and a second change may undo the first.
    this.plainlyInvalid = change.breaks && site.isEssential && steps.length === 1 && start.isOneRequest;
  }

  get name(): string {
    return this.nameParts.join('');
  }
}

/** Gives nothing if the result has no form in the encoding. */
export function applySteps(steps: readonly Mutation[], draft: Draft): Buffer | undefined {
  try {
    for (const { site, change } of steps) site.apply(draft, change.edit);
    return draft.bytes;
  } catch (error) {
    if (error instanceof EncodeError) return undefined;
    throw error;
  } finally {
    draft.restore();
  }
}
