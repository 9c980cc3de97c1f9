import type { CapturedPayload, Instant } from '../../capture/payload.js';
import { describePath } from '../../capture/read/results.js';
import { ENCODINGS } from '../../h248/codec.js';
import type { Codecs } from '../../h248/codecs.js';
import { ErrorCode } from '../../h248/error-codes.js';
import { EncodeError } from '../../h248/errors.js';
import type { Message } from '../../h248/model/message.js';
import { formatAddress } from '../../support/address.js';
import { printable, printableLines } from '../../support/printable.js';

export const MESSAGE_FORMATS = ['json', ...ENCODINGS] as const;
export type MessageFormat = (typeof MESSAGE_FORMATS)[number];

/** Formats a time in ISO 8601 and UTC, to the microsecond, or to the nanosecond if it has those digits. */
function formatInstant({ seconds, nanoseconds }: Instant): string {
  const fraction = String(nanoseconds).padStart(9, '0').replace(/000$/, '');
  return `${new Date(seconds * 1000).toISOString().slice(0, 19)}.${fraction}Z`;
}

function fieldsOf({ frame, time, transport, source, destination, stream, opc, dpc }: CapturedPayload): object {
  return {
    frame,
    time: time ? formatInstant(time) : null,
    transport: transport ?? null,
    source: source ? formatAddress(source) : null,
    destination: destination ? formatAddress(destination) : null,
    stream,
    opc,
    dpc,
  };
}

function commentOn(captured: CapturedPayload): string {
  const { frame, time, stream, opc, dpc } = captured;
  const parts = [
    `frame ${frame}`,
    time && formatInstant(time),
    describePath(captured),
    stream !== undefined && `stream ${stream}`,
    opc !== undefined && `point codes ${opc} > ${dpc}`,
  ];
  return `; ${parts.filter(Boolean).join(', ')}\n`;
}

/** A file or a pipe gets the exact octets. A terminal gets BER in hex, and text with its control characters spelled out. */
export class MessageWriter {
  private separator = '';

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly format: MessageFormat,
    private readonly codecs: Codecs,
  ) {}

  write(message: Message, captured?: CapturedPayload): void {
    this.stream.write(this.render(message, captured));
  }

  /** A long message may fit the size limit only in compact text. */
  private asText(message: Message): Buffer {
    try {
      return this.codecs.text.encode(message);
    } catch (error) {
      if (!(error instanceof EncodeError) || error.code !== ErrorCode.replyTooLarge) throw error;
      return this.codecs.compact.encode(message);
    }
  }

  private render(message: Message, captured: CapturedPayload | undefined): string | Buffer {
    const { format, separator } = this;
    const { isTTY } = this.stream;
    if (format === 'json')
      return `${printable(JSON.stringify(captured ? { ...fieldsOf(captured), ...message } : message))}\n`;
    const bytes = captured && format === 'text' ? this.asText(message) : this.codecs[format].encode(message);
    if (format === 'ber') return isTTY ? `${bytes.toString('hex')}\n` : bytes;
    const text = (captured ? commentOn(captured) : '') + bytes.toString('latin1').trimEnd();
    if (isTTY) return `${printableLines(text)}\n`;
    // The grammar allows no line end after a SegmentReply, so that waits until another message needs it.
    const mayEndLine = message.transactions?.at(-1)?.kind !== 'segmentReply';
    this.separator = mayEndLine ? '' : '\n';
    return Buffer.from(`${separator}${text}${mayEndLine ? '\n' : ''}`, 'latin1');
  }
}
