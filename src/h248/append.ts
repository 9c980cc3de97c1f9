/**
 * Adds to a list, and gives the list to keep. Most lists in a message have one element or two, and a `push` onto a
 * full array reserves room for sixteen more.
 */
export function append<Element>(list: Element[], element: Element): Element[] {
  if (list.length === 0) return [element];
  if (list.length === 1) return [list[0]!, element];
  list.push(element);
  return list;
}
