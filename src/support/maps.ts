/** A Map or a WeakMap. */
interface Table<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/** Returns the value for a key, and creates it first if there is none. */
export function entryOf<Key, Value>(map: Table<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/**
 * Returns a fresh copy of a nearly empty Map, or else the Map itself. Call it after a deletion. A Map that is filled
 * and emptied all day leaves old hash tables behind, which keep their values alive until a full collection.
 */
export function compactedMap<Key, Value>(map: Map<Key, Value>): Map<Key, Value> {
  if (map.size > 1) return map;
  const fresh = new Map<Key, Value>();
  if (map.size > 0) map.forEach((value, key) => fresh.set(key, value));
  return fresh;
}

/** Adds up the counts of each name. */
export function sumOf(all: readonly (Record<string, number> | undefined)[]): Record<string, number> {
  const sum = new Map<string, number>();
  for (const [name, count] of all.flatMap((counts) => Object.entries(counts ?? {})))
    sum.set(name, (sum.get(name) ?? 0) + count);
  return Object.fromEntries(sum);
}
