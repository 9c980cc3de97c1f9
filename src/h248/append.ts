/**
 * Adds to a list, and gives the list to keep. Most lists in a message have one element, and the first `push` onto an
 * empty array reserves room for seventeen.
 */
export function append<Element>(list: Element[], element: Element): Element[] {
  if (list.length === 0) return [element];
  list.push(element);
  return list;
}
