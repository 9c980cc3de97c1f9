// What a run says of its connections. The records keep that among the notices and the reactions.
import { CONNECTION_SET_UP, type LinkNotice } from '../net/link-meter.js';
import type { Transport } from '../net/transport.js';
import { counted } from '../support/format.js';
import type { Percentiles } from './histogram.js';
import type { RunTotals } from './run-totals.js';
import type { Measured } from './summary.js';
import type { Judgement } from './verdict.js';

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

/** Null on UDP. */
export function linksOf({ plan: { transport }, notices, reactions }: RunTotals): LinkFigures | null {
  const count = (kind: LinkNotice): number => notices.get(kind)?.count ?? 0;
  if (transport === 'udp') return null;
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

function troublesOf({ links, notices, role }: Measured): string[] {
  const { linkRefused, linkLost, linkOverflow, linkFault } = notices;
  if (!links) return [];
  const isNeverUp = links.up === 0 && role === 'mgw';
  const protocol = links.transport === 'tcp' ? 'TCP' : 'SCTP';
  return [
    linkRefused &&
      `${isNeverUp ? 'No link came up: ' : ''}${counted(linkRefused.count, 'try', 'tries')} to connect failed; first: ${linkRefused.example}.`,
    isNeverUp &&
      !linkRefused?.example.includes('M3UA') &&
      `Check that something listens on that address and ${protocol} port, that it takes connections from these gateways' ` +
        `addresses and ports, and that every firewall on the way passes ${protocol}.`,
    linkLost && `A link was lost ${counted(linkLost.count, 'time')}; first: ${linkLost.example}.`,
    linkOverflow &&
      `The peer did not read fast enough, and ${counted(linkOverflow.count, 'message')} found no room in link.sendBuffer.`,
    linkFault &&
      `There ${linkFault.count === 1 ? 'was' : 'were'} ${counted(linkFault.count, 'fault')} below H.248; first: ${linkFault.example}.`,
  ].filter((reason) => typeof reason === 'string');
}

/** Trouble with links fails no run by itself, but it is the likely cause if the run has not passed. */
export function withLinkTroubles({ verdict, reasons }: Judgement, measured: Measured): Judgement {
  return { verdict, reasons: verdict === 'pass' ? reasons : reasons.toSpliced(1, 0, ...troublesOf(measured)) };
}
