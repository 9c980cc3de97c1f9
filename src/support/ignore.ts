/** Stands in for a callback that nobody needs. */
export function ignore(): void {}
