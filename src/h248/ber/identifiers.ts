// Leaves for what the model names and BER numbers: addresses, terminations, packages and their items.
import { INPUT } from '../buffers.js';
import { excerpt } from '../errors.js';
import { hex32 } from '../hex.js';
import { formatIp4, formatIp6, parseIp4, parseIp6 } from '../ip-address.js';
import { ROOT, type BinaryTerminationId, type TerminationId } from '../model/termination-id.js';
import { NameCache } from '../name-cache.js';
import { idOfRawName, rawName } from '../packages/name-table.js';
import type { Item, ItemKind } from '../packages/registry.js';
import { binaryOfName, mcName, nameOfBinary, ROOT_ID } from '../termination-names.js';
import type { Leaf } from './notation.js';
import { characters, leaf } from './primitives.js';
import type { BerReader, Scope } from './reader.js';
import type { BerWriter } from './writer.js';
import { Tag } from './tag.js';

export const ip4Address = leaf<string>(
  { of: 'ip4' },
  Tag.octetString,
  (r, scope) => formatIp4(r.fixed(scope, 4)),
  (w, tag, text) => {
    const address = parseIp4(text);
    w.fixed(tag, address < 0 ? w.fail(`${excerpt(text)} is not an IPv4 address`) : address, 4);
  },
);

export const ip6Address = leaf<string>(
  { of: 'ip6' },
  Tag.octetString,
  (r, scope) => {
    r.content(scope, 16, 16);
    return formatIp6(INPUT, r.from);
  },
  (w, tag, text) => {
    const end = w.at;
    w.octets(parseIp6(text) ?? w.fail(`${excerpt(text)} is not an IPv6 address`));
    w.wrap(tag, end);
  },
);

export const packageName = leaf<string>(
  { of: 'packageName' },
  Tag.octetString,
  (r, scope) => r.packages.packageName(r.fixed(scope, 2)),
  (w, tag, name) => w.fixed(tag, w.packages.packageId(name) ?? w.fail(`package ${excerpt(name)} has no known id`), 2),
);

export const digitMapName = leaf<string>(
  { of: 'digitMapName' },
  Tag.octetString,
  (r, scope) => rawName(r.fixed(scope, 2)),
  (w, tag, name) =>
    w.fixed(tag, idOfRawName(name) ?? w.fail(`digit map ${excerpt(name)} is not named by number, like x0001`), 2),
);

export function knownItem(w: BerWriter, kind: ItemKind, name: string): Item {
  return (
    w.packages.itemByName(kind, name) ?? w.fail(`${excerpt(name)} is not among the known ${kind}, so it has no id`)
  );
}

export function itemName(kind: ItemKind): Leaf<string> {
  return leaf(
    { of: 'itemName', kind },
    Tag.octetString,
    (r, scope) => r.packages.itemById(kind, r.fixed(scope, 4)).name,
    (w, tag, name) => w.fixed(tag, knownItem(w, kind, name).id, 4),
  );
}

const profileName = characters(1, 67);

/** `name/version`. RFC 3015 had a 2-octet name with the version beside it. */
export const profile = leaf<string>(
  { of: 'profile' },
  Tag.sequence,
  (r, outer) => {
    const scope = r.open(outer);
    r.expect(Tag.context, 'the name of a profile', scope);
    r.content(scope, 1, 67);
    let name = r.contentText();
    if (r.peek(scope) === Tag.context + 1) {
      name = `${name.length === 2 ? rawName(r.contentNumber()) : name.slice(0, 64)}/${r.unsigned(scope, 99)}`;
    }
    r.close(scope);
    return name;
  },
  (w, tag, name, owner) => {
    const end = w.at;
    profileName.write(w, Tag.context, name, owner);
    w.wrap(tag | Tag.constructed, end);
  },
);

function readWildcards(r: BerReader, outer: Scope): number[] {
  const wildcards: number[] = [];
  if (r.takeEmpty(Tag.context, outer) || r.peek(outer) !== Tag.context) return wildcards;
  const scope = r.open(outer);
  while (r.peek(scope) !== Tag.end) {
    r.expect(Tag.octetString, 'a wildcard octet', scope);
    wildcards.push(r.fixed(scope, 1));
  }
  r.close(scope);
  return wildcards;
}

/** For ids of 1 to 4 octets without wildcards. */
const plainIds = [1, 2, 3, 4].map(
  (size) =>
    new NameCache((number) => {
      const id = hex32(number).slice(-2 * size);
      return { id, name: nameOfBinary({ id, wildcards: [] }), isMc: size === 4 && mcName(number) !== undefined };
    }),
);

function identify(r: BerReader, wildcards: number[]): TerminationId {
  const size = r.to - r.from;
  if (wildcards.length === 0 && size <= 4) {
    const { id, name, isMc } = plainIds[size - 1]!.get(r.contentNumber());
    return isMc ? name : { name, id, wildcards };
  }
  const id = r.contentHex();
  const name = nameOfBinary({ id, wildcards });
  const usual = size === 4 && wildcards.length === 1 ? binaryOfName(name) : undefined;
  return usual?.id === id && usual.wildcards[0] === wildcards[0] ? name : { name, id, wildcards };
}

function binaryOf(w: BerWriter, id: TerminationId): BinaryTerminationId {
  if (typeof id !== 'string') return id;
  return (
    binaryOfName(id) ??
    w.fail(`termination ${excerpt(id)} is not ROOT, TDM_<pcm>/<timeslot> or Ephemeral_<n>, so it has no id`)
  );
}

export const terminationId = leaf<TerminationId>(
  { of: 'terminationId' },
  Tag.sequence,
  (r, outer) => {
    const scope = r.open(outer);
    const wildcards = readWildcards(r, scope);
    r.expect(Tag.context + 1, 'the id of a termination', scope);
    r.content(scope, 1, 8);
    const id = identify(r, wildcards);
    r.closeExtensible(scope, 2);
    return id;
  },
  (w, tag, termination) => {
    const end = w.at;
    if (termination === ROOT) {
      w.fixed(Tag.context + 1, ROOT_ID, 4);
      w.wrap(Tag.context | Tag.constructed, w.at);
    } else {
      const { id, wildcards } = binaryOf(w, termination);
      w.hex(id);
      if (end - w.at < 1 || end - w.at > 8) w.fail(`${excerpt(id)} is not a termination id of 1 to 8 octets`);
      w.wrap(Tag.context + 1, end);
      const listEnd = w.at;
      for (let index = wildcards.length; index-- > 0;) w.fixed(Tag.octetString, wildcards[index]!, 1);
      w.wrap(Tag.context | Tag.constructed, listEnd);
    }
    w.wrap(tag | Tag.constructed, end);
  },
);
