// Works out what an MSC Server must be provisioned with for each gateway: its MID, addresses, point code and trunks.
import { midKey, type Mid, type ServiceChangeAddress } from '../../h248/model/mid.js';
import type { Trunks } from '../../mc/trunks.js';
import type { Equipment } from '../../mgw/settings.js';
import { DEFAULT_MSC_SETTINGS, type MscSettings } from '../../msc/settings.js';
import { TRAITS } from '../../net/transport.js';
import type { Address } from '../../support/address.js';
import { UsageError } from '../../support/usage-error.js';
import { transportIn } from '../plan/link-plan.js';
import type { Plan } from '../plan/plan.js';
import type { MscProfile } from '../schema/msc.js';
import type { Profile } from '../schema/profile.js';
import type { InventoryRow } from './inventory.js';
import {
  DEFAULT_MID_PATTERN,
  expandMid,
  fillMid,
  hasPort,
  MTP_MID_PATTERN,
  NUMBERED_MID_PATTERN,
  type MidValues,
} from './mid-pattern.js';
import { addressIn, portIn, sizeOf } from './ranges.js';

export type Provisioning = Pick<Plan, 'gateways' | 'link' | 'transport' | 'isup'>;

/** Without `address` or `port`, the system chooses. The point code and what follows it matter only to M3UA. */
export interface Provision extends MidValues {
  name?: string;
  midPattern: string;
  otherAddresses: readonly string[];
  routingContext?: number;
  aspId?: number;
  equipment: Equipment;
}

export function provisioningOf(profile: Profile): Provisioning {
  return { gateways: profile.gateways, link: profile.link, isup: profile.isup, transport: transportIn(profile) };
}

/** A row that gives another first group has no use for the profile's list. */
function trunksOf(row: InventoryRow, trunks: Trunks): Trunks {
  const { trunkType: type = trunks.type, firstTrunk: first = trunks.first, trunks: count = trunks.count } = row;
  return { ...trunks, type, first, count, ...(first !== trunks.first && trunks.list && { list: undefined }) };
}

function equipmentOf(common: Equipment, row: InventoryRow | undefined): Equipment {
  if (!row) return common;
  const { version = common.version, profile = common.profile } = row;
  return { version, profile, trunks: trunksOf(row, common.trunks) };
}

/** Describes gateway `n`, counted from 1. The gateways take the addresses in turn, and each round takes the next port. */
export function provisionOf({ gateways, link, transport, isup }: Provisioning, n: number): Provision {
  const { addresses, otherAddresses, ports, mid } = gateways;
  const { firstPointCode, networkIndicator, routingContext, aspId } = link.m3ua;
  const index = n - 1;
  const row = gateways.inventory?.rows[index];
  const port = row?.port ?? (ports && portIn(ports, Math.floor(index / (addresses ? sizeOf(addresses) : 1))));
  // Circuits are provisioned by gateway, so with ISUP a MID must not depend on a port that the system chooses.
  const fixed = isup && port === undefined ? NUMBERED_MID_PATTERN : mid;
  const usual = TRAITS[transport].hasPointCodes ? MTP_MID_PATTERN : fixed;
  return {
    n,
    name: row?.name,
    midPattern: row?.mid ?? (mid === DEFAULT_MID_PATTERN ? usual : mid),
    address: row?.address ?? (addresses && addressIn(addresses, index)),
    otherAddresses:
      row?.otherAddresses ?? (otherAddresses ? [addressIn(otherAddresses, index)] : link.sctp.localAddresses),
    port,
    pointCode: row?.pointCode ?? firstPointCode + index,
    networkIndicator,
    routingContext: row?.routingContext ?? routingContext,
    aspId: row?.aspId ?? (aspId === undefined ? undefined : aspId + index),
    equipment: equipmentOf(gateways, row),
  };
}

/** Fills in `gateways.serviceChangeAddress`, which is a port or a MID with the fields of a MID pattern. */
export function serviceChangeAddressAt(pattern: string, provision: Provision, local: Address): ServiceChangeAddress {
  const port = fillMid(pattern, { ...provision, port: local.port });
  if (!/^\d+$/.test(port)) return midAt({ ...provision, midPattern: pattern }, local);
  if (Number(port) > 65_535) throw new UsageError(`expected a port up to 65535 or a MID, found '${port}'`);
  return { kind: 'port', port: Number(port) };
}

export function midAt(provision: Provision, { ip, port }: Address): Mid {
  return expandMid(provision.midPattern, { ...provision, address: ip, port });
}

/** Gives the `midKey` of gateway `n`, unless that depends on a port that the system chooses. */
export function knownMidKey(provisioning: Provisioning, n: number): string | undefined {
  const provision = provisionOf(provisioning, n);
  const { address = '127.0.0.1', port, midPattern } = provision;
  if (port === undefined && hasPort(midPattern)) return undefined;
  return midKey(midAt(provision, { ip: address, port: port ?? 0 }));
}

/** Gives our own MSC Server the trunk groups of each gateway in the inventory whose MID is known before the run. */
function provisionedTrunks(provisioning: Provisioning, others: Trunks): Map<string, Trunks> {
  const { inventory, count } = provisioning.gateways;
  const known = new Map<string, Trunks>();
  for (const [index, row] of inventory?.rows.slice(0, count).entries() ?? []) {
    const name = knownMidKey(provisioning, index + 1);
    if (name !== undefined) known.set(name, trunksOf(row, others));
  }
  return known;
}

/** The MSC Server takes the gateways' own numbering of groups. With ISUP it also takes their count. */
export function mscSettingsOf(msc: MscProfile, provisioning: Provisioning): MscSettings {
  const trunks = { ...provisioning.gateways.trunks, ...(!provisioning.isup && { count: msc.trunks }) };
  return {
    ...DEFAULT_MSC_SETTINGS,
    ...msc,
    trunks,
    expectedGateways: provisioning.gateways.count,
    provisioned: provisionedTrunks(provisioning, trunks),
  };
}
