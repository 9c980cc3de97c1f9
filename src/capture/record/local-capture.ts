import { rmSync } from 'node:fs';
import type { Tap } from '../../net/links/link-end.js';
import { epochOffset } from '../../support/clock.js';
import { CaptureFile, describeCapture } from './capture-file.js';
import { PayloadTap } from './worker-capture.js';

const FLUSH_EVERY_MS = 200;

export interface CaptureRequest {
  /** Nothing is captured if this is undefined. */
  path: string | undefined;
  limit: number;
  warn: (text: string) => void;
  /** Gets a summary line at the end. */
  tell: (text: string) => void;
}

/** Captures the traffic of `work`, which runs in this thread and must give the tap to its driver. */
export async function withCapture<Result>(
  { path, limit, warn, tell }: CaptureRequest,
  work: (tap: Tap | undefined) => Promise<Result>,
): Promise<Result> {
  if (path === undefined) return work(undefined);
  const file = new CaptureFile(path, limit, warn);
  file.create();
  const timer = setInterval(() => file.flush(), FLUSH_EVERY_MS);
  let result: Result;
  try {
    result = await work(new PayloadTap(epochOffset(), file).tap);
  } catch (error) {
    // An empty file would block the next attempt, since captures are never overwritten.
    if (file.close(false).messages === 0) rmSync(path, { force: true });
    throw error;
  } finally {
    clearInterval(timer);
  }
  tell(describeCapture(path, file.close(true)));
  return result;
}
