import type { Message } from '../../h248/model/message.js';
import { binderOf } from '../bind.js';
import type { CaseSender } from '../case.js';
import type { Catalogue } from '../catalogue.js';
import type { RankedSeed } from '../seeds.js';
import type { Site } from '../site.js';
import { Draw } from './draw.js';
import type { Mutation, Recipe } from './recipe.js';
import { spanOf, type Rounds } from './rounds.js';
import type { OrderEntry } from './systematic.js';

/** A seed made ready for use. It is also the recipe that has no steps yet. */
export class PreparedSeed implements Recipe {
  readonly start: PreparedSeed = this;
  readonly steps: readonly Mutation[] = [];
  /** A copy of the seed's message that nothing else sees. The sites lie in it. */
  readonly own: Message;
  readonly sites: Site[];
  /** Gives `own`, with the sender's ids. */
  readonly bind: (sender: CaseSender) => Message;
  readonly isOneRequest: boolean;
  private drawn: Draw | undefined = undefined;

  constructor(
    readonly seed: RankedSeed,
    private readonly catalogue: Catalogue,
    knownRoles?: ReadonlySet<string>,
  ) {
    const { transactions } = seed.message;
    this.own = catalogue.copyOf(seed.message);
    this.sites = catalogue.sitesOf(this.own, knownRoles);
    this.bind = binderOf(this.own);
    this.isOneRequest = transactions?.length === 1 && transactions[0]!.kind === 'request';
  }

  get draw(): Draw {
    return (this.drawn ??= new Draw(this.sites, this.catalogue.chosen));
  }

  entryOf(site: Site, rounds: Rounds): OrderEntry<PreparedSeed> {
    const changes = this.catalogue.chosen(site.changes);
    return { owner: this, site, changes, rounds, span: spanOf(site, this.seed.isCentral) };
  }
}
