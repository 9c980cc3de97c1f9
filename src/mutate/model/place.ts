import type { Holder } from '../draft.js';
import type { FieldPath, Hop } from './path.js';

/** Where a walk over a seed has got to. A new one is the message itself. */
export class FieldPlace implements FieldPath {
  hops: readonly Hop[] = [];
  depth = 0;
  holder: Holder | undefined = undefined;
  key: string | number = '';
  path = '';
  field = 'Message';
  /** The kinds of the transaction and the command that it lies in. */
  area = '';
  /** The field that holds the record which this is a member of. */
  parent = '';
  distance = 0;
  isOptional = false;
  isEssential = true;

  /** The same place, or the one that a hop leads to. `isMade` says that the seed lacks it. */
  further(path: string, isMade: boolean, hop?: Hop): FieldPlace {
    const next = new FieldPlace();
    next.hops = hop ? [...this.hops, hop] : this.hops;
    next.depth = this.depth;
    next.holder = this.holder;
    next.key = this.key;
    next.path = path;
    next.field = this.field;
    next.area = this.area;
    next.parent = this.parent;
    next.distance = this.distance + Number(isMade);
    next.isEssential = this.isEssential;
    return next;
  }

  heldBy(holder: object, key: string | number): void {
    this.holder = holder as Holder;
    this.key = key;
    this.depth = this.hops.length;
  }
}
