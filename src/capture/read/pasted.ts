// Finds the octets in what people paste: hex dumps, plain hex, arrays from source code and base64, also within a log.
import { LinkType, PduTag } from '../numbers.js';
import { isCapture } from './capture-reader.js';
import { hexDumpsIn, type HexDump } from './hex-dump.js';
import { LINKS } from './link.js';
import { likenessToH248, withoutTpkt } from './recognition.js';

const GUESSED_LINKS = [
  LinkType.raw,
  LinkType.ethernet,
  LinkType.linuxCooked,
  LinkType.linuxCooked2,
  LinkType.bsdLoopback,
];

export function startsAsMessage(octets: Buffer): boolean {
  return likenessToH248(withoutTpkt(octets)) === 'yes';
}

/** Scores an IP header: 2 if its length is that of the packet, 1 if it is only plausible, as in a cut or padded frame. */
function fitOf(packet: Buffer): number {
  if (packet.length < 28) return 0;
  if (packet[0]! >> 4 === 6) return packet.readUInt16BE(4) + 40 === packet.length ? 2 : Number(packet[0] === 0x60);
  return packet[0]! >> 4 === 4 && packet.readUInt16BE(2) === packet.length ? 2 : Number(packet[0] === 0x45);
}

/** A dump does not say what its link layer is, so this looks for one with an IP packet in it. */
export function linkTypeOf(octets: Buffer): LinkType | undefined {
  if (octets.length < 28 || startsAsMessage(octets)) return undefined;
  const fits = GUESSED_LINKS.map((type) => LINKS.get(type)!(octets)).map((ip) => (Buffer.isBuffer(ip) ? fitOf(ip) : 0));
  const best = Math.max(...fits);
  const isExported = octets.readUInt16BE() === Number(PduTag.dissector) && octets[2] === 0;
  if (best < 2 && isExported) return LinkType.exportedPdu;
  return best > 0 ? GUESSED_LINKS[fits.lastIndexOf(best)] : undefined;
}

function isRecognised(octets: Buffer): boolean {
  return startsAsMessage(octets) || linkTypeOf(octets) !== undefined || (octets.length > 4 && isCapture(octets));
}

/** Matches the start of a log line, such as `2030-01-31T14:00:00.123Z`, `[14:00:00]` or `Jan 31 14:00:00`. */
const TIME_STAMP =
  /^\s{0,9}[[<(]?(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[T\s]\s?|(?:[a-z]{3},? ){1,2} ?\d\d? )?\d\d?:\d\d:\d\d(?!:[\da-f]{2}(?::|\s*$)|\w)(?:[.,:]\d{1,9})?(?:Z|\s?[-+]\d\d:?\d\d)?[\]>):]?/i;
const HEX_WITH_COLONS = /^\s*[\da-f]{2}:[\da-f:]+\s*$/i;

/** Removes time stamps and comments. The last line of hex with colons may look like a time, and stays. */
function withoutStamps(lines: string[]): string[] {
  return lines.map((line, index) => {
    if (HEX_WITH_COLONS.test(line) && HEX_WITH_COLONS.test(lines[index - 1] ?? '')) return line;
    return /^\s*(?:#|\/\/)/.test(line) ? '' : line.replace(TIME_STAMP, '');
  });
}

function octetsOfDump(dump: HexDump): Buffer {
  const octets = dump.octets(false);
  if (isRecognised(octets)) return octets;
  const swapped = dump.octets(true);
  return isRecognised(swapped) ? swapped : octets;
}

/** Reads lists of numbers in braces or brackets, and strings of `\x` escapes, as C, Java, Python and Erlang have them. */
function arraysIn(text: string): Buffer[] {
  const code = text.replace(/\/\*.*?(?:\*\/|$)|\/\/[^\n]*|\(byte\)/gs, ' ').replace(/"[\s\\]*"/g, '');
  return [...code.matchAll(/(?:[{[]|<<)([\s\da-fx,-]+)(?:[}\]]|>>)|["']((?=\\x)[\\\da-fx]+)["']/gi)].flatMap(
    ([, list, escapes]) => {
      const items = (list ?? escapes!.replaceAll('\\', ' 0')).split(/[\s,]+/).filter(Boolean);
      const values = items.map(Number);
      return values.length > 1 && values.every((value) => value >= -128 && value <= 255) ? [Buffer.from(values)] : [];
    },
  );
}

/** Joins each run of lines for which `read` gives something. A line that `ends` a run is the last of it. */
function runsIn(lines: string[], read: (line: string) => string | undefined, ends = ''): string[] {
  const runs = [''];
  for (const line of lines) {
    const part = read(line);
    if (part) runs[runs.length - 1] += part;
    if ((!part || (ends && part.endsWith(ends))) && runs.at(-1) !== '') runs.push('');
  }
  return runs.filter(Boolean);
}

/** Returns the digits of a line of hex with any separators. After a label, as in `data: 3081…`, it takes at least 16. */
function digitsOf(line: string): string | undefined {
  const plain = (text: string): string => text.replace(/\b0x|\\x|[\s:,"'-]/gi, '');
  const digits = plain(line);
  if (/^[\da-f]*$/i.test(digits)) return digits;
  const value = plain(line.slice(Math.max(line.lastIndexOf(': '), line.lastIndexOf('= ')) + 1));
  return value.length >= 16 && /^[\da-f]+$/i.test(value) ? value : undefined;
}

function plainHexIn(lines: string[]): Buffer[] {
  const runs = runsIn(lines, digitsOf);
  const isAllHex = lines.every((line) => digitsOf(line) !== undefined);
  const blocks = runs.map((run) => Buffer.from(run, 'hex'));
  if (!isAllHex && !blocks.some(isRecognised)) return [];
  // In a log, a line such as a length or a date is made of hex digits too.
  const first = isAllHex ? 0 : blocks.findIndex(isRecognised);
  const odd = runs.slice(first).find((run) => run.length % 2 === 1);
  if (odd) throw new RangeError(`it has an odd number of hex digits (${odd.length})`);
  return blocks.slice(first);
}

function base64In(lines: string[]): Buffer[] {
  const read = (line: string): string | undefined => /^"?([\w+/-]+={0,2})"?,?$/.exec(line.trim())?.[1];
  return runsIn(lines, read, '=').map((run) => Buffer.from(run, 'base64'));
}

/** Takes the text messages out of a log in which each follows a time stamp. */
function stampedTextIn(lines: string[]): Buffer[] {
  const entries = [''];
  for (const line of lines) {
    if (TIME_STAMP.test(line)) entries.push('');
    entries[entries.length - 1] += `${line}\n`;
  }
  return entries.slice(1).flatMap((entry) => {
    // `tcpdump -A` prints the octets of the lower layers straight before the header.
    const at = entry.search(/(?<![^\s:>])(?:MEGACO|!)\/\d|(?:MEGACO|!)\/[1-3][\s[<]/i);
    return at < 0 ? [] : [Buffer.from(entry.slice(at), 'latin1')];
  });
}

/**
 * Returns the blocks of octets that a text spells, or none if it is not in one of these forms. Throws a RangeError if
 * it is hex with a part missing.
 */
export function blocksIn(text: string): Buffer[] {
  const written = text.replaceAll('\u00c2\u00a0', ' ').split(/\r{0,3}\n|\r/);
  const lines = withoutStamps(written.map((line) => line.replace(/^>[> ]*/, '')));
  let fault: unknown;
  let unrecognised: Buffer[] | undefined;
  // Hex is certainly meant as octets. The other forms count only if they hold something that is known.
  for (const [isHex, read] of [
    [true, (): Buffer[] => hexDumpsIn(lines).map(octetsOfDump)],
    [false, (): Buffer[] => arraysIn(text)],
    [true, (): Buffer[] => plainHexIn(lines)],
    [false, (): Buffer[] => base64In(lines)],
    [false, (): Buffer[] => stampedTextIn(written)],
  ] as const) {
    try {
      const blocks = read();
      const first = blocks.findIndex(isRecognised);
      if (first >= 0) return isHex ? blocks : blocks.slice(first);
      if (isHex && blocks.length > 0) unrecognised ??= blocks;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      fault ??= error;
    }
  }
  if (fault instanceof RangeError) throw fault;
  return unrecognised ?? [];
}
