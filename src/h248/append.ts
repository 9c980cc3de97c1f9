/**
 * Appends to a list and returns it, or a new list. Most lists in a message have one or two elements, and `push` would
 * reserve room for sixteen more.
 */
export function append<Element>(list: Element[], element: Element): Element[] {
  if (list.length === 0) return [element];
  if (list.length === 1) return [list[0]!, element];
  list.push(element);
  return list;
}

/** Concatenates two lists, and copies neither if the other is empty. */
export function joined<Item>(first: Item[], second: Item[] | undefined): Item[] {
  return !second?.length ? first : first.length === 0 ? second : first.concat(second);
}
