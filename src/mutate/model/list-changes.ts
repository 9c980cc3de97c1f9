// Level 3: lists of unusual length, and with elements of another kind.
import { hex16 } from '../../h248/digits.js';
import { otherTransactionId } from '../case.js';
import { named, tiered } from '../change.js';
import { ROOM } from '../syntax/splice.js';
import { exampleOf, formExample } from './examples.js';
import type { Dialect } from './leaf-changes.js';
import type { ValueChanges, ValueEdit } from './path.js';
import { formOf, type Fields, type ListShape, type ValueShape } from './shape.js';

/** Up to this many elements are added without checking their size. */
const FEW = 4;

/** Estimates the encoded size in octets. */
function weightOf(value: unknown, perPart: number): number {
  if (typeof value !== 'object' || value === null) return typeof value === 'string' ? value.length + 2 : perPart;
  let weight = perPart;
  for (const part of Object.values(value)) if (part !== undefined && (weight += weightOf(part, perPart)) > ROOM) break;
  return weight;
}

/** Makes copies of a value that differ in their id or name, if it has one. */
function numbering(shape: ValueShape, value: unknown): (index: number) => unknown {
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
      // An unknown parameter has no type, so its value is given as octets.
      const rest = slot.shape.of === 'parameterName' ? Object.assign(form.copy(record), { values: ['10'] }) : record;
      const next =
        slot.key === 'id' && shape.name === 'Transaction'
          ? (index: number) => otherTransactionId(record.id as number, index)
          : numbering(slot.shape, record[slot.key]);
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

export function listChanges({ element }: ListShape, { isText }: Dialect): ValueChanges {
  const lengthened =
    (length: number, isNumbered: boolean): ValueEdit =>
    (elements: unknown[]) => {
      const last = elements.at(-1) ?? exampleOf(element);
      const wanted = length - elements.length;
      const count = wanted > FEW ? Math.min(wanted, ROOM / weightOf(last, isText ? 14 : 4)) : wanted;
      const next = isNumbered ? numbering(element, last) : () => last;
      const longer = elements.slice();
      for (let index = 1; index <= Math.max(count, 1); index++) longer.push(next(index));
      return longer;
    };
  const isTransaction = element.of === 'record' && element.name === 'Transaction';
  const forms = element.of === 'record' && element.forms.length > 1 ? element.forms : [];
  const inserting = (
    mutator: string,
    tier: 0 | 1,
    insert: (elements: unknown[], other: Fields) => unknown[],
  ): ValueChanges =>
    tiered(
      'placement',
      mutator,
      tier === 0 ? [forms] : [[], forms],
      (form) => (elements: Fields[]) => {
        const other = form.copy(formExample(form));
        const id = isTransaction ? elements[0]?.id : undefined;
        if (typeof id === 'number') other.id = otherTransactionId(id, 1);
        return insert(elements, other);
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
    ...tiered('lists', 'extend', [[2, 20, 130], [5], [40, 260, 1100]], (length) => lengthened(length, true)),
    ...inserting('append', 0, (elements, other) => [...elements, other]),
    ...inserting('prepend', 1, (elements, other) => [other, ...elements]),
  ];
}
