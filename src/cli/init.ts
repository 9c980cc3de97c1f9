import type { Command } from 'commander';
import type { InferredProfile } from '../infer/infer-profile.js';
import { starterProfile, writeStarterProfile } from '../profile/starter.js';
import { counted, formatCount } from '../support/format.js';
import { printable, shellLine } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';
import type { OutputFlags } from './output.js';
import { complain } from './terminal.js';

interface Flags extends OutputFlags {
  from?: string;
  gateway?: string;
}

const MAX_LISTED = 20;
const MAX_DIFFERENCES = 10;

function reportOn({ gateway, gateways, agreement }: InferredProfile, summary: string): string[] {
  const { differences, compared, agreed } = agreement;
  const more = (count: number): string[] => (count > 0 ? [`  and ${formatCount(count)} more`] : []);
  const listed = gateways
    .slice(0, MAX_LISTED)
    .map(
      ({ name, address, transactions }) =>
        `  ${name}${address ? ` at ${address}` : ''}: ${counted(transactions, 'transaction')}`,
    );
  const shown = differences.slice(0, MAX_DIFFERENCES);
  return [
    ...(gateways.length > 1
      ? [
          `The recording has ${formatCount(gateways.length)} gateways, and --gateway chooses among them:`,
          ...listed,
          ...more(gateways.length - MAX_LISTED),
        ]
      : []),
    `Learned ${gateway}.`,
    summary,
    ...shown.map(({ place, transactionId, difference }) => `  ${place}, transaction ${transactionId}: ${difference}`),
    ...more(compared - agreed - shown.length),
  ];
}

async function initCommand(file: string, { json, quiet, from, gateway }: Flags): Promise<void> {
  if (file === '-' && json)
    throw new UsageError('the profile and --json cannot both have standard output. Name a file');
  if (from === undefined && gateway !== undefined)
    throw new UsageError('--gateway names a gateway in a capture, so it needs --from');
  let [learned, lines]: [InferredProfile?, string[]?] = [];
  if (from !== undefined) {
    const [{ learnProfile }, { describeAgreement }] = await Promise.all([
      import('../infer/read-recording.js'),
      import('../infer/infer-profile.js'),
    ]);
    learned = await learnProfile(from, { gateway, onWarning: complain });
    lines = reportOn(learned, describeAgreement(learned.agreement)).map(printable);
  }
  if (file === '-') {
    process.stdout.write(starterProfile(undefined, learned?.profileText));
    if (lines && !quiet) console.error(lines.join('\n'));
    return;
  }
  writeStarterProfile(file, learned?.profileText);
  const next = learned
    ? `Read its comments, then try it: ${shellLine(['mcstorm', 'check', file])}, with --allow-remote if the target is yours to test`
    : `Try it as it is: ${shellLine(['mcstorm', 'run', file])}`;
  if (json) console.log(JSON.stringify({ file, ...learned, profileText: undefined }));
  else if (!quiet) console.log([...(lines ?? []), printable(`Wrote ${file}. ${next}`)].join('\n'));
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a commented profile to start from, or learn one from a capture')
    .argument('[file]', 'a file that does not exist yet; - is standard output', 'mcstorm.yaml')
    .option('--from <capture>', 'stand in for a gateway in this capture or file of messages; nothing is sent')
    .option('--gateway <name>', 'with --from, the MID or address of the gateway to learn (default: the busiest)')
    .option('--json', "print the file's name, and with --from the gateways and the agreement, as JSON")
    .option('--quiet', 'print nothing')
    .addHelpText(
      'after',
      '\nExamples:\n  mcstorm init\n  mcstorm init labs/east.yaml\n  mcstorm init lab.yaml --from gateway.pcapng',
    )
    .action(initCommand);
}
