import { TRAITS } from '../net/transport.js';
import { counted } from '../support/format.js';
import type { Measured } from './measured.js';
import type { Judgement } from './verdict.js';

function troublesOf({ links, notices, role }: Measured): string[] {
  const { linkRefused, linkLost, linkOverflow, linkFault } = notices;
  if (!links) return [];
  const isNeverUp = links.up === 0 && role === 'mgw';
  const protocol = TRAITS[links.transport].protocol.toUpperCase();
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
