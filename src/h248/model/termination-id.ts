/** A termination id as BER carries it: 1 to 8 octets in hex, and its wildcard octets (H.248.1 A.1). */
export interface BinaryTerminationId {
  id: string;
  wildcards: number[];
}

/**
 * A termination's text name. An id from BER keeps its octets too when the name alone would not give them back:
 * ROOT in 8 octets, another spelling of a wildcard, or an id outside the Mc scheme. Likewise a name in a vendor's
 * own scheme can keep its `spelling`. Where a profile lists several patterns, a wildcard's `forms` has a bit for each
 * pattern that it covers.
 */
export type TerminationId = string | (BinaryTerminationId & { name: string; spelling?: string; forms?: number });

export const ROOT = 'ROOT';
/** ROOT as base H.248 encodes it in BER. The 3GPP profile uses 4 octets. */
export const LONG_ROOT: TerminationId = { name: ROOT, id: 'ffffffffffffffff', wildcards: [] };

export function terminationName(id: TerminationId): string {
  return typeof id === 'string' ? id : id.name;
}

export function isRoot(id: TerminationId): boolean {
  const name = terminationName(id);
  return name === ROOT || (name.length === ROOT.length && name.toUpperCase() === ROOT);
}
