import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { messageOctets, messagesIn } from '../capture/message-file.js';
import { codecsWith, type Codecs } from '../h248/codecs.js';
import { DecodeError, EncodeError } from '../h248/errors.js';
import { loadProfile } from '../profile/load-profile.js';
import { oneOf } from '../profile/quantities.js';
import { MESSAGE_FORMATS, MessageWriter, type MessageFormat } from '../report/message-writer.js';
import { readWholeFile } from '../support/text-file.js';
import { UsageError } from '../support/usage-error.js';
import { EXIT_CODES } from './exit-codes.js';
import { parsedBy } from './flags.js';
import { complain } from './terminal.js';

const MAX_FILE_BYTES = 256 * 2 ** 20;

/** Reports what is wrong with one file or message, so that the rest can go on. */
function report(error: unknown, place: string): void {
  if (error instanceof UsageError) complain(error.message);
  else if (error instanceof DecodeError) complain(`${place}: ${error.message}`);
  else if (error instanceof EncodeError) complain(`${place}: ${error.message}. --to json shows any message`);
  else throw error;
  process.exitCode = EXIT_CODES.usage;
}

async function decodeFile(file: string, codecs: Codecs, writer: MessageWriter): Promise<void> {
  const name = file === '-' ? 'standard input' : file;
  let number = 1;
  const place = (): string => (number > 1 ? `${name}, message ${number}` : name);
  try {
    const contents = file === '-' ? await buffer(process.stdin) : readWholeFile(file, MAX_FILE_BYTES);
    for (const message of messagesIn(messageOctets(contents, name), codecs)) {
      try {
        writer.write(message);
      } catch (error) {
        report(error, place());
      }
      number++;
    }
  } catch (error) {
    report(error, place());
  }
}

export function addDecodeCommand(program: Command): void {
  program
    .command('decode')
    .description('show or convert H.248 messages')
    .argument('<file...>', 'messages in text or BER, as they are or in hex; - is standard input')
    .option(
      '--to <format>',
      'text, compact, ber, or json with one line a message',
      parsedBy(oneOf(MESSAGE_FORMATS)),
      'text',
    )
    .option('--profile <file>', 'know the packages of this profile too')
    .addHelpText('after', '\nExample:\n  mcstorm decode register.txt --to ber > register.ber')
    .action(async (files: string[], flags: { to: MessageFormat; profile?: string }) => {
      const codecs = codecsWith(flags.profile === undefined ? [] : loadProfile(flags.profile).packages);
      const writer = new MessageWriter(process.stdout, flags.to, codecs);
      for (const file of files) await decodeFile(file, codecs, writer);
    });
}
