// All the level 3 changes to one field, made once and shared by all its sites.
import type { ItemKind } from '../../h248/packages/registry.js';
import { entryOf } from '../../support/maps.js';
import { memoised } from '../memoised.js';
import { named, type Change } from '../change.js';
import { leafChanges, type Dialect } from './leaf-changes.js';
import { listChanges } from './list-changes.js';
import { itemChanges } from './package-changes.js';
import type { ValueEdit } from './path.js';
import { recordChanges } from './record-changes.js';
import { formOf, type Fields, type Form, type ListShape, type RecordShape, type Shape } from './shape.js';

type Changes = Change<ValueEdit>[];

const PRESENCE = {
  omit: named<ValueEdit>('presence', 'omit', { field: () => undefined }),
  include: named<ValueEdit>('presence', 'include', { field: (example) => example }),
};

const itemKindOf = memoised((form: Form | undefined): ItemKind | undefined => {
  const [name, ...rest] = form?.slots ?? [];
  return name?.shape.of === 'itemName' && rest.some(({ key }) => key === 'values' || key === 'parameters')
    ? name.shape.kind
    : undefined;
});

export class FieldChanges {
  private readonly made = memoised<Shape, Map<string, Changes>>(() => new Map());
  private readonly items = memoised((kind: ItemKind) => itemChanges(kind, this.dialect));
  private readonly ofShape = memoised((shape: ListShape | RecordShape) =>
    shape.of === 'list' ? listChanges(shape, this.dialect) : recordChanges(shape),
  );

  constructor(private readonly dialect: Dialect) {}

  of(shape: Shape, value: unknown, field: string, presence: keyof typeof PRESENCE | undefined): Changes {
    const kind = shape.of === 'record' ? itemKindOf(formOf(shape, value as Fields)) : undefined;
    return entryOf(this.made(shape), `${field} ${kind} ${presence}`, () => {
      const own =
        shape.of === 'list' || shape.of === 'record' ? this.ofShape(shape) : leafChanges(shape, field, this.dialect);
      return (presence ? PRESENCE[presence] : []).concat(own, kind ? this.items(kind) : []);
    });
  }
}
