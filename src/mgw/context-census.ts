import type { Gateway } from './gateway.js';

/** The contexts on some gateways. The target set them up, and only it can release them. */
export interface ContextCensus {
  open: number;
  /** Those that are older than `olderThanMs`. */
  old: number;
  olderThanMs: number;
  oldestMs: number;
}

export function contextCensus(gateways: readonly Gateway[], olderThanMs: number, now: number): ContextCensus {
  const census = { open: 0, old: 0, olderThanMs, oldestMs: 0 };
  for (const { connections } of gateways) {
    if (connections.contexts.size === 0) continue;
    for (const { terminations } of connections.contexts.values()) {
      // They are in the order in which they joined.
      const age = now - (terminations[0]?.since ?? now);
      census.open++;
      if (age > olderThanMs) census.old++;
      census.oldestMs = Math.max(census.oldestMs, age);
    }
  }
  return census;
}
