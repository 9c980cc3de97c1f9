// The leaf for a termination id. The model uses the name alone whenever that converts back to the same octets.
import { append } from '../append.js';
import { INPUT, INPUT_VIEW } from '../buffers.js';
import { hex32, hexIn } from '../digits.js';
import { excerpt } from '../errors.js';
import type { BinaryTerminationId, TerminationId } from '../model/termination-id.js';
import { NameCache, memoized } from '../name-cache.js';
import { binaryOfName, MC_WILDCARDS, mcId, mcName, nameOfBinary } from '../termination-names.js';
import { leaf } from './primitives.js';
import { reader as r, type BerScope } from './reader.js';
import { Tag } from './tag.js';
import { writer as w } from './writer.js';

const WILDCARDS = Tag.context;
const ID = Tag.context + 1;
const MC_SIZE = 4;
const NO_WILDCARDS_THEN_ID = ((WILDCARDS | Tag.constructed) << 16) | ID;

function readWildcards(outer: BerScope): number[] | undefined {
  if (r.peek(outer) !== WILDCARDS) return undefined;
  const scope = r.open(outer);
  let wildcards: number[] = [];
  while (r.peek(scope) !== Tag.end) {
    r.expect(Tag.octetString, 'a wildcard octet', scope);
    wildcards = append(wildcards, r.fixed(scope, 1));
  }
  r.close(scope);
  return wildcards.length > 0 ? wildcards : undefined;
}

// In these two caches, the name is empty if it would not convert back to the same octets.
const plainNames = new NameCache((number) => mcName(number) ?? '');
const wildcardNames = new Map(
  MC_WILDCARDS.map((wildcard) => [
    wildcard,
    new NameCache((number) => {
      const id = hex32(number);
      const name = nameOfBinary({ id, wildcards: [wildcard] });
      const usual = binaryOfName(name);
      return usual?.id === id && usual.wildcards[0] === wildcard ? name : '';
    }),
  ]),
);

const shortIds = [1, 2, 3].map(
  (size) =>
    new NameCache((number) => {
      const id = hex32(number).slice(-2 * size);
      return { id, name: nameOfBinary({ id, wildcards: [] }) };
    }),
);

function identify(wildcards: number[] | undefined): TerminationId {
  const size = r.to - r.from;
  if (size === MC_SIZE) {
    const names = !wildcards ? plainNames : wildcards.length === 1 ? wildcardNames.get(wildcards[0]!) : undefined;
    const name = names?.get(r.contentBits());
    if (name) return name;
  } else if (size < MC_SIZE && !wildcards) {
    const { id, name } = shortIds[size - 1]!.get(r.contentNumber());
    return { name, id, wildcards: [] };
  }
  const binary = { id: r.contentHex(), wildcards: wildcards ?? [] };
  return { name: nameOfBinary(binary), id: binary.id, wildcards: binary.wildcards };
}

/** Reads the usual form of id: 1 to 4 octets, short lengths and no wildcard. */
function takeUsual(scope: BerScope): boolean {
  const { at } = r;
  const size = INPUT[at + 5]!;
  const end = at + 6 + size;
  const hasUsualHead = INPUT_VIEW.getInt32(at + 1) === (((size + 4) << 24) | NO_WILDCARDS_THEN_ID);
  if (!hasUsualHead || size < 1 || size > MC_SIZE || end > scope || !r.isConstructed()) return false;
  r.from = at + 6;
  r.at = r.to = end;
  return true;
}

function readAny(outer: BerScope): TerminationId {
  const scope = r.open(outer);
  const wildcards = readWildcards(scope);
  r.expect(ID, 'the id of a termination', scope);
  r.content(scope, 1, 8);
  const id = identify(wildcards);
  r.closeExtensible(scope, 2);
  return id;
}

const binaryOf = memoized(binaryOfName);

/** Writes the form that `takeUsual` reads. */
function writeUsual(tag: number, bits: number, size: number): void {
  w.fixed(ID, bits, size);
  w.quad(((tag | Tag.constructed) << 24) | ((size + 4) << 16) | ((WILDCARDS | Tag.constructed) << 8));
}

function writeBinary(tag: number, { id, wildcards }: BinaryTerminationId): void {
  const { length } = id;
  const bits = (length === 2 || length === 4 || length === 6) && wildcards.length === 0 ? hexIn(id, 0, length) : -1;
  if (bits >= 0) return writeUsual(tag, bits, length >> 1);
  const end = w.at;
  w.hex(id);
  if (end - w.at < 1 || end - w.at > 8) w.failText(id, 'is not a termination id of 1 to 8 octets');
  w.wrap(ID, end);
  const listEnd = w.at;
  for (let index = wildcards.length; index-- > 0;) w.fixed(Tag.octetString, wildcards[index]!, 1);
  w.wrap(WILDCARDS | Tag.constructed, listEnd);
  w.wrap(tag | Tag.constructed, end);
}

function writeNamed(tag: number, name: string): void {
  const id = mcId(name);
  if (id < 0) writeBinary(tag, binaryOf(name) ?? failName(name));
  else writeUsual(tag, id | 0, MC_SIZE);
}

function failName(name: string): never {
  return w.fail(`termination ${excerpt(name)} is not ROOT, TDM_<pcm>/<timeslot> or Ephemeral_<n>, so it has no id`);
}

export const terminationId = leaf<TerminationId>(
  { of: 'terminationId' },
  Tag.sequence,
  (scope) => (takeUsual(scope) ? identify(undefined) : readAny(scope)),
  (tag, id) => (typeof id === 'string' ? writeNamed(tag, id) : writeBinary(tag, id)),
);
