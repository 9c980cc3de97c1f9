// Octets written as hex, in the forms that Wireshark, xxd, logs and source code give.

const DUMP_LINE = /^\s*(?:0x)?([\da-f]{4,8}):?\s+((?:(?:[\da-f]{2}){1,2}(?: {1,2}|$)){1,16})/i;
const DUMP_WIDTH = 16;

/** Lines of an offset, up to 16 octets, and perhaps the same octets as characters. Each message may start at 0 again. */
function octetsOfDump(lines: string[]): Buffer | undefined {
  const rows: Buffer[] = [];
  let expected = 0;
  for (const line of lines) {
    const [, offset, digits] = DUMP_LINE.exec(line) ?? [];
    // hexdump and od end with a line that has only the total.
    if (digits === undefined && rows.length > 0 && /^[\da-f]{4,8}\s*$/i.test(line)) continue;
    if (digits === undefined || (parseInt(offset!, 16) !== expected && parseInt(offset!, 16) !== 0)) return undefined;
    expected = parseInt(offset!, 16) + DUMP_WIDTH;
    // A wide gap sets the characters apart, except between the two halves of a row.
    const columns = digits.replace(/^((?:\S\S ){8}) /, '$1').split('  ')[0]!;
    rows.push(Buffer.from(columns.replaceAll(' ', ''), 'hex').subarray(0, DUMP_WIDTH));
  }
  return Buffer.concat(rows);
}

/** The octets, or undefined if the text is not hex. Throws if it is hex with a digit missing. */
export function octetsOfHex(text: string): Buffer | undefined {
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim() !== '' && !/^\s*#/.test(line));
  if (lines.length === 0) return undefined;
  const dump = octetsOfDump(lines);
  if (dump) return dump;
  const digits = lines.join(' ').replace(/\b0x|\\x|[\s:,"-]/gi, '');
  if (!/^[\da-f]+$/i.test(digits)) return undefined;
  if (digits.length % 2 === 1) throw new RangeError(`it has an odd number of hex digits (${digits.length})`);
  return Buffer.from(digits, 'hex');
}
