// Ordinary values for the parts that a seed lacks, so that the mutated value arrives in a valid message.
import { memoised } from '../change.js';
import {
  formOf,
  isInForm,
  type Fields,
  type Form,
  type LeafShape,
  type RecordShape,
  type Slot,
  type ValueShape,
} from './shape.js';

const ITEMS = { properties: 'nt/jit', events: 'nt/qualert', signals: 'tonegen/pt', statistics: 'nt/dur' };
const HOST = 'mgw.invalid';

const BY_FIELD: Readonly<Record<string, unknown>> = {
  'TimeNotation.date': '20240229',
  'TimeNotation.time': '12000000',
  'DigitMapValue.body': '(0|[1-9]xx)',
  'ServiceChangeParm.method': 'restart',
  'ServiceChangeParm.version': 2,
  'ServiceChangeResParm.version': 2,
  'ErrorDescriptor.code': 500,
  'AuditReturnParameter.error.code': 500,
  'MId.domain.name': HOST,
  'ServiceChangeAddress.domain.name': HOST,
  'NonStandardIdentifier.object.oid': '2a03',
  'TopologyRequest.to': 'TDM_1/2',
};

function leafExample(shape: LeafShape): unknown {
  switch (shape.of) {
    case 'integer':
      return 1;
    case 'enumerated':
      return shape.names[0];
    case 'namedBits':
      return [shape.names[0]];
    case 'octets':
      return '01'.repeat(Math.max(shape.min, 1));
    case 'characters':
      return 'mgw'.padEnd(shape.min, 'a');
    case 'itemName':
      return ITEMS[shape.kind];
    case 'boolean':
    case 'flag':
      return true;
    default:
      return {
        ip4: '127.0.0.1',
        ip6: '::1',
        terminationId: 'TDM_1/1',
        packageName: 'g',
        digitMapName: 'x0001',
        parameterName: 'x0001',
        extensionName: 'X-a',
        profile: 'threegbicsn/2',
        // This is both a number and an octet in hex, so it suits known and unknown items.
        value: '10',
        reasonValue: { quoted: '900' },
        values: undefined,
        reason: undefined,
      }[shape.of];
  }
}

export const exampleOf: (shape: ValueShape) => unknown = memoised((shape: ValueShape) => {
  if (shape.of === 'list') return [exampleOf(shape.element)];
  return shape.of === 'record' ? formExample(shape.forms[0]!) : leafExample(shape);
});

export const slotExample: (slot: Slot) => unknown = memoised(
  ({ field, shape }: Slot) => BY_FIELD[field] ?? exampleOf(shape),
);

function filled({ kind, slots, copy }: Form, exampleFor: (slot: Slot) => unknown): Fields {
  const record = copy({ kind });
  for (const slot of slots) record[slot.key] = exampleFor(slot);
  return record;
}

const isNeeded = ({ isOptional, mayBeEmpty }: Slot): boolean => !isOptional && !mayBeEmpty;

/** Text allows no empty braces, so a record that needs only an id also gets its first other member. */
export const formExample: (form: Form) => Fields = memoised((form: Form) => {
  const contents = form.slots.filter(({ key }) => key !== 'id');
  const filler = contents.some(isNeeded) ? undefined : contents[0];
  return filled(form, (slot) => (!slot.isOptional || slot === filler ? slotExample(slot) : undefined));
});

/** Builds the smallest record around a member, since some grammars allow one item only. Events keep their id. */
export function exampleAround(slot: Slot, form: Form): Fields {
  return slot.key === 'id' || form.slots[0]!.key === 'requestId' ? formExample(form) : leastExample(form);
}

const leastExample = memoised((form: Form) =>
  filled(form, (slot) => (isNeeded(slot) ? slotExample(slot) : slot.mayBeEmpty ? [] : undefined)),
);

/** Converts a record to another form, and keeps the members that both forms have. */
export function inForm(shape: RecordShape, form: Form, value: Fields): Fields {
  if (isInForm(form, value)) return value;
  const current = formOf(shape, value);
  const result = form.copy(formExample(form));
  for (const { key, shape: wanted } of form.slots) {
    const had = current?.slots.find((slot) => slot.key === key)?.shape;
    const isAlike = had === wanted || (had?.of === 'list' && wanted.of === 'list' && had.element === wanted.element);
    if (isAlike && value[key] !== undefined) result[key] = value[key];
  }
  // An audit names one termination where the other commands have a list.
  const [first = value.termination] = (value.terminations as unknown[] | undefined) ?? [];
  if (first !== undefined && result.termination !== undefined) result.termination = first;
  if (value.termination !== undefined && result.terminations !== undefined) result.terminations = [value.termination];
  return result;
}
