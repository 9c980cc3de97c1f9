// The list from which an MSC Server is provisioned. Its CSV form reads back as an inventory.
import { stringify } from 'csv-stringify/sync';
import { Naming } from '../../h248/text/naming.js';
import { pcmAt, pcmsOf } from '../../mc/trunks.js';
import { isOverSctp, TRAITS } from '../../net/transport.js';
import { fillMid } from '../../profile/provision/mid-pattern.js';
import { provisionOf, type Provisioning } from '../../profile/provision/provision.js';
import { printable } from '../../support/printable.js';

export const LIST_FORMATS = ['csv', 'json'] as const;
export type ListFormat = (typeof LIST_FORMATS)[number];

/** Null stands for what the system chooses, or what the transport does not have. */
export type ListedGateway = Record<string, string | number | null>;

export function* listGateways(
  provisioning: Provisioning,
  numbers: Iterable<number>,
  sourceIp?: string,
): Generator<ListedGateway> {
  const { transport, gateways } = provisioning;
  const naming = new Naming(gateways.terminations);
  for (const n of numbers) {
    const provision = provisionOf(provisioning, n);
    const { address = sourceIp, port, pointCode, routingContext = null, aspId = null, equipment } = provision;
    const { type, first, count } = equipment.trunks;
    yield {
      n,
      name: provision.name ?? null,
      mid: fillMid(provision.midPattern, { ...provision, address }),
      transport,
      address: address ?? null,
      ...(isOverSctp(transport) && { otherAddresses: provision.otherAddresses.join(' ') || null }),
      port: port ?? null,
      ...(TRAITS[transport].hasPointCodes && { pointCode, routingContext, aspId }),
      profile: equipment.profile,
      version: equipment.version,
      trunkType: type,
      firstTrunk: first,
      trunks: count,
      ...(equipment.trunks.list && { trunkList: pcmsOf(equipment.trunks).join(' ') }),
      firstCircuit: naming.write(`TDM_${first}/1`),
      lastCircuit: naming.write(`TDM_${pcmAt(equipment.trunks, count - 1)}/${type === 'E1' ? 31 : 24}`),
    };
  }
}

/** The text of the list, a gateway at a time. */
export function* formatGateways(gateways: Iterable<ListedGateway>, format: ListFormat): Generator<string> {
  let header = true;
  for (const gateway of gateways) {
    yield format === 'csv'
      ? stringify([gateway], { header, escape_formulas: true, cast: { string: printable } })
      : `${header ? '[' : ','}\n  ${JSON.stringify(gateway)}`;
    header = false;
  }
  if (format === 'json') yield header ? '[]\n' : '\n]\n';
}
