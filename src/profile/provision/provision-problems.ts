// Checks that a profile gives every gateway an address, a MID and a point code of its own.
import { formatMid, midKey } from '../../h248/model/mid.js';
import { MAX_POINT_CODE } from '../../net/m3ua/mtp-address.js';
import { isOverSctp, TRAITS } from '../../net/transport.js';
import { formatAddress } from '../../support/address.js';
import { counted } from '../../support/format.js';
import { UsageError } from '../../support/usage-error.js';
import { hasPort, isNumbered } from './mid-pattern.js';
import type { Problem } from '../schema/problem.js';
import { midAt, provisionOf, type Provision, type Provisioning } from './provision.js';
import { addressesOverlap, portsOverlap, sizeOf } from './ranges.js';

/** These stand for the address and port that the system will choose. */
const SOME_ADDRESS = '127.0.0.1';
const SOME_PORT = 65_535;

/** Something that no two gateways may share. */
interface Claim {
  key: 'ports' | 'pointCode' | 'mid';
  value: string;
  words: string;
}

function* claimsOf(provision: Provision, { transport }: Provisioning, hasOneAddress: boolean): Generator<Claim> {
  const { address = SOME_ADDRESS, port, pointCode, midPattern } = provision;
  const mid = midAt(provision, { ip: address, port: port ?? SOME_PORT });
  if (port !== undefined) {
    for (const ip of [address, ...(isOverSctp(transport) ? provision.otherAddresses : [])]) {
      const value = formatAddress({ ip, port });
      const isChosenLater = ip === address && provision.address === undefined;
      yield { key: 'ports', value, words: isChosenLater ? `port ${port}` : `the address ${value}` };
    }
  }
  if (TRAITS[transport].hasPointCodes)
    yield { key: 'pointCode', value: String(pointCode), words: `point code ${pointCode}` };
  // The system assigns each port once for each address, so a MID with such a port is unique if it also fixes the address.
  const isUnique = port === undefined && hasPort(midPattern) && (hasOneAddress || midPattern.includes('{address}'));
  if (!isUnique) yield { key: 'mid', value: midKey(mid), words: `the MID ${formatMid(mid)}` };
}

/** Places a problem at the gateway's line in the inventory, or else at the key that gave the value. */
function problemOf({ gateways: { inventory } }: Provisioning, key: Claim['key'], n: number, message: string): Problem {
  if (inventory)
    return { path: ['gateways', 'inventory'], message, place: `${inventory.file}:${inventory.rows[n - 1]!.line}` };
  return { path: key === 'pointCode' ? ['link', 'm3ua', 'firstPointCode'] : ['gateways', key], message };
}

function describeClash(
  { gateways: { inventory } }: Provisioning,
  { key, words }: Claim,
  owner: number,
  n: number,
): string {
  if (inventory) return `duplicate: the gateway on line ${inventory.rows[owner - 1]!.line} has ${words} too`;
  const both = `gateways ${owner} and ${n} would both have ${words}`;
  return key === 'mid' ? `every gateway needs a MID of its own, and ${both}. Put {n} in the pattern` : both;
}

function pointCodeProblem({ pointCode, n }: Provision, { link, transport }: Provisioning): string | undefined {
  if (!TRAITS[transport].hasPointCodes) return undefined;
  if (pointCode > MAX_POINT_CODE) return `gateway ${n} would have a point code above ${MAX_POINT_CODE}`;
  return pointCode === link.m3ua.mscPointCode
    ? `gateway ${n} has the MSC Server's point code, ${pointCode}`
    : undefined;
}

function shortage({ gateways }: Provisioning, count: number): Problem | undefined {
  const { inventory, addresses, ports } = gateways;
  if (inventory) {
    const message = `${counted(count, 'gateway')} are wanted, and ${inventory.file} has ${inventory.rows.length}`;
    return count > inventory.rows.length ? { path: ['gateways', 'count'], message } : undefined;
  }
  const room = ports ? sizeOf(ports) * (addresses ? sizeOf(addresses) : 1) : Infinity;
  const message = `these addresses and ports are enough for ${counted(room, 'gateway')}, and ${count} are wanted`;
  return count > room ? { path: ['gateways', 'ports'], message } : undefined;
}

/**
 * Tells whether the ranges and the pattern alone prove that the gateways differ. Checking a million one by one takes
 * seconds.
 */
function differByRule({ gateways }: Provisioning, count: number): boolean {
  const { inventory, addresses = [], otherAddresses = [], ports = [], mid } = gateways;
  if (inventory || addressesOverlap([...addresses, ...otherAddresses]) || portsOverlap(ports)) return false;
  if (ports.length > 0 && otherAddresses.length > 0 && sizeOf(otherAddresses) !== sizeOf(addresses)) return false;
  if (isNumbered(mid) || sizeOf(addresses) <= 1) return true;
  return mid.includes('{address}') && (hasPort(mid) || sizeOf(addresses) >= count);
}

/** Lists the gateways to check. If they differ by rule, the first two and the last stand for them all. */
function numbersToCheck(provisioning: Provisioning, count: number): number[] {
  const { link, transport } = provisioning;
  if (!differByRule(provisioning, count)) return Array.from({ length: count }, (_, at) => at + 1);
  const clash = TRAITS[transport].hasPointCodes ? link.m3ua.mscPointCode - link.m3ua.firstPointCode + 1 : 0;
  return [...new Set([1, 2, clash, count])].filter((n) => n >= 1 && n <= count);
}

/** The first thing that is wrong with the first `count` gateways, if anything is. */
export function provisionProblem(provisioning: Provisioning, count: number): Problem | undefined {
  const { inventory, addresses } = provisioning.gateways;
  const lacking = shortage(provisioning, count);
  if (lacking) return lacking;
  const hasOneAddress = (!addresses || sizeOf(addresses) === 1) && !inventory?.rows.some(({ address }) => address);
  const owners = new Map<string, number>();
  for (const n of numbersToCheck(provisioning, count)) {
    const provision = provisionOf(provisioning, n);
    const badCode = pointCodeProblem(provision, provisioning);
    if (badCode) return problemOf(provisioning, 'pointCode', n, badCode);
    try {
      for (const claim of claimsOf(provision, provisioning, hasOneAddress)) {
        const name = `${claim.key} ${claim.value}`;
        const owner = owners.get(name);
        if (owner !== undefined)
          return problemOf(provisioning, claim.key, n, describeClash(provisioning, claim, owner, n));
        owners.set(name, n);
      }
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      return problemOf(provisioning, 'mid', n, error.message);
    }
  }
  return undefined;
}
