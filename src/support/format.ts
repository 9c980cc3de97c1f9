const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });

export function formatCount(count: number): string {
  return WHOLE.format(count);
}

/** At least three significant digits. */
export function formatNumber(value: number): string {
  return value >= 1000 ? WHOLE.format(value) : THREE_DIGITS.format(value);
}

export function formatShare(share: number): string {
  return `${THREE_DIGITS.format(100 * share)}%`;
}

export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatCount(count)} ${count === 1 ? singular : plural}`;
}
