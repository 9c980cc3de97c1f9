/** Returns the quantile without interpolating: between two values it takes the lower. */
export function quantile(values: Iterable<number>, share: number): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.floor(share * (sorted.length - 1))]!;
}

export function median(values: Iterable<number>): number {
  return quantile(values, 0.5);
}

/** The slopes between all pairs of points. Their median (Theil-Sen) is a trend that a few spikes do not move. */
export function slopesOf(points: readonly (readonly [x: number, y: number])[]): number[] {
  return points.flatMap(([x, y], index) => points.slice(index + 1).map(([toX, toY]) => (toY - y) / (toX - x)));
}
