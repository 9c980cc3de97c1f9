import { valueText, type Parameter, type Value } from '../h248/model/values.js';

export function parameter(name: string, ...values: Value[]): Parameter {
  return { name, values };
}

/** Letter case does not count in H.248 names, and some stacks change it. */
export function sameName(a: string, b: string): boolean {
  return a === b || (a.length === b.length && a.toLowerCase() === b.toLowerCase());
}

export function named<Item extends { name: string }>(items: readonly Item[], name: string): Item | undefined {
  return items.find((item) => sameName(item.name, name));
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
