// The leaves that have names in the model and numbers in BER: addresses, packages and their items.
import { INPUT } from '../buffers.js';
import { excerpt } from '../errors.js';
import { formatIp4, formatIp6, parseMidIp4, parseIp6 } from '../ip-address.js';
import { idOfRawName, rawName } from '../packages/name-table.js';
import type { Item, ItemKind } from '../packages/registry.js';
import type { Leaf } from './notation.js';
import { characters, leaf, numeric } from './primitives.js';
import { writer as w } from './writer.js';
import { Tag } from './tag.js';
import { reader as r } from './reader.js';

export const ip4Address = numeric<string>({ of: 'ip4' }, Tag.octetString, {
  shape: { size: 4 },
  toValue: formatIp4,
  toNumber(text) {
    const address = parseMidIp4(text);
    return address < 0 ? w.failText(text, 'is not an IPv4 address') : address;
  },
});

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

export const packageName = numeric<string>({ of: 'packageName' }, Tag.octetString, {
  shape: { size: 2 },
  toValue: (id) => r.packages.packageName(id),
  toNumber: (name) => w.packages.packageId(name) ?? w.fail(`package ${excerpt(name)} has no known id`),
});

export const digitMapName = numeric<string>({ of: 'digitMapName' }, Tag.octetString, {
  shape: { size: 2 },
  toValue: rawName,
  toNumber: (name) => idOfRawName(name) ?? w.fail(`digit map ${excerpt(name)} is not named by number, like x0001`),
});

export function knownItem(kind: ItemKind, name: string): Item {
  return w.packages.itemByName(kind, name) ?? w.failText(name, `is not among the known ${kind}, so it has no id`);
}

export function itemName(kind: ItemKind): Leaf<string> {
  return numeric<string>({ of: 'itemName', kind }, Tag.octetString, {
    shape: { size: 4 },
    toValue: (id) => r.packages.itemById(kind, id).name,
    toNumber: (name) => knownItem(kind, name).id,
  });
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
