// Level 3: lists of unusual length, and parts in another form or place.
import { hex16 } from '../../h248/hex.js';
import { otherTransactionId } from '../bind.js';
import { named, tiered, type Change } from '../site.js';
import { exampleOf, formExample, inForm, slotExample } from './examples.js';
import type { Dialect } from './leaf-changes.js';
import type { ValueEdit } from './path.js';
import { formOf, type Fields, type ListShape, type RecordShape, type Shape } from './shape.js';

type Changes = Change<ValueEdit>[];

/** A list is made no longer than about this many octets. */
const ROOM = 50_000;

/** About how many octets it takes. */
function weightOf(value: unknown, perPart: number): number {
  if (typeof value !== 'object' || value === null)
    return typeof value === 'string' ? value.length + 2 : value === undefined ? 0 : perPart;
  let weight = perPart;
  for (const part of Object.values(value)) if ((weight += weightOf(part, perPart)) > ROOM) break;
  return weight;
}

/** Makes copies of a value that differ in what identifies them, where it has such a part. */
function numbering(shape: Shape, value: unknown): (index: number) => unknown {
  switch (shape.of) {
    case 'integer':
      return (index) => ((value as number) + index) % (shape.max + 1);
    case 'value':
      return (index) => (typeof value === 'string' && /^\d+$/.test(value) ? String(1000 + index) : value);
    case 'terminationId':
      return (index) => `TDM_${1 + Math.floor(index / 31)}/${1 + (index % 31)}`;
    case 'parameterName':
    case 'packageName':
      return (index) => `x${hex16(index)}`;
    case 'list': {
      const [first = exampleOf(shape.element)] = value as unknown[];
      const next = numbering(shape.element, first);
      return (index) => [next(index)];
    }
    case 'record': {
      const record = value as Fields;
      const form = formOf(shape, record);
      const slot = form?.slots[0];
      if (!slot || record[slot.key] === undefined) return () => value;
      if (slot.key === 'id' && shape.name === 'Transaction')
        return (index) => ({ ...record, id: otherTransactionId(record.id as number, index) });
      // An unknown parameter has no type, so its value is given as octets.
      const rest = slot.shape.of === 'parameterName' ? { ...record, values: ['10'] } : record;
      const next = numbering(slot.shape, record[slot.key]);
      return (index) => {
        const copy = form.copy(rest);
        copy[slot.key] = next(index);
        return copy;
      };
    }
    default:
      return () => value;
  }
}

export function listChanges({ element }: ListShape, { isText }: Dialect): Changes {
  const lengthened =
    (length: number, isNumbered: boolean): ValueEdit =>
    (elements: unknown[]) => {
      const last = elements.at(-1) ?? exampleOf(element);
      const count = Math.min(length - elements.length, ROOM / weightOf(last, isText ? 14 : 4));
      const next = isNumbered ? numbering(element, last) : () => last;
      const longer = [...elements];
      for (let index = 1; index <= Math.max(count, 1); index++) longer.push(next(index));
      return longer;
    };
  const isTransaction = element.of === 'record' && element.name === 'Transaction';
  const forms = element.of === 'record' && element.forms.length > 1 ? element.forms : [];
  const inserting = (
    mutator: string,
    tier: 0 | 1,
    insert: (elements: unknown[], other: Fields) => unknown[],
  ): Changes =>
    tiered(
      'placement',
      mutator,
      tier === 0 ? [forms] : [[], forms],
      (form) => (elements: Fields[]) => {
        const other = formExample(form);
        const id = elements[0]?.id;
        return insert(
          elements,
          isTransaction && typeof id === 'number' ? { ...other, id: otherTransactionId(id, 1) } : other,
        );
      },
      ({ name }) => name,
    );
  return [
    ...named<ValueEdit>(
      'lists',
      'keep',
      { none: () => [] },
      {
        first: (elements: unknown[]) => elements.slice(0, 1),
        last: (elements: unknown[]) => elements.slice(-1),
        reversed: (elements: unknown[]) => elements.toReversed(),
      },
    ),
    ...tiered(
      'lists',
      'repeat',
      [
        [2, 70],
        [3, 9, 300],
        [17, 33, 1100],
      ],
      (length) => lengthened(length, false),
    ),
    ...tiered(
      'lists',
      'extend',
      [
        [2, 20],
        [5, 130],
        [40, 260, 1100],
      ],
      (length) => lengthened(length, true),
    ),
    ...inserting('append', 0, (elements, other) => [...elements, other]),
    ...inserting('prepend', 1, (elements, other) => [other, ...elements]),
  ];
}

/** A range needs two values as well as its mark. */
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
    ({ name }: Fields) => ({ name, values, range: true }),
  (values) => values.join('-'),
);

/** Turns a record into each of its other forms: a Notify into an Add, a request into a reply, an address into a name. */
export function formChanges(shape: RecordShape): Changes {
  const forms = shape.forms.length > 1 ? shape.forms : [];
  const bare = (value: Fields): Fields => {
    const kept = formOf(shape, value)?.slots.filter(({ isOptional }) => !isOptional) ?? [];
    return { kind: value.kind, ...Object.fromEntries(kept.map(({ key }) => [key, value[key]])) };
  };
  const full = (value: Fields): Fields => {
    const absent = formOf(shape, value)?.slots.filter(({ key }) => value[key] === undefined) ?? [];
    return { ...value, ...Object.fromEntries(absent.map((slot) => [slot.key, slotExample(slot)])) };
  };
  const hasOptions = shape.forms.some(({ slots }) => slots.filter(({ isOptional }) => isOptional).length > 1);
  return [
    ...tiered(
      'placement',
      'become',
      [forms],
      (form) => (value: Fields) => inForm(shape, form, value),
      ({ name }) => name,
    ),
    ...(hasOptions ? named<ValueEdit>('presence', 'options', { none: bare, all: full }) : []),
    ...pairChanges(shape),
    ...(shape.forms[0]!.slots.some(({ key }) => key === 'range') ? RANGES : []),
  ];
}

/** Two members of one type, such as the ends of a range or of a topology, made equal or exchanged. */
function pairChanges({ forms }: RecordShape): Changes {
  const [a, b] = forms.length === 1 ? forms[0]!.slots : [];
  if (!a || a.shape !== b?.shape || a.shape.of === 'flag') return [];
  return named<ValueEdit>('placement', 'pair', {
    equal: (value: Fields) => ({ ...value, [b.key]: value[a.key] }),
    exchanged: (value: Fields) => ({ ...value, [a.key]: value[b.key] ?? slotExample(b), [b.key]: value[a.key] }),
  });
}
