// The rules of the verdict besides the thresholds. docs/results.md has them as a table.
import { leakedIn, type ContextCensus } from '../../dialogue/dialogue-judge.js';
import { commandIncidents, keepsGateways } from '../../profile/plan/plan.js';
import { isClosedLoop, meanRate } from '../../profile/plan/stage-times.js';
import { DIALOGUE_RULES, VERDICT_RULES, type VerdictRule } from '../../profile/schema/thresholds.js';
import { counted, formatCount, formatDuration, formatNumber, formatShare } from '../../support/format.js';
import { collapse, ignoredCongestion, noOverload, slowRecovery } from '../overload/overload-rules.js';
import { analyseOverload } from '../overload/overload.js';
import type { RunTotals } from '../totals/run-totals.js';
import { headlineOf } from '../totals/target-totals.js';
import { noticed, type Breach, type RuleCheck } from './breach.js';
import { failingGateways, failingProcedures, finalOutage, passingOutage } from './failing-parts.js';
import { overallLimit } from './threshold-result.js';
import { failedTrunkCalls, TRUNK_CHECKS } from './trunk-rules.js';
import type { RuleResult } from './verdict.js';

/** The gateways must see this share of the calls that a command was asked for. */
const MIN_SEEN = 0.9;

const wrongRequests = noticed('wrongRequest', (count) => `The target sent ${counted(count, 'wrong request')}`);
const staleRequests = noticed(
  'staleRequest',
  (count) => `The target sent ${counted(count, 'request')} for what was gone or already in use`,
);
const unsupportedRequests = noticed(
  'unsupportedRequest',
  (count) => `The gateways were not set up for ${formatCount(count)} of the target's requests`,
);

/** Requests that overtake each other are stale now and then, so these have the same allowance as errors. */
function hasManyStale({ notices, provokedProcedures, rules }: RunTotals): boolean {
  const commands = [...provokedProcedures].reduce(
    (sum, [name, { received }]) => sum + (name.startsWith('audit') ? 0 : received),
    0,
  );
  return (notices.get('staleRequest')?.count ?? 0) > Math.max(1, commands * overallLimit(rules, 'errors'));
}

export function unreleasedCalls(censuses: readonly ContextCensus[], { plan }: RunTotals): Breach | undefined {
  const sum = (key: 'overdue' | 'suspect' | 'missedReleases'): number =>
    censuses.reduce((total, census) => total + (census[key] ?? 0), 0);
  const overdue = sum('overdue');
  const leaked = leakedIn({ overdue, suspect: sum('suspect'), missedReleases: sum('missedReleases') }, censuses.length);
  if (leaked === 0) return undefined;
  const { contextAge } = plan.thresholds;
  const longest = formatDuration(Math.max(...censuses.map(({ longestCallMs }) => longestCallMs)));
  const why =
    leaked > overdue
      ? ` No call that it did release lasted over ${longest}. If some calls do last longer, set thresholds.contextAge.`
      : contextAge !== undefined && ` The limit, thresholds.contextAge, is ${formatDuration(contextAge)}.`;
  const example = censuses.find((census) => census.example)?.example;
  return { detail: `The target never released ${counted(leaked, 'call')}; for example, ${example}.${why || ''}` };
}

/** With role msc, a call can fail with every request answered, as when a gateway never says that the bearer is up. */
function failedCalls({ plan, mscCounts, rules }: RunTotals): Breach | undefined {
  const { callsStarted = 0, callsCompleted = 0, callsCleared = 0 } = plan.role === 'msc' ? mscCounts : {};
  const failed = callsStarted - callsCompleted - callsCleared;
  const limit = rules.find(({ metric }) => metric === 'callFailures')?.limit ?? overallLimit(rules, 'errors');
  if (failed <= callsStarted * limit) return undefined;
  const detail = `${formatCount(failed)} of ${counted(callsStarted, 'call')} failed or never ended (the limit is ${formatShare(limit)}).`;
  return { detail, failed, timedOut: failed };
}

function unregisteredGateways(run: RunTotals): Breach | undefined {
  const { plan, gatewayCount } = run;
  const missing = gatewayCount - run.gateways('registered');
  const untried = gatewayCount - run.gateways('started');
  if (!keepsGateways(plan) || missing <= 0) return undefined;
  const detail =
    `${formatCount(missing)} of ${counted(gatewayCount, 'gateway')} ${missing === 1 ? 'was' : 'were'} not registered at the end` +
    `${untried > 0 && plan.role !== 'msc' ? `; the stages gave ${formatCount(untried)} no turn` : ''}.`;
  // An overload test that ends before its load has come back leaves the gateways no time to register again.
  const isOnDelay = plan.overload && analyseOverload(run)?.figures().backSeconds === null;
  return { detail, failed: missing, timedOut: missing, isOnDelay };
}

/** Only the command knows why it failed, or why its calls did not come, so the run is inconclusive. */
function callCommand({ plan, target, calls, gatewayCount }: RunTotals): Breach | undefined {
  const [failure] = target.events('callCommandFailed');
  if (failure) return { detail: `${headlineOf(failure).replace('the', 'The')}.`, isDoubtful: true };
  const all = plan.stages.reduce((sum, stage) => sum + meanRate(stage, plan.gateways.count) * stage.duration, 0) / 1000;
  const [asked, seen] = [Math.round((all * gatewayCount) / plan.gateways.count), calls?.counts.attempts ?? 0];
  if (seen >= MIN_SEEN * asked) return undefined;
  return {
    detail: `The callCommand was asked for ${counted(asked, 'call')}, and the gateways saw ${formatCount(seen)}.`,
    isDoubtful: true,
  };
}

function targetExit({ target }: RunTotals): Breach | undefined {
  const [exit] = target.events('exit');
  return exit && { detail: `The target ended ${formatNumber(exit.atSeconds)} s into the run: ${headlineOf(exit)}.` };
}

function noRecovery({ target, recoveries }: RunTotals): Breach | undefined {
  const [failure] = target.events('commandFailed');
  if (failure)
    return {
      detail: `The incident at ${formatNumber(failure.atSeconds)} s went wrong: ${headlineOf(failure)}.`,
      isDoubtful: true,
    };
  const open = recoveries.figures()?.incidents.find(({ gatewaysMissing }) => gatewaysMissing > 0);
  if (!open) return undefined;
  const { startSeconds, seconds, gatewaysMissing, gatewaysLost } = open;
  const when = `${formatDuration(1000 * seconds)} after the incident at ${formatNumber(startSeconds)} s`;
  if (gatewaysLost > 0)
    return {
      detail: `The target had not recovered ${when}: ${counted(gatewaysMissing, 'gateway')} had not been served again.`,
    };
  return {
    detail: `The run ended ${when}, before ${counted(gatewaysMissing, 'gateway')} had sent anything. Run for longer, or with a mix at a higher rate.`,
    isDoubtful: true,
  };
}

const isOverloaded = (run: RunTotals): boolean => analyseOverload(run)?.isReached === true;

/** These rules are checked only in a run that can break them. */
const APPLIES: Partial<Record<VerdictRule, (run: RunTotals) => boolean>> = {
  'call-command': ({ plan }) => plan.callCommand !== undefined,
  'target-exit': ({ plan }) => plan.server.start !== undefined,
  'no-recovery': ({ plan }) => commandIncidents(plan).length > 0,
  'out-of-service-call': ({ plan, procedures }) =>
    plan.role === 'mgw' && ['lock', 'failure', 'termination-out-of-service'].some((name) => procedures.has(name)),
  ...Object.fromEntries(
    Object.keys(TRUNK_CHECKS).map((name) => [name, ({ plan }: RunTotals) => plan.isup !== undefined]),
  ),
  collapse: isOverloaded,
  'slow-recovery': isOverloaded,
  'no-overload': ({ plan }) => plan.overload !== undefined,
  'ignored-congestion': ({ congestion }) => Boolean(congestion?.reported),
};

const CHECKS: Readonly<Record<VerdictRule, RuleCheck>> = {
  'target-exit': targetExit,
  'no-recovery': noRecovery,
  'wrong-reply': noticed('wrongReply', (count) => `${counted(count, 'reply', 'replies')} did not match the request`),
  'forgotten-gateway': noticed(
    'forgottenGateway',
    (count) =>
      `The target forgot gateways that had registered, as after a restart, and refused ${counted(count, 'request')} for that`,
  ),
  undecodable: noticed('undecodable', (count) => `${counted(count, 'message')} from the target could not be decoded`),
  'wrong-request': (run) => wrongRequests(run) ?? (hasManyStale(run) ? staleRequests(run) : undefined),
  'unsupported-request': (run) => {
    const breach = unsupportedRequests(run);
    return breach && { ...breach, isDoubtful: true };
  },
  'unreleased-call': (run) => unreleasedCalls(run.contextsBeforeOverload ?? run.contexts, run),
  'out-of-service-call': noticed(
    'outOfServiceRequest',
    (count) => `The target put ${counted(count, 'call')} on what it knew to be out of service (TS 23.205 10.1, 10.7)`,
  ),
  ...TRUNK_CHECKS,
  'call-command': callCommand,
  'failed-call': (run) =>
    run.plan.overload && isOverloaded(run)
      ? failedTrunkCalls(run, true)
      : (failedCalls(run) ?? failedTrunkCalls(run, false)),
  'unregistered-gateway': unregisteredGateways,
  outage: (run) => finalOutage(run) ?? passingOutage(run),
  // When the target has stopped altogether, every gateway's last requests have failed.
  'failing-gateway': (run) => (finalOutage(run) ? undefined : failingGateways(run, run.plan.stages.some(isClosedLoop))),
  'failing-procedure': failingProcedures,
  collapse,
  'slow-recovery': slowRecovery,
  'no-overload': noOverload,
  'ignored-congestion': ignoredCongestion,
};

/** The reasons of these two rules do not end with their names, so that a stored run gives the same words as before. */
const UNNAMED: readonly VerdictRule[] = ['failed-call', 'unregistered-gateway'];
/** A log of the first release has the figures for these alone. */
const FIRST_RELEASE: readonly VerdictRule[] = [...UNNAMED, 'undecodable', 'failing-procedure'];

/** Checks these rules, or all. `mayBeOurs` tells whether the generator can have caused a breach. */
export function checkRules(
  run: RunTotals,
  mayBeOurs: (breach: Breach) => boolean,
  names: readonly VerdictRule[] = VERDICT_RULES,
): RuleResult[] {
  return names
    .filter((name) => (run.hasDialogue || FIRST_RELEASE.includes(name)) && APPLIES[name]?.(run) !== false)
    .map((name) => {
      const breach = CHECKS[name](run);
      const waiver = run.plan.waive[name] ?? null;
      if (!breach) return { name, outcome: 'pass', detail: null, waiver };
      const outcome = waiver ? 'waived' : breach.isDoubtful || mayBeOurs(breach) ? 'inconclusive' : 'fail';
      return { name, outcome, detail: breach.detail, waiver };
    });
}

/** The reasons of the rules with that outcome. Each ends with the rule's name, by which it can be waived. */
export function reasonsOf(results: readonly RuleResult[], wanted: RuleResult['outcome']): string[] {
  return results
    .filter(({ outcome }) => outcome === wanted)
    .map(({ name, detail }) => (UNNAMED.includes(name) ? detail! : `${detail} [${name}]`));
}

/** These rules are about what the target said or did, which no trouble of the generator's can explain. */
export function isOnDialogue({ name }: Pick<RuleResult, 'name'>): boolean {
  return (DIALOGUE_RULES as readonly string[]).includes(name);
}
