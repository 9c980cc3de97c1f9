import { Readable } from 'node:stream';
import { Option, type Command } from 'commander';
import { gatewayNumbers, knownSourceIp } from '../runtime/gateway-sockets.js';
import { gatewayCount } from '../profile/schema/gateways.js';
import { url } from '../profile/schema/link.js';
import { DEFAULT_PROFILE } from '../profile/load-profile.js';
import { loadWithOverrides, type Overrides } from '../profile/overrides.js';
import { provisioningOf } from '../profile/provision/provision.js';
import { oneOf } from '../profile/schema/quantities.js';
import {
  formatGateways,
  LIST_FORMATS,
  listCircuits,
  listGateways,
  type ListFormat,
} from '../report/terminal/gateway-list.js';
import type { Shard } from '../support/shard.js';
import { UsageError } from '../support/usage-error.js';
import { inventoryOption, parsedBy, shardOption } from './flags.js';
import { complain } from './terminal.js';

interface Flags extends Overrides {
  to: ListFormat;
  shard?: Shard;
  quiet?: boolean;
  circuits?: boolean;
}

async function gatewaysCommand(profileName: string, flags: Flags): Promise<void> {
  const profile = loadWithOverrides(profileName, flags);
  if (flags.circuits && !profile.isup)
    throw new UsageError('--circuits needs a profile with an isup section, like calls');
  const { inventory, ports } = profile.gateways;
  const warnings = [...(inventory?.remarks ?? [])];
  if (!ports && !inventory?.rows.every(({ port }) => port))
    warnings.push('the system chooses the ports anew for each run. To provision them, set gateways.ports');
  if (!flags.quiet) warnings.forEach((warning) => complain(warning));
  const list = (flags.circuits ? listCircuits : listGateways)(
    provisioningOf(profile),
    gatewayNumbers(profile, flags.shard),
    await knownSourceIp(profile),
  );
  Readable.from(formatGateways(list, flags.to)).pipe(process.stdout, { end: false });
}

export function addGatewaysCommand(program: Command): void {
  program
    .command('gateways')
    .description("list a profile's gateways, for provisioning the MSC Server")
    .argument('[profile]', 'a YAML file, or a built-in profile', DEFAULT_PROFILE)
    .option('--to <format>', 'csv or json', parsedBy(oneOf(LIST_FORMATS)), 'csv')
    .addOption(new Option('--json', 'the same as --to json').implies({ to: 'json' }))
    .option('--circuits', 'list each group with its ISUP point code and CICs')
    .option('--gateways <n>', 'how many', parsedBy(gatewayCount))
    .addOption(inventoryOption())
    .option('--target <url>', 'for the transport and the source address; nothing is sent', parsedBy(url))
    .addOption(shardOption())
    .option('--quiet', 'print no warnings')
    .addHelpText('after', '\nExamples:\n  mcstorm gateways lab.yaml > gateways.csv\n  mcstorm gateways lab.yaml --json')
    .action(gatewaysCommand);
}
