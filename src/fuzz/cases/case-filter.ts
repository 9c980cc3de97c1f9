// Withholds the cases that could also harm a healthy target.
import { asBuffer } from '../../h248/buffers.js';
import type { Codec } from '../../h248/codec.js';
import { DecodeError } from '../../h248/errors.js';
import { midKey, type Mid } from '../../h248/model/mid.js';
import { isHarsh } from '../../mutate/harsh.js';
import { defaultPort } from '../../net/url.js';
import { spellMid } from '../wire-form.js';

/** The header's MID is looked for within this many octets. */
const MID_WITHIN = 256;
const MID_USUALLY_WITHIN = 16;

function keysOf(mid: Mid, codec: Codec): string[] {
  const isDefault = 'port' in mid && mid.port === defaultPort(codec.encoding, 'udp');
  return isDefault ? [midKey(mid), midKey({ ...mid, port: undefined })] : [midKey(mid)];
}

function markOf(spelling: Buffer, { encoding }: Codec): string {
  const text = spelling.toString('latin1').toLowerCase();
  return encoding === 'ber' ? text.slice(-2) : (/[1-9a-z]\w*(?=\W*$)/.exec(text)?.[0] ?? '');
}

/** The MID comes so early that this loop is faster than `indexOf`. */
function offsetOf(mid: Uint8Array, bytes: Uint8Array): number {
  for (let at = 0, last = Math.min(MID_WITHIN, bytes.length - mid.length); at <= last; at++) {
    let matched = 0;
    while (matched < mid.length && bytes[at + matched] === mid[matched]) matched++;
    if (matched === mid.length) return at;
  }
  return -1;
}

export class CaseFilter {
  private readonly keys: Set<string>;
  private readonly spellings: Buffer[];
  /** Each mark is a piece that every spelling of one probe gateway's MID contains. It saves decoding. */
  private readonly marks: string[];
  private readonly own = new WeakMap<Mid, Buffer>();

  constructor(
    private readonly codec: Codec,
    probers: readonly Mid[],
    private readonly allowsHarsh: boolean,
    private readonly agreedVersion: number,
  ) {
    this.keys = new Set(probers.flatMap((mid) => keysOf(mid, codec)));
    this.spellings = probers.map((mid) => spellMid(codec, mid));
    this.marks = probers.map((mid, index) =>
      keysOf(mid, codec).length > 1 ? '' : markOf(this.spellings[index]!, codec),
    );
  }

  forbids(bytes: Uint8Array, sender: Mid, isRegistered: boolean): boolean {
    const isOwn = this.bears(bytes, sender);
    if (!isOwn && this.namesProber(asBuffer(bytes))) return true;
    const { agreedVersion } = this;
    return (
      !this.allowsHarsh &&
      isHarsh(bytes, this.codec.encoding === 'ber', { isKnown: isOwn && isRegistered, agreedVersion })
    );
  }

  /** A message with a probe gateway's MID could rightly take that gateway out of service. */
  impersonates(bytes: Uint8Array, sender: Mid): boolean {
    return !this.bears(bytes, sender) && this.namesProber(asBuffer(bytes));
  }

  private namesProber(bytes: Buffer): boolean {
    const text = bytes.toString('latin1').toLowerCase();
    if (!this.marks.some((mark) => text.includes(mark))) return false;
    try {
      return this.keys.has(midKey(this.codec.decode(bytes).mid));
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      const { header } = error.readable;
      return header ? this.keys.has(midKey(header.mid)) : this.spellings.some((mid) => bytes.includes(mid));
    }
  }

  private bears(bytes: Uint8Array, sender: Mid): boolean {
    let spelling = this.own.get(sender);
    if (!spelling) this.own.set(sender, (spelling = spellMid(this.codec, sender)));
    const at = offsetOf(spelling, bytes);
    if (at < 0) return false;
    // The match may be an address in the body, while the header has a probe gateway's MID.
    if (at > MID_USUALLY_WITHIN && this.spellings.some((mid) => asBuffer(bytes).subarray(0, at).includes(mid)))
      return false;
    return this.codec.encoding === 'ber' || (bytes[at - 1]! <= 0x20 && bytes[at + spelling.length]! <= 0x20);
  }
}
