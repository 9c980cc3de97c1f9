// A reader of BER that puts up with anything, for finding one's way in mutated messages.

export interface Item {
  /** The tag's number, without its class. */
  readonly tag: number;
  readonly tagClass: number;
  readonly isConstructed: boolean;
  readonly lengthAt: number;
  /** As it is stated. Undefined for the indefinite form. */
  readonly length: number | undefined;
  readonly start: number;
  /** Never past the limit. In the indefinite form that is the limit itself. */
  readonly end: number;
}

/** The item whose tag is at this offset, unless its header is cut short. */
export function itemAt(bytes: Uint8Array, offset: number, limit: number = bytes.length): Item | undefined {
  let at = offset;
  if (at + 2 > limit) return undefined;
  const first = bytes[at++]!;
  let tag = first & 0x1f;
  if (tag === 0x1f) {
    tag = 0;
    do tag = 128 * tag + (bytes[at]! & 0x7f);
    while (bytes[at++]! & 0x80 && at < limit);
  }
  const lengthAt = at;
  let length: number | undefined = bytes[at++] ?? 0;
  if (length === 0x80) length = undefined;
  else if (length > 0x80) {
    const end = at + (length & 0x7f);
    for (length = 0; at < end; at++) length = 256 * length + (bytes[at] ?? 0);
  }
  if (at > limit) return undefined;
  const end = length === undefined ? limit : Math.min(limit, at + length);
  return { tag, tagClass: first >> 6, isConstructed: (first & 0x20) !== 0, lengthAt, length, start: at, end };
}

/** Where the item after this one starts. In the indefinite form that takes a walk to its end-of-contents octets. */
function endOf(bytes: Uint8Array, item: Item): number {
  if (item.length !== undefined) return item.end;
  let at = item.start;
  for (let open = 1, inner; open > 0;) {
    if (!(inner = itemAt(bytes, at, item.end))) return item.end;
    if (inner.length === undefined) open++;
    else if (bytes[at] === 0 && inner.length === 0) open--;
    at = inner.length === undefined ? inner.start : inner.end;
  }
  return at;
}

export function childrenOf(bytes: Uint8Array, { isConstructed, length, start, end }: Item): Item[] {
  const children: Item[] = [];
  for (let at = start, child; isConstructed && (child = itemAt(bytes, at, end)); at = endOf(bytes, child)) {
    if (length === undefined && bytes[at] === 0 && child.length === 0) break;
    children.push(child);
  }
  return children;
}

/** The shortest form that has at least `minSize` octets. */
function lengthOctets(length: number, minSize: number): Uint8Array {
  if (minSize === 1 && length < 0x80) return Uint8Array.of(length);
  const octets: number[] = [];
  for (let rest = length; rest > 0 || octets.length < minSize - 1; rest = Math.floor(rest / 256))
    octets.unshift(rest % 256);
  return Uint8Array.of(0x80 + octets.length, ...octets);
}

/** Replaces whole items. The lengths around them change by as much, so one that was wrong stays as wrong as it was. */
export function spliceItems(bytes: Uint8Array, from: number, to: number, replacement: Uint8Array): Uint8Array {
  const around: Item[] = [];
  for (let at = 0, limit = bytes.length; at < from;) {
    const item = itemAt(bytes, at, limit);
    if (!item || item.start > from) break;
    const isAround = item.end > from;
    if (isAround) around.push(item);
    [at, limit] = isAround ? [item.start, item.end] : [item.end, limit];
  }
  const parts = [replacement, bytes.subarray(to)];
  let growth = replacement.length - (to - from);
  let end = from;
  for (const { lengthAt, length, start } of around.reverse()) {
    if (length === undefined || length + growth < 0 || length > Number.MAX_SAFE_INTEGER) continue;
    const isPadded = lengthOctets(length, 1).length < start - lengthAt;
    const octets = lengthOctets(length + growth, isPadded ? start - lengthAt : 1);
    parts.unshift(octets, bytes.subarray(start, end));
    growth += octets.length - (start - lengthAt);
    end = lengthAt;
  }
  return Buffer.concat([bytes.subarray(0, end), ...parts]);
}
