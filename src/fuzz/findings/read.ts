import { createReadStream, existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { z } from 'zod';
import { decodeText, readWholeFile } from '../../support/text-file.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { alarmsIn, type AlarmPatterns } from '../../target/alarm-reader.js';
import type { Recording } from '../replay/playback.js';
import { gatewaysIn, type FuzzStep } from '../step.js';
import { signatureOfAlarm } from '../triage/digest.js';
import {
  FINDING_FILE,
  FINDING_FORMAT_VERSION,
  findingSchema,
  STEPS_FILE,
  stepSchema,
  type FindingHead,
} from './format.js';

const MAX_DEPTH = 4;
const MAX_HEAD_BYTES = 1 << 20;

function search(directory: string, depth: number): string[] {
  if ([FINDING_FILE, STEPS_FILE].some((file) => existsSync(join(directory, file)))) return [directory];
  return (depth > 0 ? readdirSync(directory) : [])
    .map((name) => join(directory, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory())
    .sort()
    .flatMap((path) => search(path, depth - 1));
}

/** Lists the findings at a path, which may be a finding, one of its files, or a folder of findings. */
export function findingsAt(path: string): string[] {
  let found: string[];
  try {
    const isOwnFile = existsSync(join(dirname(path), FINDING_FILE)) || basename(path) === FINDING_FILE;
    found = statSync(path).isDirectory() ? search(path, MAX_DEPTH) : isOwnFile ? [dirname(path)] : [];
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${reasonOf(error)}`);
  }
  if (found.length === 0) throw new UsageError(`${path} holds no finding: that is a directory with a ${FINDING_FILE}`);
  return found;
}

function parsed<Value>(schema: z.ZodType<Value>, text: string, place: string): Value {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new UsageError(`${place}: this is not valid JSON: ${reasonOf(error)}`);
  }
  const version = (value as { formatVersion?: unknown } | null)?.formatVersion;
  if (typeof version === 'number' && version > FINDING_FORMAT_VERSION)
    throw new UsageError(`${place}: this finding has format ${version}, so it needs a newer mcstorm`);
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new UsageError([place, path.join('.'), message].filter(Boolean).join(': '));
}

export function readHead(directory: string): FindingHead {
  const file = join(directory, FINDING_FILE);
  return parsed(findingSchema, decodeText(readWholeFile(file, MAX_HEAD_BYTES)), file);
}

export async function readRecording(directory: string, head: FindingHead): Promise<Recording> {
  const file = join(directory, STEPS_FILE);
  const mids = new Map(head.gateways.map(({ number, mid }) => [number, mid]));
  const steps: FuzzStep[] = [];
  let number = 0;
  try {
    for await (const line of createInterface({ input: createReadStream(file), crlfDelay: Infinity })) {
      const place = `${file}:${++number}`;
      if (line.trim() === '') continue;
      steps.push(parsed(stepSchema, line.trim(), place));
      if ([...gatewaysIn(steps.slice(-1))].some((gateway) => !mids.has(gateway)))
        throw new UsageError(`${place}: ${FINDING_FILE} does not have that gateway`);
    }
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError(`cannot read ${file}: ${reasonOf(error)}`);
  }
  // A truncated file could pass where the whole one fails.
  if (steps.length !== head.steps)
    throw new UsageError(`${file} has ${steps.length} steps, and ${FINDING_FILE} says ${head.steps}`);
  return { steps, mids };
}

const MAX_OUTPUT_BYTES = 1 << 24;

/** Returns the signatures of the findings in a folder, which may be empty. */
export function knownSignatures(path: string, patterns: AlarmPatterns): Set<string> {
  let directories: string[];
  try {
    directories = search(path, MAX_DEPTH);
  } catch (error) {
    throw new UsageError(`cannot read the known findings in ${path}: ${reasonOf(error)}`);
  }
  const signaturesAt = (directory: string): (string | undefined)[] => {
    const { signature, looseSignature, kind } = readHead(directory);
    if (signature) return [signature, looseSignature];
    // An older finding has only the target's output, and the start of its signature in its name.
    const file = join(directory, 'output.txt');
    const [alarm] = existsSync(file) ? alarmsIn(readWholeFile(file, MAX_OUTPUT_BYTES).toString(), patterns) : [];
    return [alarm && signatureOfAlarm(alarm, kind), /-([\da-f]{6})$/.exec(basename(resolve(directory)))?.[1]];
  };
  return new Set(directories.flatMap(signaturesAt).filter((each) => each !== undefined));
}
