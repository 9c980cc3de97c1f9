import { distance } from 'fastest-levenshtein';

/** Returns the name that was probably meant, if one is near enough. It ignores letter case and separators. */
export function nearest(typed: string, names: readonly string[]): string | undefined {
  const plain = (name: string): string => name.slice(0, 100).toLowerCase().replace(/[-_ ]/g, '');
  const word = plain(typed);
  const scored = names.map((name) => ({ name, steps: distance(word, plain(name)) })).sort((a, b) => a.steps - b.steps);
  const limit = word.length < 4 ? 1 : Math.max(2, word.length / 3);
  return scored.find(({ name, steps }) => steps <= limit || (word.length > 3 && plain(name).startsWith(word)))?.name;
}

/** `; did you mean X?`, or nothing. */
export function didYouMean(typed: string, names: readonly string[]): string {
  const name = nearest(typed, names);
  return name === undefined ? '' : `; did you mean ${name}?`;
}
