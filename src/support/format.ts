const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });

export function formatCount(count: number): string {
  return WHOLE.format(count);
}

/** Keeps at least three significant digits. */
export function formatNumber(value: number): string {
  return value >= 1000 ? WHOLE.format(value) : THREE_DIGITS.format(value);
}

export function formatShare(share: number): string {
  return `${THREE_DIGITS.format(100 * share)}%`;
}

const TIME_UNITS = [
  ['h', 3600, 'min', 60],
  ['min', 60, 's', 1],
] as const;

/** Like 0.5 s, 90 s, 2 min 30 s or 72 h. */
export function formatDuration(milliseconds: number): string {
  const seconds = milliseconds / 1000;
  const units = TIME_UNITS.find(([, size]) => Math.round(seconds) >= Math.max(size, 120));
  if (!units) return `${formatNumber(seconds)} s`;
  const [name, size, smallName, smallSize] = units;
  const rounded = smallSize * Math.round(seconds / smallSize);
  const rest = (rounded % size) / smallSize;
  return `${formatCount(Math.floor(rounded / size))} ${name}${rest > 0 ? ` ${rest} ${smallName}` : ''}`;
}

export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatCount(count)} ${count === 1 ? singular : plural}`;
}

const PREFIXES = ['k', 'M', 'G', 'T'];

export function formatBytes(bytes: number): string {
  const power = PREFIXES.findLastIndex((_, index) => bytes >= 1000 ** (index + 1)) + 1;
  return power === 0 ? counted(bytes, 'byte') : `${formatNumber(bytes / 1000 ** power)} ${PREFIXES[power - 1]}B`;
}

/** Reads `500MB`, `1.5 GiB`, `64k` or a number of bytes. Returns NaN for anything else. */
export function parseBytes(text: string): number {
  const [, amount, prefix, binary] = /^(\d+(?:\.\d+)?) *(?:([kmgt])(i)?)?b?$/i.exec(text) ?? [];
  const power = PREFIXES.findIndex((name) => name.toLowerCase() === prefix?.toLowerCase()) + 1;
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** power);
}
