import { basename, resolve } from 'node:path';
import type { Encoding } from '../../h248/codec.js';
import { formatUrl } from '../../net/url.js';
import { withOverrides } from '../../profile/overrides.js';
import type { Plan } from '../../profile/plan/plan.js';
import { PROBE_GATEWAYS, type Resource } from '../../profile/schema/fuzz.js';
import type { Profile } from '../../profile/schema/profile.js';
import type { FindingKind } from '../../results/log/fuzz-records.js';
import type { Verdict } from '../../results/verdict/verdict.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { startTarget, withRealEnvironment, type EnvironmentRequest, type RealEnvironment } from '../environment.js';
import type { FindingHead } from '../findings/format.js';
import { findingsAt, readHead, readRecording } from '../findings/read.js';
import { NotHealthy } from '../health/baseline.js';
import { isSurvived, type Failure } from '../health/examine.js';
import { SessionRunner, type RerunOptions } from '../session-runner.js';
import { SessionWorker } from '../session-worker.js';
import { lastCases } from '../triage/minimise.js';
import type { Recording } from './playback.js';

/** The end of a long history is tried first, since most faults lie there. */
const LAST_CASES = 128;
const MIN_LINGER_MS = 200;

/**
 * Sends a finding with fresh ids, so that no reply comes from a cache. Then sends it as stored, in case the fault
 * depends on the ids.
 */
export async function reproduce(
  sessions: SessionRunner,
  whole: Recording,
  linger: number,
  resource?: Resource,
): Promise<Failure | undefined> {
  if (resource) return (await sessions.replay(whole, { linger, resource, wantsFresh: true }))?.failure;
  const end = { ...whole, steps: lastCases(whole.steps, LAST_CASES) };
  const isLong = whole.steps.length > 4 * LAST_CASES && 2 * end.steps.length < whole.steps.length;
  const passes: [Recording, RerunOptions][] = [
    [whole, { linger: Math.max(linger, MIN_LINGER_MS), wantsFresh: true }],
    [isLong ? end : whole, { linger: MIN_LINGER_MS, isVerbatim: true }],
  ];
  if (isLong) passes.unshift([end, { linger: MIN_LINGER_MS }]);
  for (const [index, [recording, options]] of passes.entries()) {
    try {
      const evidence = await sessions.replay(recording, options);
      if (evidence) return evidence.failure;
    } catch (error) {
      if (index === 0 || !(error instanceof NotHealthy)) throw error;
      return { kind: sessions.env.target.death ? 'crash' : 'hang', description: `after the steps ${error.why}` };
    }
  }
  return undefined;
}

export interface Replayed {
  name: string;
  directory: string;
  outcome: 'pass' | 'fail' | 'skipped';
  kind: FindingKind | null;
  /** The failure, or why the finding was skipped. */
  description: string;
  seconds: number;
}

export interface ReplayResult {
  formatVersion: 1;
  verdict: Verdict;
  target: string;
  findings: Replayed[];
}

interface ReplayRequest extends Pick<EnvironmentRequest, 'profile' | 'allowRemote' | 'warn' | 'tap'> {
  paths: readonly string[];
  /** The gateways' identities and the health limits come from the profile, not from each finding. */
  hasOwnProfile?: boolean;
  hangAfter?: number;
  /** Only findings in this encoding are sent. Compact text counts as text. */
  encoding?: Encoding;
  signal: AbortSignal;
  onReplayed?(replayed: Replayed): void;
}

function profileFor<Base extends Pick<Profile, 'gateways' | 'fuzz'>>(
  base: Base,
  head: FindingHead,
  options: ReplayRequest,
): Base {
  const { hangAfter, slowdown, ...identity } = head.settings;
  const own = options.hasOwnProfile;
  const fuzz = { ...base.fuzz, ...(own ? {} : { hangAfter, slowdown }), history: Math.max(head.steps, 100) };
  fuzz.hangAfter = options.hangAfter ?? fuzz.hangAfter;
  return { ...base, encoding: head.encoding, gateways: { ...base.gateways, ...(own ? {} : identity) }, fuzz };
}

/** Drops the framing cases if the transport differs, since they mean nothing there. */
function carried({ steps, mids }: Recording, head: FindingHead, { transport }: Plan): Recording {
  return { mids, steps: head.transport === transport ? steps : steps.filter(({ kind }) => kind !== 'raw') };
}

type Outcome = Pick<Replayed, 'outcome' | 'kind' | 'description'>;
const skipped = (description: string): Outcome => ({ outcome: 'skipped', kind: null, description });

async function replayOne(env: RealEnvironment, plan: Plan, directory: string, head: FindingHead): Promise<Outcome> {
  const stored = await readRecording(directory, head);
  const recording = carried(stored, head, plan);
  if (head.status === 'confirmed' && recording.steps.length < stored.steps.length)
    return skipped(`it breaks the framing of ${head.transport}://, which ${plan.transport}:// does not have`);
  const { start, watchPid, logs } = plan.fuzz;
  if (head.resource && (start ?? watchPid) === undefined)
    return skipped("it shows only in the target's process. Give --start or --watch-pid");
  if (head.kind === 'alarm' && start === undefined && logs.length === 0)
    return skipped("it shows only in the target's output. Give --start or --log");
  const sessions = new SessionRunner(env, plan, new SessionWorker(env, plan));
  const failure = await reproduce(sessions, recording, head.lingerMs, head.resource);
  return { outcome: failure ? 'fail' : 'pass', kind: failure?.kind ?? null, description: failure?.description ?? '' };
}

/** Replays findings in turn. Throws a UsageError if one cannot be read, or the target is down at the start. */
export async function replay(options: ReplayRequest): Promise<ReplayResult> {
  const { signal, encoding } = options;
  const all = options.paths.flatMap(findingsAt).map((directory) => ({ directory, head: readHead(directory) }));
  const wanted = all.filter(({ head }) => !encoding || (head.encoding === 'ber') === (encoding === 'ber'));
  if (wanted.length === 0)
    throw new UsageError(`no finding there is in the ${encoding} encoding. Leave out --encoding`);
  const gateways = Math.max(
    PROBE_GATEWAYS.length,
    ...wanted.flatMap(({ head }) => head.gateways.map(({ number }) => number)),
  );
  const base = {
    ...options.profile,
    mix: undefined,
    incidents: [],
    fuzz: { ...options.profile.fuzz, coverage: false, workers: 1 },
  };
  // Every finding's settings are validated, since each has its own MID pattern.
  const [profile] = wanted.map(({ head }) => withOverrides(profileFor(base, head, options), { gateways }));
  return withRealEnvironment({ ...options, profile: profile!, profileName: '' }, signal, async (env, plan) => {
    const findings: Replayed[] = [];
    let obstacle: string | undefined;
    for (const { directory, head } of wanted) {
      const start = env.now();
      let outcome: Outcome;
      try {
        if (findings.length === 0) await startTarget(env, profileFor(plan, head, options));
        else if (!obstacle && env.target.canRestart) await env.target.restart();
        outcome = obstacle ? skipped(obstacle) : await replayOne(env, profileFor(plan, head, options), directory, head);
      } catch (error) {
        const hasFailed = findings.some((each) => each.outcome === 'fail');
        if (error !== signal.reason && !(error instanceof UsageError && hasFailed)) throw error;
        outcome = skipped((obstacle = reasonOf(error)));
      }
      // A target that has already failed says nothing about the next finding.
      if (outcome.kind && !isSurvived(outcome.kind) && !env.target.canRestart)
        obstacle = 'the target has failed, and there is no way to restart it (see --start and --restart)';
      const seconds = Math.round(env.now() - start) / 1000;
      findings.push({ name: basename(resolve(directory)), directory, ...outcome, seconds });
      options.onReplayed?.(findings.at(-1)!);
    }
    const has = (outcome: Replayed['outcome']): boolean => findings.some((each) => each.outcome === outcome);
    const verdict = has('fail') ? 'fail' : obstacle || !has('pass') ? 'inconclusive' : 'pass';
    return { formatVersion: 1, verdict, target: formatUrl(plan.target, plan.transport), findings };
  });
}
