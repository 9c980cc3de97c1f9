import { exampleAround, exampleOf, formExample, inForm, slotExample } from './examples.js';
import type { Fields, Form, ListShape, RecordShape, Slot } from './shape.js';

/** Gives the new value of a field, or nothing to leave the field out. It never alters the old one. */
export type ValueEdit = (value: never) => unknown;

/** One step down into a message: to a member of a record, to an element of a list, or to a new last element. */
export type Hop =
  | { readonly to: 'slot'; readonly record: RecordShape; readonly form: Form; readonly slot: Slot }
  | { readonly to: 'element'; readonly list: ListShape; readonly index: number }
  | { readonly to: 'appended'; readonly form: Form };

/** The part that the hops up to `depth` lead to, where the message lacks it. */
function made(hops: readonly Hop[], depth: number): unknown {
  const hop = hops[depth]!;
  const next = hops[depth + 1];
  if (next?.to === 'slot') return exampleAround(next.slot, next.form);
  if (next) return [];
  if (hop.to === 'slot') return slotExample(hop.slot);
  return hop.to === 'element' ? exampleOf(hop.list.element) : formExample(hop.form);
}

/** A copy with one field edited, which shares everything else. Whatever is missing on the way is made. */
export function edited(value: unknown, hops: readonly Hop[], edit: ValueEdit, depth = 0): unknown {
  const hop = hops[depth];
  if (!hop) return edit(value as never);
  if (hop.to === 'slot') {
    const { key } = hop.slot;
    const record = hop.form.copy(inForm(hop.record, hop.form, value as Fields));
    record[key] = edited(record[key] ?? made(hops, depth), hops, edit, depth + 1);
    return record;
  }
  const elements = (value as unknown[]).slice();
  const index = hop.to === 'appended' ? elements.length : Math.max(0, Math.min(hop.index, elements.length - 1));
  elements[index] = edited(elements[index] ?? made(hops, depth), hops, edit, depth + 1);
  return elements;
}
