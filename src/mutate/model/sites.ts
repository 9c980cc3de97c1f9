// Walks the model's shape over a seed, and gives a site for every field that the seed has or could have.
import { MAX_VERSION, MIN_VERSION } from '../../h248/limits.js';
import type { Message } from '../../h248/model/message.js';
import type { ItemKind } from '../../h248/packages/registry.js';
import { memoised, named, Stage, tiered, type Change, type Draft, type Site } from '../site.js';
import { overwriteAt, overwritesOf, type Overwrites } from '../syntax/out-of-range.js';
import { sdpChanges } from '../syntax/sdp-changes.js';
import { exampleOf, formExample, inForm, slotExample } from './examples.js';
import { leafChanges, type Dialect } from './leaf-changes.js';
import { itemChanges } from './package-changes.js';
import { edited, type Hop, type ValueEdit } from './path.js';
import { formOf, messageShape, type Fields, type Form, type ListShape, type RecordShape, type Shape } from './shape.js';
import { formChanges, listChanges } from './structure-changes.js';

interface Place {
  readonly hops: readonly Hop[];
  readonly path: string;
  readonly field: string;
  /** The kinds of the transaction and the command that it lies in. */
  readonly area: string;
  /** The field that holds the record which this is a member of. */
  readonly parent: string;
  readonly distance: number;
  readonly isOptional: boolean;
  readonly isEssential: boolean;
}

/** Each form of these has seeds of its own, which make better messages than examples would. */
const SEEDED = new Set(['Message', 'Transaction', 'CommandRequest', 'CommandReply']);
/** The most elements of one list that get sites. */
const MAX_ELEMENTS = 6;

const OMIT = named<ValueEdit>('presence', 'omit', { field: () => undefined });
const INCLUDE = named<ValueEdit>('presence', 'include', { field: (example) => example });

/** A decoder knows a field only in the versions that have it, and has other code for each version. */
const IN_VERSION = tiered('placement', 'in-version', [[MAX_VERSION, MIN_VERSION]], (version) => version);

function itemKindOf(form: Form | undefined): ItemKind | undefined {
  const [name, ...rest] = form?.slots ?? [];
  return name?.shape.of === 'itemName' && rest.some(({ key }) => key === 'values' || key === 'parameters')
    ? name.shape.kind
    : undefined;
}

export class ModelSites {
  private readonly changes = memoised<Shape, Map<string, Change<ValueEdit>[]>>(() => new Map());
  private readonly overwrites = memoised((shape: Shape) => overwritesOf(shape, this.dialect.isText));
  private readonly items = memoised((kind: ItemKind) => itemChanges(kind, this.dialect));
  private readonly ofShape = memoised((shape: ListShape | RecordShape) =>
    shape.of === 'list' ? listChanges(shape, this.dialect) : formChanges(shape),
  );
  private sites: Site[] = [];
  private roles = new Set<string>();

  constructor(private readonly dialect: Dialect) {}

  /** Where the seed lacks a part that has one of the `known` roles, what lies inside that part is left out. */
  of(message: Message, known: ReadonlySet<string> = new Set()): Site[] {
    this.sites = [];
    this.roles = new Set();
    const place = { hops: [], path: '', field: 'Message', area: '', parent: '', distance: 0 };
    this.visit(messageShape(this.dialect.isText), message, { ...place, isOptional: false, isEssential: true }, known);
    return this.sites;
  }

  private visit(shape: Shape, value: unknown, place: Place, known: ReadonlySet<string>): void {
    const role = `${place.area} ${place.parent} ${place.field}`;
    const isRepeated = this.roles.has(role);
    if (place.distance > 1 && (isRepeated || known.has(role))) return;
    this.roles.add(role);
    this.add(shape, value, place, role);
    if (shape.of === 'list') this.visitElements(shape, value as unknown[], place, known);
    else if (shape.of === 'record') this.visitMembers(shape, value as Fields, place, known);
  }

  private visitElements(list: ListShape, elements: unknown[], place: Place, known: ReadonlySet<string>): void {
    const { element } = list;
    const visit = (hop: Hop, value: unknown, name: string | number, isMade: boolean): void => {
      const hops = [...place.hops, hop];
      const distance = place.distance + Number(isMade);
      const inner = {
        ...place,
        hops,
        path: `${place.path}[${name}]`,
        field: `${place.field}[]`,
        distance,
        isOptional: false,
      };
      if (hop.to === 'appended') this.visitForm(element as RecordShape, hop.form, value as Fields, inner, known);
      else this.visit(element, value, inner, known);
    };
    const present = elements.length > 0 ? elements.slice(0, MAX_ELEMENTS) : [exampleOf(element)];
    present.forEach((value, index) => visit({ to: 'element', list, index }, value, index, elements.length === 0));
    if (element.of !== 'record' || SEEDED.has(element.name)) return;
    const had = new Set(present.map((value) => formOf(element, value as Fields)));
    for (const form of element.forms) {
      if (!had.has(form)) visit({ to: 'appended', form }, formExample(form), form.name, true);
    }
  }

  private visitMembers(record: RecordShape, value: Fields, place: Place, known: ReadonlySet<string>): void {
    const own = formOf(record, value) ?? record.forms[0]!;
    this.visitForm(record, own, value, place, known);
    // The other forms of an element were appended to its list.
    if (SEEDED.has(record.name) || place.hops.at(-1)?.to === 'element') return;
    for (const form of record.forms) {
      const other = { ...place, path: `${place.path}(${form.name})`, distance: place.distance + 1 };
      if (form !== own) this.visitForm(record, form, inForm(record, form, value), other, known);
    }
  }

  private visitForm(record: RecordShape, form: Form, value: Fields, place: Place, known: ReadonlySet<string>): void {
    const area = SEEDED.has(record.name) && form.kind ? `${place.area}/${form.kind}` : place.area;
    for (const slot of form.slots) {
      const { key, field, shape, isOptional } = slot;
      const inner = {
        hops: [...place.hops, { to: 'slot', record, form, slot } as const],
        path: place.path === '' ? key : `${place.path}.${key}`,
        field,
        area,
        parent: place.field,
        distance: place.distance + Number(value[key] === undefined),
        isOptional,
        isEssential: place.isEssential && !isOptional && !slot.mayBeEmpty,
      };
      this.visit(shape, value[key] ?? slotExample(slot), inner, known);
    }
  }

  private changesAt(shape: Shape, value: unknown, { field, isOptional, distance }: Place): Change<ValueEdit>[] {
    const kind = shape.of === 'record' ? itemKindOf(formOf(shape, value as Fields)) : undefined;
    const presence = !isOptional ? [] : distance > 0 ? INCLUDE : OMIT;
    const key = `${field} ${kind} ${presence[0]?.mutator}`;
    let changes = this.changes(shape).get(key);
    if (!changes) {
      const own =
        shape.of === 'list' || shape.of === 'record' ? this.ofShape(shape) : leafChanges(shape, field, this.dialect);
      this.changes(shape).set(key, (changes = [...presence, ...own, ...(kind ? this.items(kind) : [])]));
    }
    return changes;
  }

  private add(shape: Shape, value: unknown, place: Place, role: string): void {
    const { hops, field, distance } = place;
    const path = place.path || 'message';
    const isProcedural = place.area.lastIndexOf('/') > 0 || field.endsWith('.contextId');
    const isEssential = place.isEssential && distance === 0;
    const add = <Edit>(
      stage: Stage,
      suffix: string,
      changes: readonly Change<Edit>[],
      apply: Site<Edit>['apply'],
    ): void => {
      this.sites.push({ stage, path, field, role: role + suffix, distance, isProcedural, isEssential, changes, apply });
    };
    const apply = (draft: Draft, edit: ValueEdit): void => {
      draft.message = edited(draft.message, hops, edit) as Message;
    };
    add(Stage.model, '', this.changesAt(shape, value, place), apply);
    if (hops.at(-1)?.to === 'slot' && field !== 'Message.version') {
      const site = { stage: Stage.model, path, field, role: `${role} version`, distance, changes: IN_VERSION };
      const inVersion = (draft: Draft, version: number): void => {
        draft.message = edited(draft.message, hops, (example) => example) as Message;
        draft.message.version = version;
      };
      this.sites.push({ ...site, isProcedural: false, isEssential: false, isOncePerField: true, apply: inVersion });
    }
    const sdp = distance === 0 ? sdpChanges(shape, value, this.dialect.isText) : undefined;
    if (sdp) add(Stage.model, ' sdp', sdp, apply);
    const overwrites: Overwrites | undefined = this.overwrites(shape);
    if (!overwrites) return;
    add(Stage.encoding, ' overwritten', overwrites.changes, (draft, content) =>
      overwriteAt(draft, overwrites, (marker) => edited(draft.message, hops, () => marker) as Message, content),
    );
  }
}
