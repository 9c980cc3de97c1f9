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
