// Walks a seed along the model's shape, and makes a site for every field that the seed has or could have.
import { MAX_VERSION, MIN_VERSION } from '../../h248/limits.js';
import type { Message } from '../../h248/model/message.js';
import type { ItemKind } from '../../h248/packages/registry.js';
import { entryOf } from '../../support/maps.js';
import { memoised, named, tiered, type SiteChange } from '../change.js';
import { siteOf, SiteStage, type Draft, type Holder, type Site } from '../site.js';
import { overwrite, overwritesOf, type Overwrite } from '../syntax/out-of-range.js';
import { sdpChanges } from '../syntax/sdp-changes.js';
import { exampleOf, formExample, inForm, slotExample } from './examples.js';
import { itemChanges, leafChanges, type Dialect } from './leaf-changes.js';
import { listChanges } from './list-changes.js';
import { editAt, type FieldPath, type Hop, type ValueChanges, type ValueEdit } from './path.js';
import { recordChanges } from './record-changes.js';
import {
  formOf,
  messageShape,
  type Fields,
  type Form,
  type ListShape,
  type RecordShape,
  type ValueShape,
} from './shape.js';

/** A position in the walk. A new one stands for the whole message. */
class FieldPlace implements FieldPath {
  hops: readonly Hop[] = [];
  depth = 0;
  holder: Holder | undefined = undefined;
  key: string | number = '';
  path = '';
  field = 'Message';
  /** The kinds of the enclosing transaction and command. */
  area = '';
  /** The field that holds the enclosing record. */
  parent = '';
  distance = 0;
  isOptional = false;
  isEssential = true;

  /** Returns a copy, moved on by `hop` if that is given. `isMade` means that the seed lacks the part. */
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

class FieldChanges {
  private readonly made = memoised<ValueShape, Map<string, ValueChanges>>(() => new Map());
  private readonly items = memoised((kind: ItemKind) => itemChanges(kind, this.dialect));
  private readonly ofShape = memoised((shape: ListShape | RecordShape) =>
    shape.of === 'list' ? listChanges(shape, this.dialect) : recordChanges(shape),
  );

  constructor(private readonly dialect: Dialect) {}

  of(shape: ValueShape, value: unknown, field: string, presence: keyof typeof PRESENCE | undefined): ValueChanges {
    const kind = shape.of === 'record' ? itemKindOf(formOf(shape, value as Fields)) : undefined;
    return entryOf(this.made(shape), `${field} ${kind} ${presence}`, () => {
      const own =
        shape.of === 'list' || shape.of === 'record' ? this.ofShape(shape) : leafChanges(shape, field, this.dialect);
      return (presence ? PRESENCE[presence] : []).concat(own, kind ? this.items(kind) : []);
    });
  }
}

/** Each form of these records has its own seed, which is a better message than an example. */
const SEEDED = new Set(['Message', 'Transaction', 'CommandRequest', 'CommandReply']);
/** These limit the elements that get sites: in one list, and in all of a seed's lists with the same role. */
const MAX_ELEMENTS = 6;
const MAX_ALIKE = 12;

/** A decoder has separate code for each version, so each field is also sent in other versions. */
const IN_VERSION = tiered('placement', 'in-version', [[MAX_VERSION, MIN_VERSION]], (version) => version);
const asItIs: ValueEdit = (value) => value;

export class ModelSites {
  private readonly changes: FieldChanges;
  private readonly overwrites = memoised((shape: ValueShape) => overwritesOf(shape, this.dialect.isText));
  private sites: Site[] = [];
  private roles = new Set<string>();
  private readonly elementCounts = new Map<string, number>();
  private known: ReadonlySet<string> = this.roles;

  constructor(private readonly dialect: Dialect) {
    this.changes = new FieldChanges(dialect);
  }

  /** Skips the inside of a part that the seed lacks, if its role is already `known`. */
  of(message: Message, known: ReadonlySet<string> = new Set()): Site[] {
    this.sites = [];
    this.roles = new Set();
    this.elementCounts.clear();
    this.known = known;
    this.visit(messageShape(this.dialect.isText), message, new FieldPlace());
    return this.sites;
  }

  private visit(shape: ValueShape, value: unknown, place: FieldPlace): void {
    const role = `${place.area} ${place.parent} ${place.field}`;
    if (place.distance > 1 && (this.roles.has(role) || this.known.has(role))) return;
    this.roles.add(role);
    this.add(shape, value, place, role);
    if (shape.of === 'list') this.visitElements(shape, value as unknown[], place, role);
    else if (shape.of === 'record') this.visitMembers(shape, value as Fields, place);
  }

  private visitElements(list: ListShape, elements: unknown[], place: FieldPlace, role: string): void {
    const { element } = list;
    if (place.distance === 0) {
      const count = this.elementCounts.get(role) ?? 0;
      if (count >= MAX_ALIKE) return;
      this.elementCounts.set(role, count + elements.length);
    }
    const inside = (name: string | number, isMade: boolean, hop: Hop): FieldPlace => {
      const inner = place.further(`${place.path}[${name}]`, isMade, hop);
      inner.field = `${place.field}[]`;
      return inner;
    };
    const present = elements.length > 0 ? elements.slice(0, MAX_ELEMENTS) : [exampleOf(element)];
    present.forEach((value, index) => {
      const inner = inside(index, elements.length === 0, { to: 'element', list, index });
      if (inner.distance === 0) inner.heldBy(elements, index);
      this.visit(element, value, inner);
    });
    if (element.of !== 'record' || SEEDED.has(element.name)) return;
    const had = present.map((value) => formOf(element, value as Fields));
    for (const form of element.forms) {
      if (had.includes(form)) continue;
      this.visitForm(element, form, formExample(form), inside(form.name, true, { to: 'appended', form }));
    }
  }

  private visitMembers(record: RecordShape, value: Fields, place: FieldPlace): void {
    const own = formOf(record, value) ?? record.forms[0]!;
    this.visitForm(record, own, value, place);
    // The other forms of a list element are covered by appending them.
    if (SEEDED.has(record.name) || place.hops.at(-1)?.to === 'element') return;
    for (const form of record.forms) {
      if (form === own) continue;
      this.visitForm(record, form, inForm(record, form, value), place.further(`${place.path}(${form.name})`, true));
    }
  }

  private visitForm(record: RecordShape, form: Form, value: Fields, place: FieldPlace): void {
    const area = SEEDED.has(record.name) && form.kind ? `${place.area}/${form.kind}` : place.area;
    for (const slot of form.slots) {
      const { key, field, shape, isOptional } = slot;
      const path = place.path === '' ? key : `${place.path}.${key}`;
      const inner = place.further(path, value[key] === undefined, { to: 'slot', record, form, slot });
      inner.field = field;
      inner.area = area;
      inner.parent = place.field;
      inner.isOptional = isOptional;
      inner.isEssential &&= !isOptional && !slot.mayBeEmpty;
      // The MID object belongs to the sender, so it is not changed in place.
      if (place.distance === 0 && place.field !== 'Message.mid') inner.heldBy(value, key);
      this.visit(shape, value[key] ?? slotExample(slot), inner);
    }
  }

  private add(shape: ValueShape, value: unknown, place: FieldPlace, role: string): void {
    const { field, distance, depth } = place;
    const path = place.path || 'message';
    const isProcedural = place.area.lastIndexOf('/') > 0 || field.endsWith('.contextId');
    const isEssential = place.isEssential && distance === 0;
    const add = <Edit>(
      stage: SiteStage,
      role: string,
      changes: SiteChange<Edit>[],
      apply: Site<Edit>['apply'],
    ): void => {
      const parts = { path, field, role, distance, depth, isProcedural, isEssential, holds: shape.of, changes, apply };
      this.sites.push(siteOf(stage, parts));
    };
    const apply = (draft: Draft, edit: ValueEdit): void => editAt(draft, place, edit, shape);
    const presence = !place.isOptional ? undefined : distance > 0 ? 'include' : 'omit';
    add(SiteStage.model, role, this.changes.of(shape, value, field, presence), apply);
    if (place.hops.at(-1)?.to === 'slot' && field !== 'Message.version') this.addInVersion(shape, place);
    const sdp = distance === 0 ? sdpChanges(shape, value, this.dialect.isText) : undefined;
    if (sdp) add(SiteStage.model, `${role} sdp`, sdp, apply);
    const overwrites = this.overwrites(shape);
    if (!overwrites) return;
    add(SiteStage.encoding, `${role} overwritten`, overwrites.changes, (draft, content: Overwrite) =>
      overwrite(draft, overwrites, content, (marker) => apply(draft, () => marker)),
    );
  }

  private addInVersion(shape: ValueShape, place: FieldPlace): void {
    const { path, field, distance, depth } = place;
    const role = `${field} version`;
    if (this.roles.has(role) || this.known.has(role)) return;
    this.roles.add(role);
    const apply = (draft: Draft, version: number): void => {
      editAt(draft, place, asItIs, shape);
      draft.put(draft.message as unknown as Holder, 'version', draft.message.version, version);
    };
    const parts = { path, field, role, distance, depth, isOncePerField: true, changes: IN_VERSION, apply };
    this.sites.push(siteOf(SiteStage.model, parts));
  }
}
