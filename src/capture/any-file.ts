// Captures and message files, read without waiting.
import { closeSync, openSync, readSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { DecodeError } from '../h248/errors.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';
import { isCapture, readCapture } from './capture-reader.js';
import { describeGzipFault, isGzip } from './gunzip.js';
import { MAX_FILE_BYTES, messageOctets, partsOf } from './message-file.js';
import type { Finding } from './payload.js';

const CHUNK_BYTES = 65_536;

function* rawChunksOf(path: string): Generator<Buffer> {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    for (;;) {
      const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
      const size = readSync(file, chunk);
      if (size === 0) return;
      yield chunk.subarray(0, size);
    }
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${reasonOf(error)}`);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function wholeOf(chunks: Iterable<Buffer>, path: string): Buffer {
  const parts: Buffer[] = [];
  let size = 0;
  for (const chunk of chunks) {
    if ((size += chunk.length) > MAX_FILE_BYTES)
      throw new UsageError(`cannot read ${path}: it is larger than ${MAX_FILE_BYTES / 2 ** 20} MB`);
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}

/** Node cannot expand gzip piece by piece without waiting, so such a file is held whole. */
function expanded(contents: Buffer, path: string): Buffer {
  try {
    return gunzipSync(contents, { maxOutputLength: MAX_FILE_BYTES });
  } catch (error) {
    const tooLarge = `it expands to more than ${MAX_FILE_BYTES / 2 ** 20} MB, so run gunzip on it first`;
    throw new UsageError(
      `cannot read ${path}: ${codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge : describeGzipFault(error)}`,
    );
  }
}

function* slicesOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}

/** The file is opened only once, because it may be a pipe. */
function open(path: string): { start: Buffer; chunks: Iterable<Buffer> } {
  const rest = rawChunksOf(path);
  const first = rest.next();
  const start = first.done ? Buffer.alloc(0) : first.value;
  function* all(): Generator<Buffer> {
    try {
      yield start;
      yield* rest;
    } finally {
      rest.return(undefined);
    }
  }
  if (!isGzip(start)) return { start, chunks: all() };
  const contents = expanded(wholeOf(all(), path), path);
  return { start: contents, chunks: slicesOf(contents) };
}

export function readCaptureFile(path: string): Generator<Finding> {
  return readCapture(open(path).chunks);
}

export function placeIn(name: string, { frame }: { frame?: number }): string {
  return frame === undefined ? name : `${name}, frame ${frame}`;
}

/** The octets of each message in a capture or a message file. Those of a capture are not decoded, and may be damaged. */
export function* messagesOfFile(path: string, onProblem: (text: string) => void = () => undefined): Generator<Buffer> {
  const file = open(path);
  if (isCapture(file.start)) {
    for (const finding of readCapture(file.chunks)) {
      if (finding.kind === 'payload') yield Buffer.from(finding.bytes);
      else if (finding.kind === 'fault') onProblem(`${placeIn(path, finding)}: ${finding.reason}`);
    }
    return;
  }
  let number = 1;
  try {
    for (const { bytes } of partsOf(messageOctets(wholeOf(file.chunks, path), path))) {
      yield bytes;
      number++;
    }
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    onProblem(`${path}, message ${number}: ${error.message}`);
  }
}
