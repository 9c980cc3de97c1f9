// The health check before the first case. It also learns how the target normally answers.
import { ErrorCode, errorMeaning } from '../../h248/error-codes.js';
import { MIN_VERSION } from '../../h248/limits.js';
import type { ServiceChangeResult } from '../../h248/model/commands.js';
import { formatMid } from '../../h248/model/mid.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import type { FuzzProcedure } from '../../mc/procedures.js';
import type { Script } from '../../mc/script.js';
import { formatUrl } from '../../net/url.js';
import type { Plan } from '../../profile/plan/plan.js';
import { formatNumber } from '../../support/format.js';
import { UsageError } from '../../support/usage-error.js';
import type { Versions } from '../procedures.js';
import type { FuzzSession } from '../session.js';
import type { ProbeGateway, Query } from './probe-gateway.js';

export interface UsualReply {
  readonly procedure: FuzzProcedure;
  readonly isAccepted: boolean;
  /** The lowest so far, in milliseconds. */
  latency: number;
}

export interface Baseline {
  readonly versions: Versions;
  readonly registration: UsualReply;
  /** The requests that change no state, and that the target answers. */
  readonly others: readonly UsualReply[];
  /** A valid request went unanswered while later ones were answered. */
  hasLoss: boolean;
  /** The target restarts or drops bystanders unprovoked, so that is not blamed on a case. */
  disturbsBystanders?: boolean;
}

const STATELESS: readonly FuzzProcedure[] = ['notify', 'circuit-restoration'];
const SAMPLES = 6;
const MIN_TRIES = 20;
const RETRY_MS = 25;
const ASSUMED_LATENCY_MS = 50;

export class NotHealthy extends UsageError {
  constructor(
    { target, transport }: Plan,
    readonly why: string,
    output = '',
  ) {
    super(`the target ${formatUrl(target, transport)} is not healthy: ${why}${output && `. It wrote:\n${output}`}`);
  }
}

export function describeError({ code, text }: ErrorDescriptor): string {
  return `error ${code} (${errorMeaning(code)})${text ? ` "${text.slice(0, 100)}"` : ''}`;
}

function resultOf({ reply }: Query): ServiceChangeResult | undefined {
  const command = reply?.actions?.[0]?.commands[0];
  return command?.kind === 'serviceChange' ? command.services : undefined;
}

function notHealthy({ plan, env }: FuzzSession, prober: ProbeGateway, queries: Query[], waited: number): UsageError {
  const error = queries.findLast((query) => query.error)?.error ?? prober.lastRefusal;
  const why =
    env.target.death ??
    (error && `it refused the registration of ${formatMid(prober.raw.mid)} with ${describeError(error)}`) ??
    (prober.lastFault && `its reply to a registration cannot be decoded: ${prober.lastFault}`) ??
    `it answered no registration in ${formatNumber(waited / 1000)} s. Check that it is running, that it expects the ` +
      `${plan.encoding} encoding, and that it accepts these gateways`;
  return new NotHealthy(plan, why);
}

/** Tries each header version in turn. Returns the accepted query and its version, or throws a UsageError. */
function* register(
  session: FuzzSession,
  prober: ProbeGateway,
  versions: number[],
  within: number,
  latency: number,
): Script<[Query, number]> {
  const start = session.now;
  const queries: Query[] = [];
  const { target } = session.env;
  const accepted = (): number => queries.findIndex(({ isAccepted }) => isAccepted);
  while (accepted() < 0) {
    if (target.death || (session.now - start >= within && queries.length >= MIN_TRIES))
      throw notHealthy(session, prober, queries, session.now - start);
    session.versions.opening = versions[queries.length % versions.length]!;
    queries.push(prober.ask('register'));
    const wait = Math.min(2 * latency + RETRY_MS, within / MIN_TRIES);
    yield* session.until(() => accepted() >= 0 || target.death !== undefined, wait);
  }
  const query = queries[accepted()]!;
  const elsewhere = resultOf(query)?.mgcIdToTry;
  if (elsewhere)
    throw new UsageError(`the target sends its gateways on to ${formatMid(elsewhere)}. Give that one as the target`);
  return [query, versions[accepted() % versions.length]!];
}

function* sample(
  session: FuzzSession,
  prober: ProbeGateway,
  procedure: FuzzProcedure,
  patience: number,
): Script<Query[]> {
  const queries = Array.from({ length: SAMPLES }, () => prober.ask(procedure));
  yield* session.until(() => queries.every(({ reply }) => reply), patience);
  return queries;
}

function usualReplyOf(procedure: FuzzProcedure, queries: Query[]): UsualReply[] {
  const answered = queries.filter(({ reply }) => reply);
  const latency = Math.min(...answered.map((query) => query.latency));
  const isAccepted = answered.every((query) => query.isAccepted);
  return answered.length >= SAMPLES / 3 ? [{ procedure, isAccepted, latency }] : [];
}

/** Some stacks agree to one version, but then accept only the one that they were configured with. */
function* findAgreedVersion(session: FuzzSession, prober: ProbeGateway, patience: number): Script {
  const { versions } = session;
  if (versions.agreed === versions.opening) return;
  prober.lastRefusal = undefined;
  const queries = yield* sample(session, prober, 'circuit-restoration', patience);
  const isTaken = queries.some(({ reply, error }) => reply && error?.code !== ErrorCode.versionNotSupported);
  const isRefused = prober.lastRefusal !== undefined || queries.some(({ error }) => error);
  if (!isTaken && isRefused) versions.agreed = versions.opening;
}

/** Registers the first probe gateway, in whichever version the target accepts. */
export function* makeContact(
  session: FuzzSession,
  prober: ProbeGateway,
  within: number,
  known?: Baseline,
): Script<Query> {
  const offered = prober.raw.model.equipment.version;
  const candidates = known ? [known.versions.opening] : [MIN_VERSION, MIN_VERSION, offered];
  const [query, opening] = yield* register(
    session,
    prober,
    candidates,
    within,
    known?.registration.latency ?? ASSUMED_LATENCY_MS,
  );
  const agreed = Math.max(MIN_VERSION, Math.min(resultOf(query)?.version ?? offered, offered));
  session.versions = known ? { ...known.versions } : { opening, agreed };
  return query;
}

export function* registerProber(
  session: FuzzSession,
  prober: ProbeGateway,
  within: number,
  latency: number,
): Script<Query> {
  return (yield* register(session, prober, [session.versions.opening], within, latency))[0];
}

export function* learnBaseline(session: FuzzSession, prober: ProbeGateway, latency: number): Script<Baseline> {
  const patience = (SAMPLES + 3) * latency + 150;
  yield* findAgreedVersion(session, prober, patience);
  const samples: Query[][] = [];
  for (const procedure of STATELESS) samples.push(yield* sample(session, prober, procedure, patience));
  const isPartial = (queries: Query[]): boolean => new Set(queries.map(({ reply }) => !reply)).size > 1;
  return {
    versions: { ...session.versions },
    registration: { procedure: 'register', isAccepted: true, latency },
    others: STATELESS.flatMap((procedure, index) => usualReplyOf(procedure, samples[index]!)),
    hasLoss: samples.some(isPartial),
  };
}
