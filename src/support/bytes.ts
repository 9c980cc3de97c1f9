import { counted, formatNumber } from './format.js';

const PREFIXES = ['k', 'M', 'G', 'T'];

export function formatBytes(bytes: number): string {
  const power = PREFIXES.findLastIndex((_, index) => bytes >= 1000 ** (index + 1)) + 1;
  return power === 0 ? counted(bytes, 'byte') : `${formatNumber(bytes / 1000 ** power)} ${PREFIXES[power - 1]}B`;
}

/** `500MB`, `1.5 GiB`, `64k` or a number of bytes. NaN for anything else. */
export function parseBytes(text: string): number {
  const [, amount, prefix, binary] = /^(\d+(?:\.\d+)?) *(?:([kmgt])(i)?)?b?$/i.exec(text) ?? [];
  const power = PREFIXES.findIndex((name) => name.toLowerCase() === prefix?.toLowerCase()) + 1;
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** power);
}
