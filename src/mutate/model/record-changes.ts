// Level 3: a record in another form, with all or none of its optional members, or with members that disagree.
import { named, tiered } from '../change.js';
import { inForm, slotExample } from './examples.js';
import type { ValueChanges, ValueEdit } from './path.js';
import { formOf, type Fields, type RecordShape, type Slot } from './shape.js';

const RANGES = tiered<[string, string], ValueEdit>(
  'numbers',
  'range',
  [
    [
      ['10', '20'],
      ['20', '10'],
      ['00', '4294967295'],
    ],
  ],
  (values) =>
    ({ name }: Fields, shape: RecordShape) =>
      shape.copy({ name, values, range: true }),
  (values) => values.join('-'),
);

const withEachSlot =
  (valueOf: (slot: Slot, old: unknown) => unknown): ValueEdit =>
  (value: Fields, shape: RecordShape) => {
    const copy = shape.copy(value);
    for (const slot of formOf(shape, value)?.slots ?? []) copy[slot.key] = valueOf(slot, copy[slot.key]);
    return copy;
  };

const OPTIONS = named('presence', 'options', {
  none: withEachSlot(({ isOptional }, old) => (isOptional ? undefined : old)),
  all: withEachSlot((slot, old) => old ?? slotExample(slot)),
});

const isRecordList = ({ shape }: Slot): boolean => shape.of === 'list' && shape.element.of === 'record';

/** Keeps one option and empties the list, such as a priority with no command. Text has no other empty list. */
function aloneChanges({ forms }: RecordShape): ValueChanges {
  const slots = forms.length === 1 ? forms[0]!.slots : [];
  const hasList = slots.some((slot) => !slot.isOptional && isRecordList(slot));
  const alone = (option: Slot): ValueEdit =>
    withEachSlot((slot, old) => {
      if (slot.isOptional) return slot === option ? (old ?? slotExample(slot)) : undefined;
      return isRecordList(slot) ? [] : old;
    });
  const options = hasList ? slots.filter(({ isOptional }) => isOptional) : [];
  return tiered('presence', 'alone', [options], alone, ({ key }) => key);
}

/** A stack that walks through a range id by id still gets through this many quickly. */
const WIDE = 4000;

/** Makes two members of one type, such as the ends of a range, equal, exchanged or far apart. */
function pairChanges({ forms, copy }: RecordShape): ValueChanges {
  const [a, b] = forms.length === 1 ? forms[0]!.slots : [];
  if (!a || a.shape !== b?.shape || a.shape.of === 'flag') return [];
  const pair = (value: Fields, first: unknown, second: unknown): Fields => {
    const changed = copy(value);
    changed[a.key] = first;
    changed[b.key] = second;
    return changed;
  };
  const apart = (value: Fields): Fields => pair(value, Math.max(0, Number(value[a.key]) - WIDE), value[a.key]);
  return named<ValueEdit>('placement', 'pair', {
    equal: (value: Fields) => pair(value, value[a.key], value[a.key]),
    exchanged: (value: Fields) => pair(value, value[b.key] ?? slotExample(b), value[a.key]),
    ...(a.shape.of === 'integer' && { apart }),
  });
}

export function recordChanges(shape: RecordShape): ValueChanges {
  const { forms } = shape;
  const hasOptions = forms.some(({ slots }) => slots.filter(({ isOptional }) => isOptional).length > 1);
  return [
    // A Notify turns into an Add, a request into a reply, an address into a name.
    ...tiered(
      'placement',
      'become',
      [forms.length > 1 ? forms : []],
      (form) => (value: Fields) => inForm(shape, form, value),
      ({ name }) => name,
    ),
    ...(hasOptions ? OPTIONS : []),
    ...aloneChanges(shape),
    ...pairChanges(shape),
    ...(forms[0]!.slots.some(({ key }) => key === 'range') ? RANGES : []),
  ];
}
