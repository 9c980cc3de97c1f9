// Lists a seed's sites at all three levels, with the changes of the chosen groups.
import type { Codec } from '../h248/codec.js';
import type { Message } from '../h248/model/message.js';
import type { PackageRegistry } from '../h248/packages/registry.js';
import { memoised, type SiteChange } from './change.js';
import { GROUPS, type MutatorGroup } from './groups.js';
import { deepCopy, messageShape } from './model/shape.js';
import { ModelSites } from './model/sites.js';
import type { Site } from './site.js';
import { berSites } from './syntax/ber-sites.js';
import { byteSites } from './syntax/byte-sites.js';
import { textSites } from './syntax/text-sites.js';

export class Catalogue {
  private readonly model: ModelSites;
  readonly chosen: (changes: readonly SiteChange[]) => readonly SiteChange[];

  constructor(
    private readonly codec: Codec,
    packages: PackageRegistry,
    groups: readonly MutatorGroup[],
  ) {
    this.model = new ModelSites({ isText: codec.encoding !== 'ber', packages });
    const hasAll = GROUPS.every((group) => group === 'framing' || groups.includes(group));
    this.chosen = hasAll
      ? (changes) => changes
      : memoised((changes: readonly SiteChange[]) => changes.filter(({ group }) => groups.includes(group)));
  }

  copyOf(message: Message): Message {
    return deepCopy(messageShape(this.codec.encoding !== 'ber'), message) as Message;
  }

  sitesOf(message: Message, knownRoles?: ReadonlySet<string>): Site[] {
    const bytes = this.codec.encode(message);
    const syntax = this.codec.encoding === 'ber' ? berSites(bytes) : textSites(bytes);
    const all = [...this.model.of(message, knownRoles), ...syntax, ...byteSites(bytes)];
    return all.filter(({ changes }) => this.chosen(changes).length > 0);
  }
}
