// Reads files that hold only H.248 messages, raw or in hex.
import { CODECS, encodingOf, type Codecs } from '../../h248/codecs.js';
import { DecodeError } from '../../h248/errors.js';
import { MAX_MESSAGE_BYTES } from '../../h248/limits.js';
import type { Message } from '../../h248/model/message.js';
import { markedText } from '../../support/text-file.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';

const DUMP_LINE = /^\s*(?:0x)?([\da-f]{4,8}):?\s+((?:(?:[\da-f]{2}){1,2}(?: {1,2}|$)){1,16})/i;
const DUMP_WIDTH = 16;

/** Reads a hex dump. A line has an offset, up to 16 octets, and perhaps their characters. Offsets may restart at 0. */
function octetsOfDump(lines: string[]): Buffer | undefined {
  const rows: Buffer[] = [];
  let expected = 0;
  for (const line of lines) {
    const [, offset, digits] = DUMP_LINE.exec(line) ?? [];
    // hexdump and od end with a line that has only the total.
    if (digits === undefined && rows.length > 0 && /^[\da-f]{4,8}\s*$/i.test(line)) continue;
    if (digits === undefined || (parseInt(offset!, 16) !== expected && parseInt(offset!, 16) !== 0)) return undefined;
    expected = parseInt(offset!, 16) + DUMP_WIDTH;
    // A double space starts the character column, except between the two halves of a row.
    const columns = digits.replace(/^((?:\S\S ){8}) /, '$1').split('  ')[0]!;
    rows.push(Buffer.from(columns.replaceAll(' ', ''), 'hex').subarray(0, DUMP_WIDTH));
  }
  return Buffer.concat(rows);
}

/** Reads hex from Wireshark, xxd, logs or source code. Returns undefined for other text, and throws on an odd digit. */
function octetsOfHex(text: string): Buffer | undefined {
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim() !== '' && !/^\s*#/.test(line));
  if (lines.length === 0) return undefined;
  const dump = octetsOfDump(lines);
  if (dump) return dump;
  const digits = lines.join(' ').replace(/\b0x|\\x|[\s:,"-]/gi, '');
  if (!/^[\da-f]+$/i.test(digits)) return undefined;
  if (digits.length % 2 === 1) throw new RangeError(`it has an odd number of hex digits (${digits.length})`);
  return Buffer.from(digits, 'hex');
}

/** Formats that users may mistake for a supported capture, by their first octets in hex. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^(?:28b52ffd|04224d18|fd377a58|425a683|504b0304)/, 'is compressed, but not with gzip. Unpack it first'],
  [
    /^(?:736e6f6f7000|474d4255|52545353|58435000|5452534e|7f766572)/,
    'is a capture, but neither pcap nor pcapng. Convert it with "editcap -F pcapng"',
  ],
];
const TEXT_START = /^(?:MEGACO\/|!\/|(?:AU|Authentication)\s*=)/i;

/** Returns false for binary data that is not BER. Such a file need not be read to its end. */
export function mayBeMessages(start: Buffer): boolean {
  return (
    start[0] === 0x30 ||
    markedText(start.subarray(0, 4)) !== undefined ||
    /^(?:[#;]|[\t-~]*$)/.test(start.toString('latin1', 0, 4))
  );
}

export function messageOctets(contents: Buffer, name: string): Buffer {
  const other = OTHER_FORMATS.find(([magic]) => magic.test(contents.toString('hex', 0, 6)));
  if (other) throw new UsageError(`${name} ${other[1]}`);
  const marked = markedText(contents);
  const text = marked ?? contents.toString('latin1');
  if (text.trim() === '') throw new UsageError(`${name} is empty`);
  try {
    return octetsOfHex(text) ?? (marked === undefined ? contents : Buffer.from(marked));
  } catch (error) {
    throw new UsageError(`${name} looks like hex, but ${reasonOf(error)}`);
  }
}

/** Whether the decoder failed only because a second message begins there. */
function isNextMessage(bytes: Buffer, { offset, readable }: DecodeError): boolean {
  if (!readable.inResponse && readable.transactions.length === 0) return false;
  return bytes[0] === 0x30 ? bytes[offset] === 0x30 : TEXT_START.test(bytes.toString('latin1', offset, offset + 32));
}

function firstMessage(bytes: Buffer, codecs: Codecs): { message: Message; size: number } {
  const decode = (part: Buffer): Message => codecs[encodingOf(part)].decode(part);
  const window = bytes.subarray(0, MAX_MESSAGE_BYTES);
  try {
    const message = decode(window);
    if (window.length === bytes.length) return { message, size: bytes.length };
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    if (isNextMessage(window, error)) {
      try {
        return { message: decode(window.subarray(0, error.offset)), size: error.offset };
      } catch {
        throw error;
      }
    }
    if (window.length === bytes.length || (bytes[0] !== 0x30 && error.offset < window.length)) throw error;
  }
  return { message: decode(bytes), size: bytes.length }; // refused for its size
}

/** A DecodeError's offset is from the start of its message. */
export function* messagesIn(octets: Buffer, codecs: Codecs = CODECS): Generator<Message> {
  for (let rest = octets; rest.length > 0;) {
    const { message, size } = firstMessage(rest, codecs);
    yield message;
    rest = rest.subarray(size);
  }
}
