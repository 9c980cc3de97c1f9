import { InvalidArgumentError, Option, type Command } from 'commander';
import type { z } from 'zod';
import type { CaptureRequest } from '../capture/record/capture-file.js';
import { listTransports } from '../net/transport.js';
import { pcapLimit } from '../profile/schema/capture.js';
import { processId, shellCommand } from '../profile/schema/fuzz.js';
import { isupUrl } from '../profile/schema/isup.js';
import { transport, url } from '../profile/schema/link.js';
import { driver, encoding } from '../profile/schema/profile.js';
import { duration, moment, text } from '../profile/schema/quantities.js';
import { printable } from '../support/printable.js';
import { parseShard } from '../support/shard.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { complain } from './terminal.js';

/** Parses a flag with the schema of its profile key. */
export function parsedBy<Value>(schema: z.ZodType<Value>): (text: string) => Value {
  return (text) => {
    const result = schema.safeParse(text);
    if (result.success) return result.data;
    throw new InvalidArgumentError(result.error.issues[0]?.message ?? '');
  };
}

export function parsedOption<Value>(flag: string, help: string, schema: z.ZodType<Value>): Option {
  return new Option(flag, help).argParser(parsedBy(schema));
}

/** Parses a flag that may be repeated. With a `separator`, each use may have several values. */
export function repeatable<Item>(
  schema: z.ZodType<Item>,
  separator?: string,
): (text: string, before?: Item[]) => Item[] {
  return (text, before = []) => [...before, ...(separator ? text.split(separator) : [text]).map(parsedBy(schema))];
}

export function targetOption(): Option {
  const help = `${listTransports('://')}HOST:PORT; without it, the reference MSC Server on loopback`;
  return parsedOption('--target <url>', help, url);
}

export function isupOption(): Option {
  const help = 'where the target takes ISUP: m3ua://HOST:PORT, or tcp://HOST:PORT for M3UA on TCP';
  return parsedOption('--isup <url>', help, isupUrl);
}

export function transportOption(): Option {
  return parsedOption('--transport <name>', `${listTransports()}, when no URL says which; udp by default`, transport);
}

export function encodingOption(): Option {
  return parsedOption('--encoding <name>', 'ber (the default), text or compact', encoding);
}

export function driverOption(): Option {
  return parsedOption('--driver <name>', 'linux (the default where it loads) or portable', driver);
}

export function inventoryOption(): Option {
  return new Option('--inventory <csv>', 'a file with a row for each provisioned gateway');
}

export function allowRemoteOption(): Option {
  return new Option('--allow-remote', 'state that a target outside loopback is yours to test');
}

export interface CaptureFlags {
  pcap?: string;
  pcapLimit?: number;
}

/** --pcap for a command that has a results directory. */
export function pcapOption(): Option {
  return new Option('--pcap', 'write what is sent and received to capture.pcapng, beside the results');
}

/** --pcap for a command that has none. */
export function pcapFileOption(): Option {
  return new Option('--pcap <file>', 'write what is sent and received to this pcapng file');
}

export function pcapLimitOption(): Option {
  return parsedOption('--pcap-limit <size>', 'stop the capture at this size; 100MB by default', pcapLimit);
}

export function captureRequest(flags: CaptureFlags, profile: { pcapLimit: number }): CaptureRequest {
  if (flags.pcap === undefined && flags.pcapLimit !== undefined)
    throw new UsageError('--pcap-limit needs --pcap <file>');
  if (flags.pcap?.startsWith('-'))
    throw new UsageError(`--pcap needs the name of a file here, and got '${flags.pcap}'`);
  return {
    path: flags.pcap,
    limit: flags.pcapLimit ?? profile.pcapLimit,
    warn: complain,
    tell: (text) => console.error(printable(text)),
  };
}

export function shardOption(): Option {
  const help = 'run shard I of N, counted from 0; auto takes it from Slurm or a Kubernetes Indexed Job';
  return new Option('--shard <I/N|auto>', help).argParser((text) => {
    try {
      return parseShard(text, process.env);
    } catch (error) {
      throw new InvalidArgumentError(reasonOf(error));
    }
  });
}

export function startAtOption(): Option {
  const help = 'wait for this moment, like 2030-01-31T14:00:00Z or seconds since 1970';
  return parsedOption('--start-at <time>', help, moment);
}

export function withTargetOptions(command: Command): Command {
  return command
    .addOption(targetOption())
    .addOption(transportOption())
    .option(
      '--start <command>',
      'run the target with this shell command, and watch and restart it',
      parsedBy(shellCommand),
    )
    .option('--restart <command>', 'a shell command that restarts the target, and then ends', parsedBy(shellCommand))
    .option(
      '--health <command>',
      'a shell command that exits with 0 while the target is healthy',
      parsedBy(shellCommand),
    )
    .option('--log <file>', "read the target's log for crash reports; may be repeated", repeatable(text))
    .option('--watch-pid <pid>', "watch this process's life, memory, descriptors and CPU", parsedBy(processId))
    .option('--hang-after <time>', 'how long a fault must last to be a finding; 5s by default', parsedBy(duration))
    .addOption(inventoryOption())
    .addOption(driverOption())
    .addOption(allowRemoteOption());
}
