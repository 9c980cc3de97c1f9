// Leaves for what the model names and BER numbers: addresses, packages and their items.
import { INPUT } from '../buffers.js';
import { excerpt } from '../errors.js';
import { formatIp4, formatIp6, parseMidIp4, parseIp6 } from '../ip-address.js';
import { idOfRawName, rawName } from '../packages/name-table.js';
import type { Item, ItemKind } from '../packages/registry.js';
import type { Leaf } from './notation.js';
import { characters, leaf } from './primitives.js';
import { writer as w } from './writer.js';
import { Tag } from './tag.js';
import { reader as r } from './reader.js';

export const ip4Address = leaf<string>(
  { of: 'ip4' },
  Tag.octetString,
  (scope) => formatIp4(r.fixed(scope, 4)),
  (tag, text) => {
    const address = parseMidIp4(text);
    w.fixed(tag, address < 0 ? w.failText(text, 'is not an IPv4 address') : address, 4);
  },
);

export const ip6Address = leaf<string>(
  { of: 'ip6' },
  Tag.octetString,
  (scope) => {
    r.content(scope, 16, 16);
    return formatIp6(INPUT, r.from);
  },
  (tag, text) => {
    const end = w.at;
    w.octets(parseIp6(text) ?? w.failText(text, 'is not an IPv6 address'));
    w.wrap(tag, end);
  },
);

export const packageName = leaf<string>(
  { of: 'packageName' },
  Tag.octetString,
  (scope) => r.packages.packageName(r.fixed(scope, 2)),
  (tag, name) => w.fixed(tag, w.packages.packageId(name) ?? w.fail(`package ${excerpt(name)} has no known id`), 2),
);

export const digitMapName = leaf<string>(
  { of: 'digitMapName' },
  Tag.octetString,
  (scope) => rawName(r.fixed(scope, 2)),
  (tag, name) =>
    w.fixed(tag, idOfRawName(name) ?? w.fail(`digit map ${excerpt(name)} is not named by number, like x0001`), 2),
);

export function knownItem(kind: ItemKind, name: string): Item {
  return w.packages.itemByName(kind, name) ?? w.failText(name, `is not among the known ${kind}, so it has no id`);
}

export function itemName(kind: ItemKind): Leaf<string> {
  return leaf(
    { of: 'itemName', kind },
    Tag.octetString,
    (scope) => r.packages.itemById(kind, r.fixed(scope, 4)).name,
    (tag, name) => w.fixed(tag, knownItem(kind, name).id, 4),
  );
}

const profileName = characters(1, 67);

/** `name/version`. RFC 3015 had a 2-octet name with the version beside it. */
export const profile = leaf<string>(
  { of: 'profile' },
  Tag.sequence,
  (outer) => {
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
  (tag, name, owner) => {
    const end = w.at;
    profileName.write(Tag.context, name, owner);
    w.wrap(tag | Tag.constructed, end);
  },
);
