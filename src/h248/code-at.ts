// eslint-disable-next-line @typescript-eslint/unbound-method -- it is only ever used with `call`
const { charCodeAt } = String.prototype;

/**
 * `text.charCodeAt(index)` for loops. V8 has many inner forms of string, and a loop that has seen five of them looks
 * up the method, and `length`, for every character: six times the cost. Read the length before the loop.
 */
export function codeAt(text: string, index: number): number {
  return charCodeAt.call(text, index);
}
