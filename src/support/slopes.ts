/** The lower of the middle two, if there are two. */
export function median(values: Iterable<number>): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[(sorted.length - 1) >> 1]!;
}

/** The slopes between all pairs of points. Their median (Theil-Sen) is a trend that a few spikes do not move. */
export function slopesOf(points: readonly (readonly [x: number, y: number])[]): number[] {
  return points.flatMap(([x, y], index) => points.slice(index + 1).map(([toX, toY]) => (toY - y) / (toX - x)));
}
