import { createReadStream } from 'node:fs';
import { createGunzip } from 'node:zlib';
import type { Encoding } from '../../h248/codec.js';
import { CODECS, encodingOf, type Codecs } from '../../h248/codecs.js';
import { DecodeError } from '../../h248/errors.js';
import { MAX_MESSAGE_BYTES } from '../../h248/limits.js';
import type { Message } from '../../h248/model/message.js';
import { counted } from '../../support/format.js';
import { ignore } from '../../support/ignore.js';
import { codeOf, reasonOf, UsageError } from '../../support/usage-error.js';
import type { CapturedPayload, ReadResult, Remark } from '../payload.js';
import { CaptureReader, isCapture, readCapture } from './capture-reader.js';
import { Dissector } from './dissector.js';
import { blocksOfFile, mayBeMessages, messagesIn } from './message-file.js';
import { linkTypeOf, startsAsMessage } from './pasted.js';
import { withoutTpkt } from './recognition.js';
import { describePath, ReadResults } from './results.js';

/** gzip expands at most about a thousand times, so this bounds what is held at once. */
const SLICE_BYTES = 8192;

function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

function describeGzipFault(error: unknown): string {
  return codeOf(error) === 'Z_BUF_ERROR'
    ? 'its gzip data is cut short'
    : `its gzip data is damaged: ${reasonOf(error)}`;
}

/** Decompresses a stream. Unlike a pipeline, it yields everything that came before a fault. */
async function* gunzipped(chunks: AsyncIterable<Buffer>, onFault: (reason: string) => void): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: 65_536 });
  const output: Buffer[] = [];
  let isOver = false;
  let wake = ignore;
  gunzip.on('data', (chunk: Buffer) => output.push(chunk));
  gunzip.on('error', (error) => onFault(describeGzipFault(error)));
  gunzip.on('close', () => {
    isOver = true;
    wake();
  });
  const after = (start: () => void): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      start();
    });
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length && !isOver; at += SLICE_BYTES) {
        await after(() => gunzip.write(chunk.subarray(at, at + SLICE_BYTES), () => wake()));
        yield* output.splice(0);
      }
      if (isOver) break;
    }
    if (!isOver) await after(() => gunzip.end());
    yield* output;
  } finally {
    gunzip.destroy();
  }
}

/** `place` names the file, and the frame or the message in it. */
export type Decoded =
  | { kind: 'message'; place: string; message: Message; encoding: Encoding; captured?: CapturedPayload }
  | { kind: Remark['kind']; text: string };

export interface DecodeOptions {
  codecs?: Codecs;
  /** The input's name in fault texts. The default is the file's path. */
  name?: string;
  signal?: AbortSignal;
}

type Chunks = AsyncIterable<Buffer>;

const SNIFFED_BYTES = 4;
/** The limit for a message file, which is held in memory whole. */
const MAX_FILE_BYTES = 256 * 2 ** 20;

async function* reading(open: () => Chunks, name: string): AsyncGenerator<Buffer> {
  try {
    yield* open();
  } catch (error) {
    throw new UsageError(`cannot read ${name}: ${reasonOf(error)}`);
  }
}

/** Returns the first bytes, and a stream that starts again from the beginning. */
async function sniffed(source: AsyncGenerator<Buffer>): Promise<[Buffer, Chunks]> {
  let start = Buffer.alloc(0);
  while (start.length < SNIFFED_BYTES) {
    const next = await source.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* again(): AsyncGenerator<Buffer> {
    try {
      yield start;
      yield* source;
    } finally {
      await source.return(undefined);
    }
  }
  return [start, again()];
}

function* decodeResults(results: Iterable<ReadResult>, name: string, codecs: Codecs): Generator<Decoded, void> {
  for (const result of results) {
    const place = result.frame === undefined ? name : `${name}, frame ${result.frame}`;
    if (result.kind !== 'payload') {
      yield { kind: result.kind, text: `${place}: ${result.reason}` };
      continue;
    }
    try {
      const encoding = encodingOf(result.bytes);
      yield { kind: 'message', place, message: codecs[encoding].decode(result.bytes), encoding, captured: result };
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      yield { kind: 'fault', text: [place, describePath(result), error.message].filter(Boolean).join(': ') };
    }
  }
}

/** A block that starts no message continues the one before, as when a log shows each read from a socket. */
function joinedMessages(blocks: Buffer[]): Buffer[] {
  const runs: Buffer[][] = [];
  for (const block of blocks) {
    if (runs.length === 0 || startsAsMessage(block)) runs.push([]);
    runs.at(-1)!.push(block);
  }
  return runs.map((run) => withoutTpkt(Buffer.concat(run)));
}

function* decodeMessages(blocks: Buffer[], name: string, codecs: Codecs): Generator<Decoded, void> {
  let number = 0;
  const nextPlace = (): string => (++number > 1 ? `${name}, message ${number}` : name);
  for (const octets of joinedMessages(blocks)) {
    for (const found of messagesIn(octets, codecs)) {
      if (found instanceof DecodeError) yield { kind: 'fault', text: `${nextPlace()}: ${found.message}` };
      else yield { kind: 'message', place: nextPlace(), ...found };
    }
  }
}

/** Decodes a file that is not a capture itself. The dumps in it may still be of whole frames, or of a capture file. */
export function* decodeContents(contents: Buffer, name: string, codecs: Codecs = CODECS): Generator<Decoded, void> {
  const blocks = blocksOfFile(contents, name);
  if (blocks[0]!.length > SNIFFED_BYTES && isCapture(blocks[0]!))
    return yield* decodeResults(readCapture(blocks), name, codecs);
  const linkTypes = blocks.map(linkTypeOf);
  if (linkTypes.every((type) => type === undefined)) return yield* decodeMessages(blocks, name, codecs);
  const results = new ReadResults();
  const dissector = new Dissector(results);
  for (const [index, block] of blocks.entries()) {
    const frame = { frame: index + 1, time: undefined, capturedSize: block.length, wireSize: block.length };
    const linkType = linkTypes[index];
    if (linkType !== undefined) dissector.read(frame, linkType, block);
    else if (startsAsMessage(block)) results.payload(frame, {}, withoutTpkt(block));
    yield* decodeResults(results.take(), name, codecs);
  }
  dissector.end();
  if (results.payloads === 0)
    results.remark('note', undefined, `found no H.248 message in ${counted(blocks.length, 'frame')}`);
  yield* decodeResults(results.take(), name, codecs);
}

async function wholeOf(chunks: Chunks, name: string): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > MAX_FILE_BYTES)
      throw new UsageError(
        `cannot read ${name}: it is not a capture, and is larger than ${MAX_FILE_BYTES / 2 ** 20} MB`,
      );
    parts.push(chunk);
    if (size > MAX_MESSAGE_BYTES && !mayBeMessages(parts[0]!)) break;
  }
  return Buffer.concat(parts);
}

/**
 * Yields the messages and faults of a capture or a message file, which may be in gzip. It reads only as fast as they
 * are consumed, and throws a UsageError if the input cannot be read at all.
 */
export async function* decodeFile(input: string | Chunks, options: DecodeOptions = {}): AsyncGenerator<Decoded> {
  const { codecs = CODECS, name = typeof input === 'string' ? input : 'the input', signal } = options;
  let gzipFault: string | undefined;
  let [start, chunks] = await sniffed(
    reading(() => (typeof input === 'string' ? createReadStream(input) : input), name),
  );
  if (isGzip(start)) [start, chunks] = await sniffed(gunzipped(chunks, (reason) => (gzipFault = reason)));
  if (isCapture(start)) {
    const reader = new CaptureReader();
    for await (const chunk of chunks) {
      if (signal?.aborted) return;
      yield* decodeResults(reader.push(chunk), name, codecs);
    }
    if (gzipFault) yield { kind: 'fault', text: `${name}, after frame ${reader.frames}: ${gzipFault}` };
    yield* decodeResults(reader.end(), name, codecs);
  } else {
    const contents = await wholeOf(chunks, name);
    if (gzipFault) throw new UsageError(`cannot read ${name}: ${gzipFault}`);
    yield* decodeContents(contents, name, codecs);
  }
}
