// Reads files that hold H.248 messages, raw or as pasted text.
import type { Encoding } from '../../h248/codec.js';
import { CODECS, encodingOf, type Codecs } from '../../h248/codecs.js';
import { DecodeError } from '../../h248/errors.js';
import { MAX_MESSAGE_BYTES } from '../../h248/limits.js';
import type { Message } from '../../h248/model/message.js';
import { checkLineCount, markedText } from '../../support/text-file.js';
import { UsageError } from '../../support/usage-error.js';
import { blocksIn, startsAsMessage } from './pasted.js';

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
    /^(?:[#;]|[\t-~\xa0\xc2]*$)/.test(start.toString('latin1', 0, 4))
  );
}

/** Returns the file's blocks of octets. Each is a frame, a capture, or one or more messages. */
export function blocksOfFile(contents: Buffer, name: string): Buffer[] {
  const other = OTHER_FORMATS.find(([magic]) => magic.test(contents.toString('hex', 0, 6)));
  if (other) throw new UsageError(`${name} ${other[1]}`);
  const marked = markedText(contents);
  const octets = marked === undefined ? contents : Buffer.from(marked);
  if (startsAsMessage(octets)) return [octets];
  const text = octets.toString('latin1');
  if (text.trim() === '') throw new UsageError(`${name} is empty`);
  checkLineCount(text, name);
  try {
    const blocks = blocksIn(text);
    return blocks.length > 0 ? blocks : [octets];
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new UsageError(`${name} looks like hex, but ${error.message}`);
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

/** A text header at the start of a line, or the tags and version with which a BER message starts. */
const TEXT_HEADER = /(?<=^|[\r\n][ \t]{0,80})(?:MEGACO|!)\/\d/gi;
const BER_HEADER =
  // eslint-disable-next-line no-control-regex -- these are octets
  /\x30(?:[^\x81-\xff]|\x81[^]|\x82[^]{2})\xa1(?:[^\x81-\xff]|\x81[^]|\x82[^]{2})\x80\x01[\x01-\x03]\xa1/g;

/** Finds the message that follows the broken one at `start`. `text` is the whole file. */
function startAfter(text: string, start: number, { offset, readable }: DecodeError): number {
  const header = text[start] === '0' ? BER_HEADER : TEXT_HEADER;
  const find = (from: number): number => ((header.lastIndex = from), header.exec(text)?.index ?? text.length);
  // A comment may come before the broken message's own header.
  const own = header === BER_HEADER ? start : readable.header ? Math.min(find(start), start + offset) : start + offset;
  return find(own + 1);
}

/** Yields each message with its encoding, or its fault. A fault's offset is from the start of its message. */
export function* messagesIn(
  octets: Buffer,
  codecs: Codecs = CODECS,
): Generator<{ message: Message; encoding: Encoding } | DecodeError> {
  const attempt = (bytes: Buffer): ReturnType<typeof firstMessage> | DecodeError => {
    try {
      return firstMessage(bytes, codecs);
    } catch (error) {
      if (error instanceof DecodeError) return error;
      throw error;
    }
  };
  let text: string | undefined;
  for (let at = 0; at < octets.length;) {
    let found = attempt(octets.subarray(at));
    const end =
      found instanceof DecodeError ? startAfter((text ??= octets.toString('latin1')), at, found) : at + found.size;
    // A message that is cut short runs on into the next one, so it is read again alone.
    if (found instanceof DecodeError && end < octets.length) found = attempt(octets.subarray(at, end));
    if (found instanceof DecodeError) {
      yield found;
      at = end;
    } else {
      const isCompact = /^(?:\s|;[^\r\n]*[\r\n])*!/.test(octets.toString('latin1', at, at + 256));
      yield { message: found.message, encoding: isCompact ? 'compact' : encodingOf(octets.subarray(at)) };
      at += found.size;
    }
  }
}
