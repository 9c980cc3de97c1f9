// Derives the figures on connections from a run's notices and reactions.
import { CONNECTION_SET_UP, type LinkNotice } from '../../net/links/link-end.js';
import { TRAITS, type Transport } from '../../net/transport.js';
import type { Percentiles } from './histogram.js';
import type { RunTotals } from './run-totals.js';

/** docs/links.md describes each field. */
export interface LinkFigures {
  transport: Transport;
  up: number;
  refused: number;
  lost: number;
  backPressure: number;
  overflow: number;
  noLink: number;
  faults: number;
  setUpMs: Percentiles | null;
}

/** Gives null for a transport without connections. */
export function linksOf({ plan: { transport }, notices, reactions }: RunTotals): LinkFigures | null {
  const count = (kind: LinkNotice): number => notices.get(kind)?.count ?? 0;
  if (!TRAITS[transport].hasConnections) return null;
  return {
    transport,
    up: count('linkUp'),
    refused: count('linkRefused'),
    lost: count('linkLost'),
    backPressure: count('backPressure'),
    overflow: count('linkOverflow'),
    noLink: count('noLink'),
    faults: count('linkFault'),
    setUpMs: reactions.get(CONNECTION_SET_UP)?.percentiles() ?? null,
  };
}

/** Leaves out what only `links` shows. */
export function withoutLinkFigures<Each>(all: Map<string, Each>): Map<string, Each> {
  return new Map([...all].filter(([name]) => name !== CONNECTION_SET_UP && name !== 'linkUp'));
}
