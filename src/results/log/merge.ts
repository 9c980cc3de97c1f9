// Joins the logs of a run's shards into the log of the whole, which is then judged like any other.
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Plan } from '../../profile/plan/plan.js';
import { entryOf, sumOf } from '../../support/maps.js';
import { VERSION } from '../../support/package-info.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { summarise, type Summary } from '../summary.js';
import { RunTotals } from '../totals/run-totals.js';
import { reasonToStop } from '../verdict/judge-load.js';
import type { LogReader } from './log-reader.js';
import { openRun } from './read-run.js';
import { RUN_FORMAT_VERSION, type End, type Header, type RunRecord } from './records.js';
import type { RunDirectory } from './run-directory.js';
import { checkShards, nameOfShard, type ShardSource } from './shard-check.js';

export interface MergeOptions {
  /** The shards' directories, in any order. */
  paths: string[];
  directory: RunDirectory;
  command: string[];
  signal?: AbortSignal;
}

interface Source extends ShardSource {
  log: LogReader;
  header: Header;
  firstWorker: number;
  /** The next record, which has been read but is not yet due to be copied. */
  ahead?: RunRecord;
  end?: End;
  mscCounts: Record<string, number>;
}

/** A target's log can have any number of different alarms. */
const MAX_WATCHED = 10_000;

function headerOf(sources: Source[], command: string[]): Header {
  const plan: Plan = {
    ...sources[0]!.plan,
    shard: undefined,
    server: (sources.find(({ plan: { server } }) => server?.start) ?? sources[0]!).plan.server,
    workers: sources.reduce((sum, { plan: { workers } }) => sum + workers, 0),
    mergedFrom: sources.map(({ header: { startedAt }, plan: { startAt } }) => ({ startedAt, startAt })),
  };
  const startedAt = sources.reduce((first, { header }) => Math.min(first, header.startedAt), Infinity);
  return {
    formatVersion: RUN_FORMAT_VERSION,
    toolVersion: VERSION,
    startedAt,
    planJson: JSON.stringify(plan),
    command,
  };
}

/** `stopReason` is that of the merged run. Without one, a shard that stopped early has only left the load unfinished. */
function endOf(sources: Source[], stopReason: string | undefined): End {
  const troubles = sources.flatMap((source) => {
    const { end, log } = source;
    const loneStop = !stopReason && end?.stopReason && 'it stopped early, at a threshold that the whole still met';
    const trouble = [end?.interruption ?? 'it has no end record', loneStop, log.fault].filter(Boolean).join('; ');
    return trouble ? `${nameOfShard(source)}: ${trouble}` : [];
  });
  const stops = sources.map(({ end }) => end?.stoppedMs);
  return {
    interruption: troubles.join('; '),
    stopReason,
    stoppedMs: stops.every((time) => time !== undefined) ? Math.max(...stops) : undefined,
    mscCounts: sumOf(sources.map(({ end }) => end?.mscCounts)),
  };
}

/** Copies a shard's records up to `untilMs`, and returns the time of its next record. */
function copyUntil(
  source: Source,
  untilMs: number,
  sources: Source[],
  write: (record: RunRecord, from: Source) => void,
): number {
  for (let record = source.ahead ?? source.log.next(); (source.ahead = record); record = source.log.next()) {
    const { interval, end } = record;
    if (interval && interval.endMs > untilMs) return interval.endMs;
    if (interval) {
      interval.worker += source.firstWorker;
      source.mscCounts = interval.mscCounts;
      // These are running totals, and not differences.
      if (Object.keys(interval.mscCounts).length > 0) interval.mscCounts = sumOf(sources.map((each) => each.mscCounts));
    }
    if (end) source.end = end;
    else write(record, source);
  }
  return Infinity;
}

/** Of two findings with one name, the one that was recorded first is kept, because the summary describes that. */
function copyFindings(source: Source, finders: Map<string, Source>, to: string): void {
  const findings = join(dirname(source.log.path), 'findings');
  try {
    for (const name of existsSync(findings) ? readdirSync(findings) : []) {
      const copy = join(to, 'findings', name);
      const isFirst = (finders.get(name) ?? source) === source;
      if (isFirst && !existsSync(copy)) cpSync(join(findings, name), copy, { recursive: true });
    }
  } catch (error) {
    throw new UsageError(`cannot copy ${findings}: ${reasonOf(error)}`);
  }
}

async function interleave(sources: Source[], { directory, command, signal }: MergeOptions): Promise<Summary> {
  const header = headerOf(sources, command);
  const totals = new RunTotals(header);
  const finders = new Map<string, Source>();
  // Shards that watch the same thing would count it twice, so each kind of record is taken from the first that has it.
  const watchers = new Map<string, Source | undefined>();
  const write = (record: RunRecord, from?: Source): void => {
    const { targetSample, targetEvent } = record;
    const watched = targetSample ? 'samples' : targetEvent && `${targetEvent.kind} ${targetEvent.group}`;
    if (watched && watchers.size < MAX_WATCHED && !watchers.has(watched)) watchers.set(watched, from);
    if (watched && (watchers.get(watched) ?? from) !== from) return;
    if (from && record.finding) entryOf(finders, record.finding.name, () => from);
    directory.append(record);
    totals.add(record);
  };
  directory.append({ header });
  let stopReason: string | undefined;
  let stopped = 0;
  // The shards are laid side by side from their own starts, a second at a time.
  for (let nextMs = 0, round = 0; nextMs < Infinity && !signal?.aborted; round++) {
    const untilMs = nextMs + 500;
    nextMs = sources.reduce((first, source) => Math.min(first, copyUntil(source, untilMs, sources, write)), Infinity);
    const stoppedNow = sources.filter(({ end }) => end?.stopReason).length;
    if (stoppedNow > stopped) stopReason ??= reasonToStop(totals);
    stopped = stoppedNow;
    if (round % 100 === 0) await setImmediate();
  }
  for (const source of sources) copyFindings(source, finders, directory.path);
  write({ end: signal?.aborted ? { interruption: 'the merge was interrupted' } : endOf(sources, stopReason) });
  return summarise(totals);
}

/** Merges the shards. It writes nothing unless they are exactly the shards of one run. */
export async function merge(options: MergeOptions): Promise<Summary> {
  if (options.paths.length === 0) throw new UsageError('there are no shards to merge');
  const sources: Source[] = [];
  try {
    for (const path of options.paths) {
      const { log, header, plan } = openRun(path);
      const ahead = log.next();
      sources.push({
        path,
        log,
        header,
        plan,
        ahead,
        isFuzz: ahead?.fuzz !== undefined,
        firstWorker: 0,
        mscCounts: {},
      });
    }
    checkShards(sources);
    sources.sort((a, b) => a.plan.shard!.index - b.plan.shard!.index);
    let workers = 0;
    for (const source of sources) {
      source.firstWorker = workers;
      workers += source.plan.workers;
    }
    return await interleave(sources, options);
  } finally {
    for (const { log } of sources) log.close();
  }
}
