import { ENCODINGS } from '../h248/codec.js';
import type { Codecs } from '../h248/codecs.js';
import type { Message } from '../h248/model/message.js';
import { printable, printableLines } from '../support/printable.js';

export const MESSAGE_FORMATS = ['json', ...ENCODINGS] as const;
export type MessageFormat = (typeof MESSAGE_FORMATS)[number];

/** A file or a pipe gets the exact octets. A terminal gets BER in hex, and text with its control characters spelled out. */
export class MessageWriter {
  private separator = '';

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly format: MessageFormat,
    private readonly codecs: Codecs,
  ) {}

  write(message: Message): void {
    this.stream.write(this.render(message));
  }

  private render(message: Message): string | Buffer {
    const { format, separator } = this;
    const { isTTY } = this.stream;
    if (format === 'json') return `${printable(JSON.stringify(message))}\n`;
    const bytes = this.codecs[format].encode(message);
    if (format === 'ber') return isTTY ? `${bytes.toString('hex')}\n` : bytes;
    const text = bytes.toString('latin1').trimEnd();
    if (isTTY) return `${printableLines(text)}\n`;
    // The grammar allows no line end after a SegmentReply, so that waits until another message needs it.
    const mayEndLine = message.transactions?.at(-1)?.kind !== 'segmentReply';
    this.separator = mayEndLine ? '' : '\n';
    return Buffer.from(`${separator}${text}${mayEndLine ? '\n' : ''}`, 'latin1');
  }
}
