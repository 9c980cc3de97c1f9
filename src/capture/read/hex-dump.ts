// Reads hex dumps with offsets, as xxd, hexdump, od, tcpdump and Wireshark print them, at any width and grouping.

/** The most octets that the `*` lines of one file may stand for. */
const MAX_REPEATED_OCTETS = 16 * 2 ** 20;
const ROW = /^[\s|]*(?:0x)?([\da-f]{2,16})(h?: |h?:\t|\s*\|\s| - |\s|$)(.*)/is;
/** Wireshark shows a bit field as `0000 0000 .... = Flags`. */
const BIT_FIELD = /^[\s01.]+= /;

interface Row {
  line: number;
  offset: string;
  /** Everything after the offset. It is empty in the last line of hexdump and od, which has only the total. */
  rest: string;
  /** The row is followed by `*`, so it repeats up to the next offset. */
  repeats?: boolean;
}

interface Group {
  digits: string;
  /** Where the group ends in the row. */
  end: number;
  followsWideGap: boolean;
}

/** The hex groups at the start of a row. The last few may really be its characters, as in `63 61 66 65  cafe`. */
function groupsOf(rest: string, most = Infinity): Group[] {
  const groups: Group[] = [];
  const pattern = /([\s-]*)(?:0x)?([\da-f]+)(?=[\s-]|$)/iy;
  for (let match; groups.length < most && (match = pattern.exec(rest)) && match[2]!.length % 2 === 0;)
    groups.push({ digits: match[2]!, end: pattern.lastIndex, followsWideGap: match[1]!.length > 2 });
  return groups;
}

const lettersOf = (text: string): string => text.replace(/[^\da-z]/gi, '');
const lettersIn = ({ digits }: Group): string => lettersOf(Buffer.from(digits, 'hex').toString('latin1'));
const sorted = (text: string): string => [...text].sort().join('');
const sizeOf = (groups: Group[]): number => groups.reduce((sum, { digits }) => sum + digits.length / 2, 0);

/**
 * Returns the groups that are octets, in a row whose length no later offset gives. They end where the rest of the row
 * spells them. Only letters and digits are compared, in any order, since tools differ in the others and in byte order.
 */
function groupsBeforeCharacters(rest: string): Group[] {
  const groups = groupsOf(rest);
  let [spelt, left, at] = ['', lettersOf(rest).length, 0];
  for (const [index, group] of groups.entries()) {
    spelt += lettersIn(group);
    left -= lettersOf(rest.slice(at, (at = group.end))).length;
    if (left === spelt.length && sorted(spelt) === sorted(lettersOf(rest.slice(at)))) return groups.slice(0, index + 1);
  }
  const gap = groups.findIndex(({ followsWideGap }, index) => index > 0 && followsWideGap);
  return gap < 0 || left === 0 ? groups : groups.slice(0, gap);
}

/** Returns the first groups that hold `size` octets, or all of them if they hold fewer. */
function groupsUpTo(groups: Group[], size: number): Group[] {
  let left = size;
  return groups.filter(({ digits }) => (left -= digits.length / 2) + digits.length / 2 > 0);
}

/** The rows of one dump, from its first offset to its last. */
export class HexDump {
  readonly rows: Row[] = [];

  constructor(private readonly budget: { repeated: number }) {}

  /**
   * Returns the octets. `isSwapped` reads each group from right to left, as plain `hexdump` and `xxd -e` print it.
   * Throws a RangeError if the offsets do not fit the rows, whether they are read as hex, octal or decimal.
   */
  octets(isSwapped: boolean): Buffer {
    const readings = [];
    for (const radix of [16, 8, 10]) {
      const reading = this.read(radix, isSwapped);
      if (Buffer.isBuffer(reading)) return reading;
      readings.push(reading);
    }
    const { line } = readings.reduce((a, b) => (b.line > a.line ? b : a));
    throw new RangeError(`line ${line} does not reach the next offset. A line is missing, repeated or damaged there`);
  }

  /** Returns the octets, or the first row that does not fit the offset after it. */
  private read(radix: number, isSwapped: boolean): Buffer | Row {
    const parts: Buffer[] = [];
    let [width, hasCharacters] = [Infinity, true];
    for (const [index, row] of this.rows.entries()) {
      if (row.rest === '') break;
      const next = this.rows[index + 1];
      const step = next ? parseInt(next.offset, radix) - parseInt(row.offset, radix) : Infinity;
      const isWhole = next !== undefined && !row.repeats;
      const found = isWhole || !hasCharacters ? groupsOf(row.rest) : groupsBeforeCharacters(row.rest);
      // Hex offsets that were read as octal would fit too, and drop half of each row.
      if (index === 0 && isWhole && radix !== 16 && sizeOf(groupsBeforeCharacters(row.rest)) > step + 1) return row;
      const groups = groupsUpTo(found, isWhole ? step : width);
      const size = sizeOf(groups);
      // Before the total, the last group may be padded.
      if (next && !(step > 0 && (row.repeats ? step >= size : next.rest === '' ? size >= step : size === step)))
        return row;
      const digits = groups.map((group) => (isSwapped ? group.digits.match(/../g)!.reverse().join('') : group.digits));
      if (row.repeats && next && (this.budget.repeated += step) > MAX_REPEATED_OCTETS)
        throw new RangeError(`its * lines stand for more than ${MAX_REPEATED_OCTETS / 2 ** 20} MiB`);
      const octets = Buffer.from(digits.join(''), 'hex');
      parts.push(row.repeats && next ? Buffer.alloc(step, octets) : octets.subarray(0, step));
      if (index === 0) [width, hasCharacters] = [size, groups.at(-1)!.end < row.rest.length];
    }
    return Buffer.concat(parts);
  }
}

/** tshark -x heads a frame's octets with `Frame (N bytes):`, and then shows what it reassembled under other names. */
const DATA_SOURCE = /^\s*(.{1,60}) \(\d+ bytes?\):\s*$/;

/** Finds the dumps among these lines, and skips the text around them. There are none in hex without offsets. */
export function hexDumpsIn(lines: readonly string[]): HexDump[] {
  const dumps: HexDump[] = [];
  const budget = { repeated: 0 };
  let [isAfterText, isAfterFrame, isReassembled] = [true, false, false];
  for (const [index, text] of lines.entries()) {
    if (text.trim() === '') {
      [isAfterText, isReassembled] = [true, false];
      continue;
    }
    const last = dumps.at(-1)?.rows.at(-1);
    const [, offset = '', separator = '', rest = ''] = ROW.exec(text.trimEnd()) ?? [];
    const [first] = offset.length < 3 && !separator.includes(':') ? [] : groupsOf(rest, 1);
    if (!first || BIT_FIELD.test(text)) {
      const source = DATA_SOURCE.exec(text)?.[1];
      isAfterFrame ||= source === 'Frame';
      isReassembled = isAfterFrame && source !== undefined && source !== 'Frame';
      if (last && text.trim() === '*') last.repeats = true;
      else if (!isAfterText && last?.rest && rest === '' && offset.length === last.offset.length)
        dumps.at(-1)!.rows.push({ line: index + 1, offset, rest });
      else isAfterText = true;
      continue;
    }
    const isZero = /^0+$/.test(offset);
    if (!last && !isZero && !separator.includes(':') && first.digits.length === offset.length) return [];
    if (isReassembled) continue;
    const restarts = isZero || !last?.rest || (isAfterText && !/^0+$/.test(dumps.at(-1)!.rows[0]!.offset));
    // A line such as `1234: 10 bytes received` starts no dump.
    if (restarts && !isZero && sizeOf(groupsOf(rest, 4)) < 4) continue;
    if (restarts) dumps.push(new HexDump(budget));
    dumps.at(-1)!.rows.push({ line: index + 1, offset, rest });
    isAfterText = false;
  }
  return dumps;
}
