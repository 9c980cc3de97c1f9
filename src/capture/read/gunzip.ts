import { createGunzip } from 'node:zlib';
import { ignore } from '../../support/ignore.js';
import { codeOf, reasonOf } from '../../support/usage-error.js';

/** gzip expands at most about a thousand times, so this bounds what is held at once. */
const SLICE_BYTES = 8192;

export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

function describeGzipFault(error: unknown): string {
  return codeOf(error) === 'Z_BUF_ERROR'
    ? 'its gzip data is cut short'
    : `its gzip data is damaged: ${reasonOf(error)}`;
}

/** Unlike a pipeline, this gives all that came before a fault. */
export async function* gunzipped(
  chunks: AsyncIterable<Buffer>,
  onFault: (reason: string) => void,
): AsyncGenerator<Buffer> {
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
