/** A number from 0 up to, but not including, 1. */
export type Random = () => number;

/** Scrambles 32 bits so that inputs which differ in one bit give unrelated outputs. */
export function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** A repeatable stream of numbers. Each list of `keys` gives an independent one. */
export function seededRandom(...keys: number[]): Random {
  const salt = keys.reduce((hash, key) => scramble(hash + 0x9e3779b9) ^ key, 0);
  let counter = scramble(salt) | 0;
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    return scramble(scramble(counter) ^ salt) / 2 ** 32;
  };
}

export type Weights<Name extends string> = Readonly<Partial<Record<Name, number>>>;

/** Turns a number from 0 up to 1 into a name, each with a chance in proportion to its weight. */
export function weightedChoice<Name extends string>(weights: Weights<Name>): (draw: number) => Name {
  const entries = (Object.entries(weights) as [Name, number][]).filter(([, weight]) => weight > 0);
  const total = entries.reduce((sum, [, weight]) => sum + weight, 0);
  return (draw) => {
    let rest = draw * total;
    return (entries.find(([, weight]) => (rest -= weight) < 0) ?? entries.at(-1)!)[0];
  };
}

export function pick<Item>(items: readonly Item[], random: Random): Item {
  return items[Math.floor(random() * items.length)]!;
}
