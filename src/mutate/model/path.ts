import type { Message } from '../../h248/model/message.js';
import type { SiteChange } from '../change.js';
import type { Draft, Holder } from '../site.js';
import { exampleAround, exampleOf, formExample, inForm, slotExample } from './examples.js';
import type { Fields, Form, ListShape, RecordShape, Slot, ValueShape } from './shape.js';

/** Returns the new value of a field, or nothing to omit the field. It never alters the old value. */
export type ValueEdit = (value: never, shape: never) => unknown;
export type ValueChanges = SiteChange<ValueEdit>[];

export type Hop =
  | { readonly to: 'slot'; readonly record: RecordShape; readonly form: Form; readonly slot: Slot }
  | { readonly to: 'element'; readonly list: ListShape; readonly index: number }
  | { readonly to: 'appended'; readonly form: Form };

/** The path to a field. The seed has its first `depth` hops, and the last of those is `holder[key]`. */
export interface FieldPath {
  readonly hops: readonly Hop[];
  readonly depth: number;
  readonly holder: Holder | undefined;
  readonly key: string | number;
}

/** Builds an example for a part of the path that the message lacks. */
function made(hops: readonly Hop[], depth: number): unknown {
  const hop = hops[depth]!;
  const next = depth + 1 < hops.length ? hops[depth + 1] : undefined;
  if (next?.to === 'slot') return exampleAround(next.slot, next.form);
  if (next) return [];
  if (hop.to === 'slot') return slotExample(hop.slot);
  return hop.to === 'element' ? exampleOf(hop.list.element) : formExample(hop.form);
}

/** Returns a copy with one field edited, which shares all other parts. Missing parts of the path are built. */
function edited(value: unknown, hops: readonly Hop[], depth: number, edit: ValueEdit, shape: ValueShape): unknown {
  if (depth === hops.length) return edit(value as never, shape as never);
  const hop = hops[depth]!;
  if (hop.to === 'slot') {
    const { key } = hop.slot;
    const record = hop.form.copy(inForm(hop.record, hop.form, value as Fields));
    record[key] = edited(record[key] ?? made(hops, depth), hops, depth + 1, edit, shape);
    return record;
  }
  const elements = (value as unknown[]).slice();
  const index = hop.to === 'appended' ? elements.length : Math.max(0, Math.min(hop.index, elements.length - 1));
  const old = index < elements.length ? elements[index] : made(hops, depth);
  elements[index] = edited(old, hops, depth + 1, edit, shape);
  return elements;
}

export function editAt(
  draft: Draft,
  { hops, depth, holder, key }: FieldPath,
  edit: ValueEdit,
  shape: ValueShape,
): void {
  if (holder && depth <= draft.intactDepth) {
    const old = holder[key];
    draft.put(holder, key, old, edited(old ?? made(hops, depth - 1), hops, depth, edit, shape));
    draft.intactDepth = depth;
  } else {
    draft.message = edited(draft.message, hops, 0, edit, shape) as Message;
    draft.intactDepth = 0;
  }
}
