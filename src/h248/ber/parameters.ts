// Leaves for names with values. The name, and for a parameter its event or signal, decides the values' type.
import { excerpt } from '../errors.js';
import { RELATIONS, type Parameter, type Value } from '../model/values.js';
import { idOfRawName, rawName } from '../packages/name-table.js';
import type { Item } from '../packages/registry.js';
import { knownItem } from './identifiers.js';
import type { Leaf } from './notation.js';
import { leaf } from './primitives.js';
import { reader as r, type Scope } from './reader.js';
import { readValues, writeValues, type Typed } from './values.js';
import { writer as w } from './writer.js';
import { Tag } from './tag.js';

interface Owner {
  name: string;
}

const VALUES = Tag.context + 1;
const EXTRA_INFO = Tag.context + 2;
const RELATION = Tag.context;
const RANGE = Tag.context + 1;
const SUBLIST = Tag.context + 2;

function readExtraInfo(outer: Scope, parameter: Parameter): void {
  const scope = r.open(outer);
  const tag = r.peek(scope);
  if (tag === RELATION) parameter.relation = RELATIONS[r.unsigned(scope, RELATIONS.length - 1)];
  else if (tag === RANGE) parameter.range = r.unsigned(scope, 0xff) !== 0;
  else if (tag === SUBLIST) parameter.sublist = r.unsigned(scope, 0xff) !== 0;
  else r.unexpected('relation, range or sublist', scope);
  r.close(scope);
}

/** Reads what follows the name, and leaves the SEQUENCE. */
function readRest(scope: Scope, { name, type }: Typed): Parameter {
  r.expect(VALUES, 'a list of values', scope);
  const parameter: Parameter = { name, values: readValues(scope, type) };
  if (r.peek(scope) === EXTRA_INFO) readExtraInfo(scope, parameter);
  r.closeExtensible(scope, 3);
  return parameter;
}

function writeParameter(tag: number, parameter: Parameter, item: Typed & { id: number }, idSize: number): void {
  const end = w.at;
  const { relation, range, sublist } = parameter;
  if (relation !== undefined) w.fixed(RELATION, RELATIONS.indexOf(relation), 1);
  else if (range !== undefined) w.fixed(RANGE, range ? 0xff : 0, 1);
  else if (sublist !== undefined) w.fixed(SUBLIST, sublist ? 0xff : 0, 1);
  if (w.at !== end) w.wrap(EXTRA_INFO | Tag.constructed, end);
  writeValues(VALUES, parameter.values, item);
  w.fixed(Tag.context, item.id, idSize);
  w.wrap(tag | Tag.constructed, end);
}

export const property = leaf<Parameter>(
  { of: 'parameter', kind: 'properties' },
  Tag.sequence,
  (outer) => {
    const scope = r.open(outer);
    r.expect(Tag.context, 'the name of a property', scope);
    return readRest(scope, r.packages.itemById('properties', r.fixed(scope, 4)));
  },
  (tag, value) => writeParameter(tag, value, knownItem('properties', value.name), 4),
);

function untyped(id: number): Item {
  return { name: rawName(id), id, type: undefined, parameters: undefined };
}

export function parameterOf(kind: 'events' | 'signals'): Leaf<Parameter, Owner> {
  return leaf(
    { of: 'parameter', kind },
    Tag.sequence,
    (outer, owner) => {
      const scope = r.open(outer);
      r.expect(Tag.context, 'the name of a parameter', scope);
      const id = r.fixed(scope, 2);
      return readRest(scope, r.packages.itemByName(kind, owner.name)?.parameters?.byId(id) ?? untyped(id));
    },
    (tag, value, owner) => {
      const item =
        knownItem(kind, owner.name).parameters?.byName(value.name) ??
        untyped(
          idOfRawName(value.name) ?? w.fail(`${excerpt(owner.name)} has no known parameter ${excerpt(value.name)}`),
        );
      writeParameter(tag, value, item, 2);
    },
  );
}

export const statisticValues = leaf<Value[], Owner>(
  { of: 'values' },
  Tag.sequence,
  (scope, owner) => readValues(scope, r.packages.itemByName('statistics', owner.name)?.type),
  (tag, values, owner) => writeValues(tag, values, knownItem('statistics', owner.name)),
);

const REASON: Typed = { name: 'Reason', type: 'string' };

export const reason = leaf<Value[]>(
  { of: 'reason' },
  Tag.sequence,
  (scope) => readValues(scope, REASON.type),
  (tag, values) => writeValues(tag, values, REASON),
);
