// Checks that this host can send from the addresses of a profile's gateways. Nothing here sends a packet.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { quickBinder } from '../net/drivers/open-driver.js';
import { isLoopback, refusal } from '../net/guard.js';
import { isOverSctp } from '../net/transport.js';
import { provisionOf, type Provisioning } from '../profile/provision/provision.js';
import { isIp6 } from '../support/address.js';
import { reasonOf, UsageError } from '../support/usage-error.js';

/** With this setting, Linux lets a socket bind an address that is not the host's. */
function bindsAnything(version: 4 | 6): boolean {
  try {
    return readFileSync(`/proc/sys/net/ipv${version}/ip_nonlocal_bind`, 'latin1').trim() === '1';
  } catch {
    return false;
  }
}

/** Gives the addresses of the interfaces, if binding proves nothing in this IP version. */
function listedAddresses(version: 4 | 6): Set<string> | undefined {
  if (!bindsAnything(version)) return undefined;
  return new Set(Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address)));
}

/** Binding also accepts the addresses of a local route, which is how a host gets thousands of them. */
async function whyNotBound(ip: string): Promise<string | undefined> {
  const socket = createSocket(isIp6(ip) ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(0, ip), 'listening');
    return undefined;
  } catch (error) {
    return reasonOf(error);
  } finally {
    socket.close();
  }
}

export async function isOnThisHost(ip: string): Promise<boolean> {
  return isLoopback(ip) || (listedAddresses(isIp6(ip) ? 6 : 4)?.has(ip) ?? (await whyNotBound(ip)) === undefined);
}

function misfit(ip: string, targetIp: string): string | undefined {
  if (isIp6(ip) !== isIp6(targetIp)) return `the target ${targetIp} is IPv${isIp6(targetIp) ? 6 : 4}`;
  return isLoopback(ip) && !isLoopback(targetIp) ? `a loopback address cannot reach ${targetIp}` : undefined;
}

/** `numbers` are those of the gateways that this process emulates. */
export async function checkSourceAddresses(
  provisioning: Provisioning,
  numbers: Iterable<number>,
  targetIp: string,
  allowRemote: boolean,
): Promise<void> {
  const { inventory, addresses, otherAddresses } = provisioning.gateways;
  if (!inventory && !addresses && !otherAddresses) return;
  const isSctp = isOverSctp(provisioning.transport);
  const checked = new Set<string | undefined>([undefined]);
  const listed = listedAddresses(isIp6(targetIp) ? 6 : 4);
  const unlisted = (ip: string): string | undefined =>
    listed && !isLoopback(ip) && !listed.has(ip) ? 'no interface of this host has that address' : undefined;
  const canBind = await quickBinder();
  for (const n of numbers) {
    const { address, otherAddresses: others } = provisionOf(provisioning, n);
    for (const ip of [address, ...(isSctp ? others : [])]) {
      if (checked.has(ip)) continue;
      checked.add(ip);
      // An SCTP peer may name further addresses of its own, and from such a source the kernel would send to them.
      const reason =
        misfit(ip!, targetIp) ??
        refusal(ip!, allowRemote || !isSctp) ??
        unlisted(ip!) ??
        (canBind?.(ip!) ? undefined : await whyNotBound(ip!));
      if (reason === undefined) continue;
      const place = inventory ? `${inventory.file}:${inventory.rows[n - 1]!.line}` : 'gateways.addresses';
      throw new UsageError(`${place}: gateway ${n} cannot send from ${ip}: ${reason}`);
    }
  }
}
