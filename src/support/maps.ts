/** A Map or a WeakMap. */
interface Table<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/** The map's value for this key, which is made first if there is none. */
export function entryOf<Key, Value>(map: Table<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/**
 * The Map to keep after a deletion: a new one, if it is nearly empty. A Map that is filled and emptied all day leaves a
 * trail of old tables, and once V8 counts the Map as old, all that they ever held stays until a full collection.
 */
export function compactedMap<Key, Value>(map: Map<Key, Value>): Map<Key, Value> {
  if (map.size > 1) return map;
  const fresh = new Map<Key, Value>();
  if (map.size > 0) map.forEach((value, key) => fresh.set(key, value));
  return fresh;
}
