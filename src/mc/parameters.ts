import { codeAt } from '../h248/digits.js';
import type { ReplyDescriptor } from '../h248/model/commands.js';
import { streamsOf } from '../h248/model/media.js';
import { valueText, type Parameter, type Value } from '../h248/model/values.js';

export function parameter(name: string, ...values: Value[]): Parameter {
  return { name, values };
}

/** Letter case does not count in H.248 names, and some stacks change it. */
export function sameName(a: string, b: string): boolean {
  if (a === b) return true;
  const last = a.length - 1;
  // Names of equal length usually differ in their last letter, which is quick to compare.
  if (last !== b.length - 1 || (codeAt(a, last) | 0x20) !== (codeAt(b, last) | 0x20)) return false;
  return a.toLowerCase() === b.toLowerCase();
}

export function named<Item extends { name: string }>(items: readonly Item[], name: string): Item | undefined {
  for (const item of items) if (sameName(item.name, name)) return item;
  return undefined;
}

/** Returns `base` with each of `changes` in place of its namesake, or added. */
export function overlaid<Item extends { name: string }>(base: Item[], changes: Item[] | undefined): Item[] {
  if (!changes?.length) return base;
  return base.length === 0 ? changes : [...base.filter(({ name }) => !named(changes, name)), ...changes];
}

/** The first property with such a name in the LocalControl or Local of any stream. */
export function localProperty(
  descriptors: readonly ReplyDescriptor[],
  isWanted: (name: string) => boolean,
): Parameter | undefined {
  for (const descriptor of descriptors) {
    if (descriptor.kind !== 'media') continue;
    for (const { localControl, local } of streamsOf(descriptor)) {
      if (localControl) for (const property of localControl.properties) if (isWanted(property.name)) return property;
      if (local) for (const group of local) for (const property of group) if (isWanted(property.name)) return property;
    }
  }
  return undefined;
}

/** The first value of the named parameter, in lower case. */
export function textOf(parameters: readonly Parameter[], name: string): string | undefined {
  const value = named(parameters, name)?.values[0];
  return value === undefined ? undefined : valueText(value).toLowerCase();
}

/** The first value of the named parameter as hex digits, however it was written. */
export function octetsOf(parameters: readonly Parameter[], name: string): string | undefined {
  return textOf(parameters, name)?.replace(/^0x/, '');
}
