// Describes the message model as data. It is derived from the ASN.1 module, plus the fields that only text has.
import { message } from '../../h248/ber/module/message.js';
import type { Domain, Part, RecordType, Type } from '../../h248/ber/notation.js';
import { RELATIONS, type Parameter, type Value } from '../../h248/model/values.js';
import type { ItemKind } from '../../h248/packages/registry.js';
import { memoised } from '../change.js';

export type LeafShape =
  | Exclude<Domain, { of: 'itemName' | 'parameter' }>
  | { readonly of: 'itemName'; readonly kind: ItemKind }
  | { readonly of: 'parameterName' | 'extensionName' | 'value' | 'reasonValue' };

export interface ListShape {
  readonly of: 'list';
  readonly element: ValueShape;
}

export interface RecordShape {
  readonly of: 'record';
  readonly name: string;
  readonly forms: readonly Form[];
  readonly copy: Copier;
}

/** Makes a shallow copy with the keys of all the record's forms, so that encoders see one hidden class. */
type Copier = (value: Fields) => Record<string, unknown>;

export type ValueShape = LeafShape | ListShape | RecordShape;

/** A form is a record with one alternative chosen for each CHOICE. */
export interface Form {
  readonly name: string;
  readonly kind: string | undefined;
  readonly slots: readonly Slot[];
  /** The keys that only the other forms of the same kind have. */
  readonly rivals: readonly string[];
  readonly copy: Copier;
}

export interface Slot {
  readonly key: string;
  /** For example `CommandRequest.notify.error`: the record, the form's kind and the key. */
  readonly field: string;
  readonly shape: ValueShape;
  readonly isOptional: boolean;
  /** A peer may omit this list, though the model always has it. */
  readonly mayBeEmpty?: boolean;
}

export type Fields = Readonly<Record<string, unknown>>;

type Member = Omit<Slot, 'field'>;
interface Outline {
  kind?: string;
  members: Member[];
}

const BINARY_ONLY = ['nonStandardData', 'groupId'];

const list = (element: ValueShape): ListShape => ({ of: 'list', element });
const VALUES = list({ of: 'value' });
const REASON = list({ of: 'reasonValue' });

/** The code is generated from our own keys, since a spread that sees every record type is several times slower. */
function copierOf(keys: string[]): Copier {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval
  const copy = new Function('o', `return { ${keys.map((key) => `${key}: o.${key}`).join()} };`) as Copier;
  // A key that starts as undefined can take any number later, without a new hidden class.
  copy({});
  return copy;
}

function recordOf(name: string, outlines: Outline[]): RecordShape {
  const keysOf = ({ members }: Outline): string[] => members.map(({ key }) => key);
  const copy = copierOf([...new Set([...(outlines[0]!.kind ? ['kind'] : []), ...outlines.flatMap(keysOf)])]);
  const forms = outlines.map((outline) => {
    const { kind, members } = outline;
    const keys = keysOf(outline);
    const alike = outlines.filter((other) => other.kind === kind).map(keysOf);
    const head = kind ? [kind] : [];
    return {
      name: [...head, ...keys.filter((key) => !alike.every((other) => other.includes(key)))].join('-'),
      kind,
      slots: members.map(({ key, shape, isOptional, mayBeEmpty = false }) => ({
        key,
        field: [name, ...head, key].join('.'),
        shape,
        isOptional,
        mayBeEmpty,
      })),
      rivals: alike.flat().filter((key) => !keys.includes(key)),
      copy,
    };
  });
  return { of: 'record', name, forms, copy };
}

function parameter(name: string, nameShape: ValueShape): RecordShape {
  const extras: [string, ValueShape][] = [
    ['relation', { of: 'enumerated', names: RELATIONS }],
    ['range', { of: 'boolean' }],
    ['sublist', { of: 'boolean' }],
  ];
  const members = [
    { key: 'name', shape: nameShape, isOptional: false },
    { key: 'values', shape: VALUES, isOptional: false },
    ...extras.map(([key, shape]) => ({ key, shape, isOptional: true })),
  ];
  return recordOf(name, [{ members }]);
}

export const PROPERTY = parameter('PropertyParm', { of: 'itemName', kind: 'properties' });
const EVENT_PARAMETER = parameter('EventParameter', { of: 'parameterName' });
const SIGNAL_PARAMETER = parameter('SigParameter', { of: 'parameterName' });
const EXTENSIONS = list(parameter('ExtensionParameter', { of: 'extensionName' }));

export function parameterOf(name: string, values: Value[]): Parameter {
  return PROPERTY.copy({ name, values }) as unknown as Parameter;
}

function leafShape(domain: Domain): ValueShape {
  if (domain.of === 'values') return VALUES;
  if (domain.of === 'reason') return REASON;
  if (domain.of !== 'parameter') return domain as LeafShape;
  return domain.kind === 'properties' ? PROPERTY : domain.kind === 'events' ? EVENT_PARAMETER : SIGNAL_PARAMETER;
}

export const messageShape = memoised((isText: boolean): RecordShape => {
  const records = new Map<RecordType, RecordShape>();

  function recordShape(type: RecordType): RecordShape {
    let shape = records.get(type);
    if (shape) return shape;
    // A record may contain itself, so it is registered before its members are built.
    records.set(type, (shape = recordOf(type.name, [{ members: [] }])));
    return Object.assign(shape, recordOf(type.name, outlinesOf(type.body, false)));
  }

  function shapeOf(type: Type): ValueShape {
    if (type.form === 'leaf') return leafShape(type.domain);
    if (type.form === 'list') return list(shapeOf(type.element));
    return recordShape(type.form === 'record' ? type : type.record());
  }

  function textOnly(key: string): Member {
    const shapes: Record<string, ValueShape | undefined> = {
      extensions: EXTENSIONS,
      parameter: { of: 'parameterName' },
      events: [...records.values()].find(({ name }) => name === 'SecondEventsDescriptor'),
    };
    return { key, shape: shapes[key]!, isOptional: true };
  }

  function outlinesOf(part: Part, isOptional: boolean, mayBeEmpty = false): Outline[] {
    switch (part.form) {
      case 'field':
        if (isText && BINARY_ONLY.includes(part.key)) return [{ members: [] }];
        return [{ members: [{ key: part.key, shape: shapeOf(part.type), isOptional, mayBeEmpty }] }];
      case 'sequence':
        return [
          ...part.members.map((each) =>
            outlinesOf(each.part, isOptional || each.absent === 'undefined', each.absent === 'empty'),
          ),
          [{ members: isText ? part.textOnly.map(textOnly) : [] }],
        ].reduce((heads, tails) =>
          heads.flatMap((head) =>
            tails.map((tail) => ({ kind: head.kind ?? tail.kind, members: [...head.members, ...tail.members] })),
          ),
        );
      case 'choice':
        return part.alternatives.flatMap((alternative) => outlinesOf(alternative, isOptional));
      case 'variant':
        return outlinesOf(part.part, isOptional).map((outline) => ({ ...outline, kind: part.kind }));
      case 'legacy':
        return outlinesOf(part.part, isOptional);
      case 'null':
        return [{ members: [] }];
    }
  }

  return recordShape(message);
});

export function isInForm({ kind, rivals }: Form, value: Fields): boolean {
  if (kind !== undefined && kind !== value.kind) return false;
  for (const key of rivals) if (value[key] !== undefined) return false;
  return true;
}

export function formOf({ forms }: RecordShape, value: Fields): Form | undefined {
  return forms.find((form) => isInForm(form, value));
}

export function deepCopy(shape: ValueShape, value: unknown): unknown {
  if (shape.of === 'list') return (value as unknown[]).map((element) => deepCopy(shape.element, element));
  if (shape.of !== 'record') return value;
  const copy = shape.copy(value as Fields);
  for (const { key, shape: inner } of formOf(shape, copy)?.slots ?? [])
    if (copy[key] !== undefined) copy[key] = deepCopy(inner, copy[key]);
  return copy;
}
