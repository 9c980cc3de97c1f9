import { InvalidArgumentError, type Command } from 'commander';
import { decodeFile, type Decoded } from '../capture/read/decode-file.js';
import { CODECS, type Codecs } from '../h248/codecs.js';
import { EncodeError } from '../h248/errors.js';
import { codecsFor } from '../profile/plan/link-plan.js';
import { MESSAGE_FORMATS, MessageWriter, type MessageFormat } from '../report/terminal/message-writer.js';
import { MessageFilter, type FilterConditions } from '../report/trace/message-filter.js';
import { UsageError } from '../support/usage-error.js';
import { complain, EXIT_CODES } from './terminal.js';

interface Flags extends FilterConditions {
  to: MessageFormat;
  json?: boolean;
  quiet?: boolean;
  profile?: string;
}

/** Reports a bad file or message and sets the exit code. Decoding continues. */
function fail(text: string): void {
  complain(text);
  process.exitCode = EXIT_CODES.usage;
}

function show(decoded: Decoded, writer: MessageWriter, { quiet }: Flags): void {
  if (decoded.kind !== 'message') {
    if (decoded.kind === 'fault') fail(decoded.text);
    else if (!quiet) complain(decoded.text);
    return;
  }
  try {
    writer.write(decoded.message, decoded.captured);
  } catch (error) {
    if (!(error instanceof EncodeError)) throw error;
    fail(`${decoded.place}: ${error.message}. --to json shows any message`);
  }
}

/** Resolves when the stream has flushed or failed. */
export function drained(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

function decodedFrom(file: string, codecs: Codecs): AsyncGenerator<Decoded> {
  return file === '-' ? decodeFile(process.stdin, { codecs, name: 'standard input' }) : decodeFile(file, { codecs });
}

/** The profile's schema is loaded only when it is needed, because that takes longer than decoding most files. */
async function codecsOfProfile(profile: string | undefined): Promise<Codecs> {
  if (profile === undefined) return CODECS;
  const { loadProfile } = await import('../profile/load-profile.js');
  return codecsFor(loadProfile(profile, 1));
}

function formatNamed(text: string): MessageFormat {
  const format = MESSAGE_FORMATS.find((name) => name === text.trim().toLowerCase());
  if (format) return format;
  throw new InvalidArgumentError(`expected one of ${MESSAGE_FORMATS.join(', ')}, found '${text}'`);
}

function idNamed(text: string): number {
  if (/^(?:\d+|0x[\da-f]+)$/i.test(text) && Number(text) < 2 ** 32) return Number(text);
  throw new InvalidArgumentError(`expected a number from 0 to 4294967295, found '${text}'`);
}

/** `decode` and `trace` share these filters. */
export function addFilterOptions(command: Command): Command {
  return command
    .option('--gateway <mid>', 'only the messages from and to this MID or address')
    .option('--transaction <id>', 'only the messages of this transaction', idNamed)
    .option('--context <id>', 'only the transactions of this context', idNamed);
}

async function decodeCommand(files: string[], flags: Flags): Promise<void> {
  const { stdout, stderr } = process;
  const codecs = await codecsOfProfile(flags.profile);
  const writer = new MessageWriter(stdout, flags.json ? 'json' : flags.to, codecs);
  let isOutputGone = false;
  stdout.once('error', () => (isOutputGone = true));
  for (const file of files) {
    const filter = new MessageFilter<Decoded & { kind: 'message' }>(flags);
    try {
      for await (const decoded of decodedFrom(file, codecs)) {
        for (const each of decoded.kind === 'message' ? filter.add(decoded) : [decoded]) show(each, writer, flags);
        if (stdout.writableNeedDrain) await drained(stdout);
        if (stderr.writableNeedDrain) await drained(stderr);
        if (isOutputGone) return;
      }
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      fail(error.message);
    }
  }
}

export function addDecodeCommand(program: Command): void {
  addFilterOptions(program.command('decode'))
    .description('show or convert the H.248 messages of captures and message files')
    .argument(
      '<file...>',
      'pcap or pcapng, or messages in text, BER, hex or base64; may be in gzip; - is standard input',
    )
    .option('--to <format>', 'text, compact, ber, or json with one line a message', formatNamed, 'text')
    .option('--json', 'the same as --to json')
    .option('--quiet', 'report only faults, and leave out notes')
    .option('--profile <file>', "use this profile's packages and termination names")
    .addHelpText(
      'after',
      `
Examples:
  mcstorm decode mc.pcapng
  mcstorm decode mc.pcap.gz --to json | jq -c '[.time, .source, .transactions[]?.id]'
  mcstorm decode register.txt --to ber > register.ber`,
    )
    .action(decodeCommand);
}
