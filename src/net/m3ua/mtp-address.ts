// An MTP address MID is the point code shifted left by 2, plus the network indicator (H.248.1 annex A).
import type { Mid } from '../../h248/model/mid.js';

export const MAX_POINT_CODE = 2 ** 24 - 1;

export function mtpMid(pointCode: number, networkIndicator: number): Mid & { kind: 'mtp' } {
  return { kind: 'mtp', address: (pointCode * 4 + networkIndicator).toString(16).toUpperCase().padStart(8, '0') };
}

export function pointCodeOf({ address }: Mid & { kind: 'mtp' }): number {
  return Number.parseInt(address, 16) >>> 2;
}
