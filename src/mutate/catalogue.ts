// Every site of a seed at all three levels, with the changes of the chosen groups.
import type { Codec } from '../h248/codec.js';
import type { Message } from '../h248/model/message.js';
import type { PackageRegistry } from '../h248/packages/registry.js';
import type { Random } from '../support/random.js';
import { byteSites } from './byte-sites.js';
import type { Group } from './groups.js';
import { ModelSites } from './model/sites.js';
import type { Step } from './recipe.js';
import { memoised, Stage, type Change, type Site } from './site.js';
import { berSites } from './syntax/ber-sites.js';
import { textSites } from './syntax/text-sites.js';

export const pick = <Item>(items: readonly Item[], random: Random): Item => items[Math.floor(random() * items.length)]!;

/** How often a random step is of each stage. Most keep the message well formed, so that it gets past the decoder. */
const STAGE_WEIGHTS = [16, 1, 2, 1];

/** Of the costly changes that are drawn, this share is made. */
const COSTLY_SHARE = 1 / 16;

export class Catalogue {
  private readonly model: ModelSites;
  readonly chosen: (changes: readonly Change[]) => readonly Change[];

  constructor(
    private readonly codec: Codec,
    packages: PackageRegistry,
    groups: readonly Group[],
  ) {
    this.model = new ModelSites({ isText: codec.encoding !== 'ber', packages });
    this.chosen = memoised((changes: readonly Change[]) => changes.filter(({ group }) => groups.includes(group)));
  }

  /** Throws an EncodeError if the message has no form in the encoding. */
  sitesOf(message: Message, knownRoles?: ReadonlySet<string>): Site[] {
    const bytes = this.codec.encode(message);
    const syntax = this.codec.encoding === 'ber' ? berSites(bytes) : textSites(bytes);
    const all = [...this.model.of(message, knownRoles), ...syntax, ...byteSites(bytes)];
    return all.filter(({ changes }) => this.chosen(changes).length > 0);
  }

  /** Draws random steps from these sites, or is nothing if there are none. */
  stepsFrom(sites: readonly Site[]): ((random: Random) => Step) | undefined {
    const pools = STAGE_WEIGHTS.flatMap((weight, stage) => {
      const all = sites
        .filter((site) => site.stage === stage)
        .map((site) => ({ site, changes: this.chosen(site.changes) }));
      // The parts that a seed lacks far outnumber those that it has, so the nearer ones get pools of their own.
      const near = (distance: number): typeof all =>
        all.filter(({ site }) => site.distance <= distance && site.isProcedural);
      const choices = (stage === Stage.model ? [near(0), near(1), near(2), all] : [all]).filter(
        ({ length }) => length > 0,
      );
      return choices.length > 0 ? Array.from({ length: weight }, (_, index) => choices[index % choices.length]!) : [];
    });
    if (pools.length === 0) return undefined;
    return (random) => {
      for (;;) {
        const { site, changes } = pick(pick(pools, random), random);
        const a = pick(changes, random);
        const b = pick(changes, random);
        const change = a.tier <= b.tier ? a : b;
        if (!change.isCostly || random() < COSTLY_SHARE) return { site, change };
      }
    };
  }
}
