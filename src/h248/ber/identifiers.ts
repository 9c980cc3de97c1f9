// Leaves for what the model names and BER numbers: addresses, terminations, packages and their items.
import { excerpt } from '../errors.js';
import { formatIp4, formatIp6, parseIp4, parseIp6 } from '../ip-address.js';
import { ROOT, type BinaryTerminationId, type TerminationId } from '../model/termination-id.js';
import { idOfRawName, rawName } from '../packages/name-table.js';
import type { Item, ItemKind } from '../packages/registry.js';
import { binaryOfName, mcName, nameOfBinary, octetLevelsName, ROOT_ID } from '../termination-names.js';
import type { Leaf } from './notation.js';
import { characters, leaf, octets } from './primitives.js';
import { CONSTRUCTED, CONTEXT, END, OCTET_STRING, SEQUENCE, type BerReader, type Scope } from './reader.js';
import type { BerWriter } from './writer.js';

export const ip4Address = leaf<string>(
  OCTET_STRING,
  (r, scope) => formatIp4(r.fixed(scope, 4)),
  (w, tag, text) => {
    const address = parseIp4(text);
    w.fixed(tag, address < 0 ? w.fail(`${excerpt(text)} is not an IPv4 address`) : address, 4);
  },
);

export const ip6Address = leaf<string>(
  OCTET_STRING,
  (r, scope) => {
    r.content(scope, 16, 16);
    return formatIp6(r.source, r.from);
  },
  (w, tag, text) => {
    const end = w.at;
    w.octets(parseIp6(text) ?? w.fail(`${excerpt(text)} is not an IPv6 address`));
    w.wrap(tag, end);
  },
);

export const packageName = leaf<string>(
  OCTET_STRING,
  (r, scope) => r.packages.packageName(r.fixed(scope, 2)),
  (w, tag, name) => w.fixed(tag, w.packages.packageId(name) ?? w.fail(`package ${excerpt(name)} has no known id`), 2),
);

export const digitMapName = leaf<string>(
  OCTET_STRING,
  (r, scope) => rawName(r.fixed(scope, 2)),
  (w, tag, name) => w.fixed(tag, idOfRawName(name) ?? w.fail(`digit map ${excerpt(name)} is not named by number, like x0001`), 2),
);

export function knownItem(w: BerWriter, kind: ItemKind, name: string): Item {
  return w.packages.itemByName(kind, name) ?? w.fail(`${excerpt(name)} is not among the known ${kind}, so it has no id`);
}

export function itemName(kind: ItemKind): Leaf<string> {
  return leaf(
    OCTET_STRING,
    (r, scope) => r.packages.itemById(kind, r.fixed(scope, 4)).name,
    (w, tag, name) => w.fixed(tag, knownItem(w, kind, name).id, 4),
  );
}

const profileName = characters(1, 67);

/** `name/version`. RFC 3015 had a 2-octet name with the version beside it. */
export const profile = leaf<string>(
  SEQUENCE,
  (r, outer) => {
    const scope = r.open(outer);
    r.expect(CONTEXT, 'the name of a profile', scope);
    r.content(scope, 1, 67);
    let name = r.contentText();
    if (r.peek(scope) === CONTEXT + 1) {
      name = `${name.length === 2 ? rawName(r.contentNumber()) : name.slice(0, 64)}/${r.unsigned(scope, 99)}`;
    }
    r.close(scope);
    return name;
  },
  (w, tag, name, owner) => {
    const end = w.at;
    profileName.write(w, CONTEXT, name, owner);
    w.wrap(tag | CONSTRUCTED, end);
  },
);

function readWildcards(r: BerReader, outer: Scope): number[] {
  const wildcards: number[] = [];
  if (r.peek(outer) !== CONTEXT) return wildcards;
  const scope = r.open(outer);
  while (r.peek(scope) !== END) {
    r.expect(OCTET_STRING, 'a wildcard octet', scope);
    wildcards.push(r.fixed(scope, 1));
  }
  r.close(scope);
  return wildcards;
}

function identify(r: BerReader, wildcards: number[]): TerminationId {
  const size = r.to - r.from;
  if (wildcards.length === 0) {
    if (size < 4) return { name: octetLevelsName(r.source, r.from, r.to), id: r.contentHex(), wildcards };
    const name = size === 4 ? mcName(r.contentNumber()) : undefined;
    if (name !== undefined) return name;
  }
  const id = r.contentHex();
  const name = nameOfBinary({ id, wildcards });
  const usual = size === 4 && wildcards.length === 1 ? binaryOfName(name) : undefined;
  return usual?.id === id && usual.wildcards[0] === wildcards[0] ? name : { name, id, wildcards };
}

const idOctets = octets(1, 8);

function binaryOf(w: BerWriter, id: TerminationId): BinaryTerminationId {
  if (typeof id !== 'string') return id;
  return binaryOfName(id) ?? w.fail(`termination ${excerpt(id)} is not ROOT, TDM_<pcm>/<timeslot> or Ephemeral_<n>, so it has no id`);
}

export const terminationId = leaf<TerminationId>(
  SEQUENCE,
  (r, outer) => {
    const scope = r.open(outer);
    const wildcards = readWildcards(r, scope);
    r.expect(CONTEXT + 1, 'the id of a termination', scope);
    r.content(scope, 1, 8);
    const id = identify(r, wildcards);
    r.closeExtensible(scope, 2);
    return id;
  },
  (w, tag, termination, owner) => {
    const end = w.at;
    if (termination === ROOT) {
      w.fixed(CONTEXT + 1, ROOT_ID, 4);
      w.wrap(CONTEXT | CONSTRUCTED, w.at);
    } else {
      const { id, wildcards } = binaryOf(w, termination);
      idOctets.write(w, CONTEXT + 1, id, owner);
      const listEnd = w.at;
      for (let index = wildcards.length; index-- > 0; ) w.fixed(OCTET_STRING, wildcards[index]!, 1);
      w.wrap(CONTEXT | CONSTRUCTED, listEnd);
    }
    w.wrap(tag | CONSTRUCTED, end);
  },
);
