import type { Verdict } from '../../results/verdict.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Style = keyof typeof STYLES;
export type Paint = (style: Style | undefined, text: string) => string;

export const VERDICT_STYLES: Readonly<Record<Verdict, Style>> = { pass: 'green', fail: 'red', inconclusive: 'yellow' };

const UNPAINTED: Paint = (_, text) => text;

/** Colours only for a terminal that has them, and never under NO_COLOR. */
export function paintFor(stream: NodeJS.WriteStream): Paint {
  if (!stream.isTTY || process.env.NO_COLOR || !stream.hasColors()) return UNPAINTED;
  return (style, text) => (style ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text);
}
