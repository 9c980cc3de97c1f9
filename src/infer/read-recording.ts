// Reads a capture or a file of messages, and learns a profile from it. This is the only part of infer/ with I/O.
import { networkInterfaces } from 'node:os';
import { basename } from 'node:path';
import { decodeFile } from '../capture/read/decode-file.js';
import { counted, formatCount } from '../support/format.js';
import { ignore } from '../support/ignore.js';
import { inferProfile, type InferredProfile } from './infer-profile.js';
import type { RecordedMessage } from './recording.js';

/** The messages are held in memory. */
const MAX_MESSAGES = 100_000;
const MAX_WARNINGS = 5;

export interface LearnOptions {
  /** The MID or the address of the gateway to learn. The default is the busiest. */
  gateway?: string;
  /** Gets each warning, such as about a message that cannot be read. */
  onWarning?: (text: string) => void;
}

/** `file` may be `-` for standard input. */
export async function learnProfile(
  file: string,
  { gateway, onWarning = ignore }: LearnOptions = {},
): Promise<InferredProfile> {
  const name = file === '-' ? 'standard input' : file;
  const messages: RecordedMessage[] = [];
  let remarks = 0;
  for await (const decoded of decodeFile(file === '-' ? process.stdin : file, { name })) {
    if (decoded.kind !== 'message') {
      if (++remarks <= MAX_WARNINGS) onWarning(decoded.text);
    } else if (messages.length === MAX_MESSAGES) {
      onWarning(`${name}: only the first ${formatCount(MAX_MESSAGES)} messages are used`);
      break;
    } else {
      const { message, encoding, place, captured } = decoded;
      const { transport, source, destination, opc, dpc, networkIndicator, networkAppearance, routingContext, time } =
        captured ?? {};
      const path = { transport, source, destination, opc, dpc, networkIndicator, networkAppearance, routingContext };
      messages.push({ message, encoding, place, path, seconds: time && time.seconds + time.nanoseconds / 1e9 });
    }
  }
  if (remarks > MAX_WARNINGS)
    onWarning(
      `${name} has ${counted(remarks - MAX_WARNINGS, 'more fault or note', 'more faults or notes')}; mcstorm decode lists them`,
    );
  return inferProfile(messages, basename(name), { gateway, ownAddresses: ownAddresses() });
}

/** Some sandboxes refuse to list the interfaces. */
function ownAddresses(): string[] {
  try {
    return Object.values(networkInterfaces()).flatMap((each = []) => each.map(({ address }) => address));
  } catch {
    return [];
  }
}
