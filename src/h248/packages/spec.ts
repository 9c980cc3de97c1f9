/** How a value is wrapped in BER. An object is an enumeration: its text names and their numbers. */
export type ValueType = 'boolean' | 'integer' | 'octets' | 'string' | 'sdp' | 'signalName' | Enumeration;
export type Enumeration = Readonly<Record<string, number>>;

export type TypedSpec = readonly [id: number, type: ValueType];
export type ParameterSpecs = Readonly<Record<string, TypedSpec>>;
export type ParameterisedSpec = readonly [id: number, parameters?: ParameterSpecs];

export interface PackageSpec {
  name: string;
  id: number;
  /** The fuzzer makes no cases for this package, because they would renumber the cases of a release. */
  isUnlisted?: true;
  /** Names an earlier package whose items this one inherits. */
  extends?: string;
  properties?: Readonly<Record<string, TypedSpec>>;
  events?: Readonly<Record<string, ParameterisedSpec>>;
  signals?: Readonly<Record<string, ParameterisedSpec>>;
  statistics?: Readonly<Record<string, TypedSpec>>;
}

/** Numbers the names from `first` on. */
export function numbered(first: number, names: string): Enumeration {
  return Object.fromEntries(names.split(' ').map((name, index) => [name, first + index]));
}

/** One event or signal for each name of an enumeration, all with the same parameters. */
export function itemsOf(ids: Enumeration, parameters: ParameterSpecs = {}): Record<string, ParameterisedSpec> {
  return Object.fromEntries(Object.entries(ids).map(([name, id]) => [name, [id, parameters]]));
}
