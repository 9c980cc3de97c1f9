// Walks the model's shape over a seed, and gives a site for every field that the seed has or could have.
import { MAX_VERSION, MIN_VERSION } from '../../h248/limits.js';
import type { Message } from '../../h248/model/message.js';
import { tiered, type SiteChange } from '../change.js';
import type { Draft, Holder } from '../draft.js';
import { memoised } from '../memoised.js';
import { siteOf, SiteStage, type Site } from '../site.js';
import { overwritesOf } from '../syntax/out-of-range.js';
import { overwrite, type Overwrite } from '../syntax/overwrite.js';
import { sdpChanges } from '../syntax/sdp-changes.js';
import { exampleOf, formExample, inForm, slotExample } from './examples.js';
import { FieldChanges } from './field-changes.js';
import type { Dialect } from './leaf-changes.js';
import { editAt, type Hop, type ValueEdit } from './path.js';
import { FieldPlace } from './place.js';
import {
  formOf,
  messageShape,
  type Fields,
  type Form,
  type ListShape,
  type RecordShape,
  type ValueShape,
} from './shape.js';

/** Each form of these has seeds of its own, which make better messages than examples would. */
const SEEDED = new Set(['Message', 'Transaction', 'CommandRequest', 'CommandReply']);
/** The most elements that get sites: of one list, and of all the lists in a seed that have the same role. */
const MAX_ELEMENTS = 6;
const MAX_ALIKE = 12;

/** A decoder knows a field only in the versions that have it, and has other code for each version. */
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

  /** Where the seed lacks a part that has one of the `known` roles, what lies inside that part is left out. */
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
    // The other forms of an element were appended to its list.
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
      // The MID is the sender's own object, which is not ours to change.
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
      const parts = { path, field, role, distance, depth, isProcedural, isEssential, changes, apply };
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
