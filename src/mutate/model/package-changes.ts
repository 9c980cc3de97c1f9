// Level 3: every item of every known package, with unusual values of the type that the package gives it.
import type { Parameter, Value } from '../../h248/model/values.js';
import type { Item, ItemKind, ResolvedType } from '../../h248/packages/registry.js';
import { changeOf, type SiteChange, type Tier } from '../change.js';
import { memoised } from '../memoised.js';
import type { Dialect } from './leaf-changes.js';
import type { ValueEdit } from './path.js';
import { parameterOf, type Fields, type RecordShape } from './shape.js';
import { valuesOfType } from './typed-values.js';

const ORDINARY = { boolean: 'on', integer: '10', octets: '0206', string: 'a', sdp: '0', signalName: 'cg/rt' };

function ordinary({ name, type = 'octets' }: Item): Parameter {
  const value: Value = typeof type === 'string' ? ORDINARY[type] : (type.all()[0]?.name ?? '1');
  return parameterOf(name, [value]);
}

/** Replaces the item of a record that names one: a property, a statistic, an event or a signal. */
export function itemChanges(kind: ItemKind, { isText, packages }: Dialect): SiteChange<ValueEdit>[] {
  const changes: SiteChange<ValueEdit>[] = [];
  const add = (value: string, tier: Tier, name: string, key: 'values' | 'parameters', content: unknown): void => {
    const edit = (record: Fields, shape: RecordShape): Fields => {
      const copy = shape.copy(record);
      copy.name = name;
      copy[key] = content;
      return copy;
    };
    changes.push(changeOf('packages', 'item', value, tier, edit));
  };
  // Every name of an enumeration, and the most telling values of the other types.
  const valuesOf = memoised(
    (type: ResolvedType) =>
      new Map(
        valuesOfType(type, isText)
          .slice(0, typeof type === 'string' ? 1 : 2)
          .flat(),
      ),
  );
  const unusual = (item: Item): Map<string, Value> => valuesOf(item.type ?? 'octets');

  for (const item of packages.knownItems(kind)) {
    const { name } = item;
    if (item.type === 'sdp') continue;
    if (!item.parameters && item.type) {
      add(name, 1, name, 'values', ordinary(item).values);
      for (const [label, value] of unusual(item)) add(`${name}=${label}`, 2, name, 'values', [value]);
      continue;
    }
    const all = item.parameters?.all() ?? [];
    const parameters = all.map(ordinary);
    add(name, 1, name, 'parameters', parameters);
    if (all.length > 0) add(`${name}{}`, 1, name, 'parameters', []);
    all.forEach((parameter, index) => {
      for (const [label, value] of unusual(parameter)) {
        // Events are what a gateway reports of its own accord, so theirs come sooner.
        const changed = parameters.with(index, parameterOf(parameter.name, [value]));
        add(`${name}{${parameter.name}=${label}}`, kind === 'events' ? 1 : 2, name, 'parameters', changed);
      }
    });
  }
  return changes;
}
