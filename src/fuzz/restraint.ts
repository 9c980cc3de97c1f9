// What the fuzzer does not send, because a sound target may suffer from it too.
import type { Codec } from '../h248/codec.js';
import { DecodeError } from '../h248/errors.js';
import { midKey, type Mid } from '../h248/model/mid.js';
import { defaultPort } from '../net/url.js';
import { isHarsh } from './harsh.js';
import { spellMid } from './spelling.js';
import { asBuffer } from './step.js';

/** A MID that starts later than this is not where it belongs. */
const MID_WITHIN = 256;
const MID_USUALLY_WITHIN = 16;

/** A MID without a port means the default one. */
function keysOf(mid: Mid, codec: Codec): string[] {
  const isDefault = 'port' in mid && mid.port === defaultPort(codec.encoding, 'udp');
  return isDefault ? [midKey(mid), midKey({ ...mid, port: undefined })] : [midKey(mid)];
}

function markOf(spelling: Buffer, { encoding }: Codec): string {
  const text = spelling.toString('latin1').toLowerCase();
  return encoding === 'ber' ? text.slice(-2) : (/[1-9a-z]\w*(?=\W*$)/.exec(text)?.[0] ?? '');
}

export class Restraint {
  private readonly keys: Set<string>;
  private readonly spellings: Buffer[];
  /** For each watcher, a piece that any spelling of its MID has. Looking for it saves decoding. */
  private readonly marks: string[];
  private readonly own = new WeakMap<Mid, Buffer>();

  constructor(
    private readonly codec: Codec,
    watchers: readonly Mid[],
    private readonly allowsHarsh: boolean,
    private readonly agreedVersion: number,
  ) {
    this.keys = new Set(watchers.flatMap((mid) => keysOf(mid, codec)));
    this.spellings = watchers.map((mid) => spellMid(codec, mid));
    this.marks = watchers.map((mid, index) =>
      keysOf(mid, codec).length > 1 ? '' : markOf(this.spellings[index]!, codec),
    );
  }

  /** `isRegistered` if the target can be taken to know the sender. */
  forbids(bytes: Uint8Array, sender: Mid, isRegistered: boolean): boolean {
    const isOwn = this.bears(asBuffer(bytes), sender);
    if (!isOwn && this.impersonates(bytes, sender)) return true;
    const { agreedVersion } = this;
    return (
      !this.allowsHarsh &&
      isHarsh(bytes, this.codec.encoding === 'ber', { isKnown: isOwn && isRegistered, agreedVersion })
    );
  }

  /** A message in a watcher's name may rightly take that watcher out of service. */
  impersonates(message: Uint8Array, sender: Mid): boolean {
    const bytes = asBuffer(message);
    if (this.bears(bytes, sender)) return false;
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

  private bears(bytes: Buffer, sender: Mid): boolean {
    let spelling = this.own.get(sender);
    if (!spelling) this.own.set(sender, (spelling = spellMid(this.codec, sender)));
    const at = bytes.indexOf(spelling);
    if (at < 0 || at > MID_WITHIN) return false;
    // It may also be an address in the body, after a watcher's MID in the header.
    if (at > MID_USUALLY_WITHIN && this.spellings.some((mid) => bytes.subarray(0, at).includes(mid))) return false;
    return this.codec.encoding === 'ber' || (bytes[at - 1]! <= 0x20 && bytes[at + spelling.length]! <= 0x20);
  }
}
