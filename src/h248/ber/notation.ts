// The notation in which the ASN.1 module is described: it ties each component to its place in the message model.
// A Type stands for one value of the model. A Part fills in the object of the record that it lies in, so the model
// can be flatter than the ASN.1. Members and alternatives are tagged by position (AUTOMATIC TAGS).
import type { ItemKind } from '../packages/registry.js';
import type { BerScope } from './reader.js';

/** The values that a leaf stands for. The codecs do not need it; the mutators derive their values from it. */
export type Domain =
  | { readonly of: 'integer'; readonly max: number }
  | { readonly of: 'enumerated' | 'namedBits'; readonly names: readonly string[] }
  | { readonly of: 'octets' | 'characters'; readonly min: number; readonly max: number }
  | { readonly of: 'itemName' | 'parameter'; readonly kind: ItemKind }
  | { readonly of: 'boolean' | 'flag' | 'ip4' | 'ip6' | 'terminationId' | 'packageName' | 'digitMapName' }
  | { readonly of: 'profile' | 'values' | 'reason' };

/** A type with hand-coded read and write functions. `owner` is the object with the field, as far as it has been read. */
export interface Leaf<Value = unknown, Owner = never> {
  readonly form: 'leaf';
  readonly domain: Domain;
  /** The tag that it has as an element of a list. */
  readonly tag: number;
  read(scope: BerScope, owner: Owner): Value;
  write(tag: number, value: Value, owner: Owner): void;
  /** Lets the generated code itself read and write the usual case. */
  readonly numeric?: Numeric<Value>;
}

/** A leaf that is one number: an INTEGER up to `max`, or a string of `size` octets, at most 4. */
export interface Numeric<Value> {
  readonly shape: { readonly max: number } | { readonly size: number };
  toValue(this: void, number: number): Value;
  toNumber(this: void, value: Value): number;
}

export interface RecordType {
  readonly form: 'record';
  readonly name: string;
  readonly body: Part;
  /** If set, the decoder reports the start of this record to Progress. */
  readonly level: Level | undefined;
}

export type Level = 'Message' | 'Transaction' | 'Action' | 'Command';

export type Type =
  | Leaf
  | RecordType
  | { readonly form: 'list'; readonly element: Type }
  | { readonly form: 'embedded'; readonly record: () => RecordType };

export interface Member {
  readonly part: Part;
  /** `empty` is for a mandatory list that is always sent, but taken as empty when a peer leaves it out. */
  readonly absent: 'error' | 'undefined' | 'empty';
}

export interface SequencePart {
  readonly form: 'sequence';
  readonly members: readonly Member[];
  readonly extensible: boolean;
  /** Keys of the model that BER cannot carry. */
  readonly textOnly: readonly string[];
}

export interface Choice {
  readonly form: 'choice';
  readonly alternatives: readonly Part[];
}

export type Part =
  | SequencePart
  | { readonly form: 'field'; readonly key: string; readonly type: Type }
  | Choice
  | { readonly form: 'variant'; readonly kind: string; readonly part: Part }
  | { readonly form: 'null' }
  | { readonly form: 'legacy'; readonly part: Part; readonly old: Part; readonly isOld: ShapeTest };

export type ShapeTest = (scope: BerScope) => boolean;

export const NULL: Part = { form: 'null' };

export function record(name: string, body: Part, level?: Level): RecordType {
  return { form: 'record', name, body, level };
}

export function listOf(element: Type): Type {
  return { form: 'list', element };
}

/** A record that contains itself. Its depth is limited. */
export function embedded(target: () => RecordType): Type {
  return { form: 'embedded', record: target };
}

export function field(key: string, type: Type): Part {
  return { form: 'field', key, type };
}

export function optional(key: string, type: Type): Member {
  return optionalPart(field(key, type));
}

export function optionalPart(part: Part): Member {
  return { part, absent: 'undefined' };
}

export function emptyIfAbsent(key: string, type: Type): Member {
  return { part: field(key, type), absent: 'empty' };
}

/** A SEQUENCE with an extension marker. */
export function sequence(...members: (Part | Member)[]): SequencePart {
  const all = members.map((member): Member =>
    'part' in member && 'absent' in member ? member : { part: member, absent: 'error' },
  );
  return { form: 'sequence', members: all, extensible: true, textOnly: [] };
}

/** A SEQUENCE without an extension marker. */
export function closed(...members: (Part | Member)[]): SequencePart {
  return { ...sequence(...members), extensible: false };
}

export function withTextOnly(base: SequencePart, ...textOnly: string[]): SequencePart {
  return { ...base, textOnly };
}

/** A CHOICE whose alternative the model shows by which key is present. */
export function choice(...alternatives: Part[]): Part {
  return { form: 'choice', alternatives };
}

/** A CHOICE whose alternative the model names in `kind`. */
export function variants(byKind: Readonly<Record<string, Part>>): Part {
  return choice(...Object.entries(byKind).map(([kind, part]): Part => ({ form: 'variant', kind, part })));
}

/** Also reads the shape that this part had in RFC 3015, which called itself version 1 as well. */
export function orLegacy(part: Part, isOld: ShapeTest, old: Part): Part {
  return { form: 'legacy', part, old, isOld };
}

/** A CHOICE has no tag of its own, so as a member it gets an explicit wrapper. */
export function isChoice(node: Type | Part): boolean {
  switch (node.form) {
    case 'choice':
      return true;
    case 'record':
      return isChoice(node.body);
    case 'field':
      return isChoice(node.type);
    case 'variant':
    case 'legacy':
      return isChoice(node.part);
    default:
      return false;
  }
}
