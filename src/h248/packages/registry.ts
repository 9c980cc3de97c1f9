import { BASE_PACKAGES } from './base.js';
import { MC_PACKAGES } from './mc.js';
import { idOfRawName, NameTable, rawName, type Named } from './name-table.js';
import type { Enumeration, PackageSpec, ParameterSpecs, ValueType } from './spec.js';

/** Ids are unique only within one kind: 0022/0001 is a property, an event and a signal. */
export type ItemKind = 'properties' | 'events' | 'signals' | 'statistics';

export type ResolvedType = Exclude<ValueType, Enumeration> | NameTable<Named>;

/** A package item or one of its parameters. An item's id has the package's id in the high 16 bits. */
export interface Item extends Named {
  readonly type: ResolvedType | undefined;
  readonly parameters: NameTable<Item> | undefined;
}

const WILDCARD = 0xffff;

function resolve(type: ValueType): ResolvedType {
  return typeof type === 'string' ? type : new NameTable(Object.entries(type).map(([name, id]) => ({ name, id })));
}

function item(name: string, id: number, type?: ValueType, parameters?: ParameterSpecs): Item {
  const entries = Object.entries(parameters ?? {}).map(([key, spec]) => item(key, ...spec));
  return { name, id, type: type && resolve(type), parameters: parameters && new NameTable(entries) };
}

/** Translates between the text names and the binary ids of packages and their items. */
export class PackageRegistry {
  private readonly packages = new NameTable<PackageSpec>([{ name: '*', id: WILDCARD }]);
  private readonly properties = new NameTable<Item>();
  private readonly events = new NameTable<Item>();
  private readonly signals = new NameTable<Item>();
  private readonly statistics = new NameTable<Item>();

  constructor(specs: readonly PackageSpec[]) {
    for (const spec of specs) {
      this.packages.add(spec);
      this.addItems(spec, spec);
    }
  }

  packageName(id: number): string {
    return this.packages.byId(id)?.name ?? rawName(id);
  }

  packageId(name: string): number | undefined {
    return this.packages.byName(name)?.id ?? idOfRawName(name);
  }

  /** Returns the item only if some package declares it. */
  knownItem(kind: ItemKind, name: string): Item | undefined {
    return this.items(kind).byName(name);
  }

  knownItems(kind: ItemKind): Item[] {
    return this.items(kind)
      .all()
      .filter(({ id }) => !this.packages.byId(id >>> 16)?.isUnlisted);
  }

  knownPackages(): PackageSpec[] {
    return this.packages.all().filter(({ isUnlisted }) => !isUnlisted);
  }

  knownPackage(name: string): PackageSpec | undefined {
    return this.packages.byName(name);
  }

  /** An unknown item gets a name made of its numbers, and no type. */
  itemById(kind: ItemKind, id: number): Item {
    const known = this.items(kind).byId(id);
    if (known) return known;
    const own = id & 0xffff;
    return item(`${this.packageName(id >>> 16)}/${own === WILDCARD ? '*' : rawName(own)}`, id);
  }

  itemByName(kind: ItemKind, name: string): Item | undefined {
    const known = this.items(kind).byName(name);
    if (known) return known;
    const slash = name.indexOf('/');
    const packageId = slash < 0 ? undefined : this.packageId(name.slice(0, slash));
    const ownName = name.slice(slash + 1);
    const own = ownName === '*' ? WILDCARD : idOfRawName(ownName);
    return packageId === undefined || own === undefined ? undefined : item(name, packageId * 0x10000 + own);
  }

  private items(kind: ItemKind): NameTable<Item> {
    if (kind === 'properties') return this.properties;
    if (kind === 'events') return this.events;
    return kind === 'signals' ? this.signals : this.statistics;
  }

  private addItems(owner: PackageSpec, source: PackageSpec): void {
    const base = source.extends === undefined ? undefined : this.packages.byName(source.extends);
    if (base) this.addItems(owner, base);
    const first = owner.id * 0x10000;
    for (const kind of ['properties', 'statistics'] as const) {
      for (const [name, [id, type]] of Object.entries(source[kind] ?? {})) {
        this.items(kind).add(item(type === 'sdp' ? name : `${owner.name}/${name}`, first + id, type));
      }
    }
    for (const kind of ['events', 'signals'] as const) {
      for (const [name, [id, parameters]] of Object.entries(source[kind] ?? {})) {
        this.items(kind).add(item(`${owner.name}/${name}`, first + id, undefined, parameters));
      }
    }
  }
}

export const BUILT_IN_PACKAGES: readonly PackageSpec[] = [...BASE_PACKAGES, ...MC_PACKAGES];
export const MC_REGISTRY = new PackageRegistry(BUILT_IN_PACKAGES);
