// The options of the library's calls. Each is checked by the same rule as the flag of the same name.
import { z } from 'zod';
import type { Encoding } from '../h248/codec.js';
import { loadProfile, parseProfile } from '../profile/load-profile.js';
import { caseCount, fuzzedGateways, fuzzWorkers, processId, shellCommand } from '../profile/schema/fuzz.js';
import { gatewayCount } from '../profile/schema/gateways.js';
import { isupUrl } from '../profile/schema/isup.js';
import { url } from '../profile/schema/link.js';
import { encoding, seed, workers, type Profile } from '../profile/schema/profile.js';
import { duration, moment, orZero, rateOrMax, text } from '../profile/schema/quantities.js';
import { metricsUrl, watchedPid } from '../profile/schema/server.js';
import { parseShard } from '../support/shard.js';
import { didYouMean } from '../support/suggest.js';
import { reasonOf, UsageError } from '../support/usage-error.js';

export interface CommonOptions {
  /** A path, the name of a built-in profile, or what a profile's YAML would hold. */
  profile?: string | object;
  target?: string;
  /** States that a target outside loopback is yours to test. */
  allowRemote?: boolean;
  /** Stops the work, whose result is then inconclusive. */
  signal?: AbortSignal;
  /** By default, warnings go to `process.emitWarning`. */
  onWarning?: (text: string) => void;
}

interface TrafficOptions<Progress> extends CommonOptions {
  encoding?: Encoding;
  gateways?: number;
  rate?: number | 'max';
  /** A duration with its unit, like `30s`. */
  duration?: string;
  seed?: number;
  /** This process's part of the run, as `I/N` or `auto`. */
  shard?: string;
  /** Where run.pb, the reports and any findings go. */
  out?: string;
  /** This is called about once a second. */
  onProgress?: (progress: Progress) => void;
}

/** The counts are those of the run so far. */
export interface RunProgress {
  elapsedSeconds: number;
  plannedSeconds: number;
  sent: number;
  answered: number;
  rejected: number;
  timedOut: number;
  gatewaysInService: number;
  /** The p99 latency of the last second, or null if no request was answered in it. */
  p99Ms: number | null;
}

export interface FuzzProgress {
  elapsedSeconds: number;
  cases: number;
  findings: number;
}

export interface RunOptions extends TrafficOptions<RunProgress> {
  /** The URL at which the target takes ISUP. */
  isup?: string;
  workers?: number;
  /** Thresholds like `p99<20ms`, which add to the profile's. */
  thresholds?: string[];
  startAt?: Date | string;
  /** A shell command that runs the target, which mcstorm then watches. */
  start?: string;
  /** These three give the target's memory, CPU and descriptors, as the flags of the same names do. */
  watchPid?: number;
  watchUrl?: string;
  watchCommand?: string;
  /** The target's log files, which are read for alarms. */
  log?: string[];
}

export interface ReplayOptions extends CommonOptions {
  /** A shell command that runs the target, which mcstorm then watches and restarts. */
  start?: string;
  /** The target's log files, which are read for crash reports. */
  log?: string[];
  /** The process of a target that is already running. */
  watchPid?: number;
}

export interface FuzzOptions extends TrafficOptions<FuzzProgress>, ReplayOptions {
  cases?: number;
  /** A folder of findings that do not fail the run. */
  known?: string;
  /** A file of words in AFL's format. */
  dictionary?: string;
  /** Reads the edges of an instrumented target, which needs `start`. */
  coverage?: boolean;
  /** With more than one, the cases are sent from other threads. */
  workers?: number;
}

function callback<Callback>(): z.ZodType<Callback> {
  return z.custom<Callback>((value) => typeof value === 'function', 'expected a function');
}

const shard = text.transform((value, context) => {
  try {
    return parseShard(value, process.env);
  } catch (error) {
    context.addIssue({ code: 'custom', message: reasonOf(error) });
    return z.NEVER;
  }
});

const common = {
  profile: z.union([z.string(), z.looseObject({})], 'expected a path, a name or an object'),
  target: url,
  allowRemote: z.boolean('expected true or false'),
  signal: z.instanceof(AbortSignal, { error: 'expected an AbortSignal' }),
  onWarning: callback<(text: string) => void>(),
};
const traffic = { ...common, encoding, gateways: gatewayCount, rate: rateOrMax, duration, seed, shard, out: text };

export const runOptions = z.object({
  ...traffic,
  rate: orZero(rateOrMax),
  isup: isupUrl,
  workers,
  thresholds: z.array(text, 'expected a list'),
  start: shellCommand,
  watchPid: watchedPid,
  watchUrl: metricsUrl,
  watchCommand: shellCommand,
  log: z.array(text, 'expected a list'),
  startAt: z.union([z.date().transform(Number), moment], 'expected a Date, or a time with its zone'),
  onProgress: callback<(progress: RunProgress) => void>(),
});
const watching = { start: shellCommand, log: z.array(text, 'expected a list'), watchPid: processId };
export const replayOptions = z.object({ ...common, ...watching });
export const fuzzOptions = z.object({
  ...traffic,
  gateways: fuzzedGateways,
  ...watching,
  cases: caseCount,
  known: text,
  workers: fuzzWorkers,
  dictionary: text,
  coverage: z.boolean('expected true or false'),
  onProgress: callback<(progress: FuzzProgress) => void>(),
});

export function readOptions<Schema extends z.ZodObject>(schema: Schema, given: unknown): Partial<z.output<Schema>> {
  if (typeof given !== 'object' || given === null) throw new UsageError('expected an object of options');
  const known = Object.keys(schema.shape);
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown) throw new UsageError(`there is no option ${unknown}${didYouMean(unknown, known)}`);
  const { data, error } = schema.partial().safeParse(given);
  if (error) throw new UsageError(`the option ${String(error.issues[0]?.path[0])}: ${error.issues[0]?.message}`);
  return data as Partial<z.output<Schema>>;
}

function textOf(profile: object): string {
  try {
    return JSON.stringify(profile, undefined, 2);
  } catch (error) {
    throw new UsageError(`the option profile must be plain data: ${reasonOf(error).split('\n')[0]}`);
  }
}

export function profileOf(given: string | object, gateways?: number): { profile: Profile; profileName: string } {
  if (typeof given === 'string') return { profile: loadProfile(given, gateways), profileName: given };
  const profileText = textOf(given);
  return { profile: { ...parseProfile(profileText, 'profile', gateways), profileText }, profileName: 'profile' };
}
