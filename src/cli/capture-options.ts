import { Option } from 'commander';
import type { CaptureRequest } from '../capture/record/local-capture.js';
import { pcapLimit } from '../profile/capture-schema.js';
import { printable } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';
import { parsedOption } from './flags.js';
import { complain } from './terminal.js';

export interface CaptureFlags {
  pcap?: string;
  pcapLimit?: number;
}

/** For a command with a directory of results. */
export function pcapOption(): Option {
  return new Option('--pcap', 'write what is sent and received to capture.pcapng, beside the results');
}

/** For a command without one. */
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
