// The list from which an MSC Server is provisioned. Its CSV form reads back as an inventory.
import { stringify } from 'csv-stringify/sync';
import { Naming } from '../../h248/text/naming.js';
import { pcmAt, pcmsOf } from '../../mc/trunks.js';
import { isOverSctp, TRAITS } from '../../net/transport.js';
import { CircuitLayout } from '../../profile/provision/circuits.js';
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

/** Lists each group of these gateways, as the trunk peer numbers it. */
export function* listCircuits(
  provisioning: Provisioning,
  numbers: Iterable<number>,
  sourceIp?: string,
): Generator<ListedGateway> {
  const naming = new Naming(provisioning.gateways.terminations);
  const layout = new CircuitLayout(provisioning, provisioning.isup!);
  for (const { n, mid } of listGateways(provisioning, numbers, sourceIp))
    for (const { pcm, pointCode, firstCic, timeslots } of layout.groupsOf(Number(n) - 1)) {
      const last = 31 - Math.clz32(timeslots);
      const [firstCircuit, lastCircuit] = [naming.write(`TDM_${pcm}/1`), naming.write(`TDM_${pcm}/${last}`)];
      yield { n: n!, mid: mid!, firstCircuit, lastCircuit, pointCode, firstCic, lastCic: firstCic + last - 1 };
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
