// The verdict of a load run. docs/results.md has its rules as a table.
import { errorName } from '../../h248/error-codes.js';
import { TRAITS } from '../../net/transport.js';
import type { VerdictRule } from '../../profile/schema/thresholds.js';
import { counted, formatCount, formatNumber, formatShare } from '../../support/format.js';
import { withLateShards } from '../log/shards.js';
import { describeOverload, describeRecovery } from '../overload/overload-rules.js';
import { analyseOverload } from '../overload/overload.js';
import { lostIn } from '../totals/counts.js';
import type { RunTotals } from '../totals/run-totals.js';
import { Blame } from './blame.js';
import { measure, type Measured } from './measured.js';
import { isOverall, overallLimit, type ThresholdResult } from './threshold-result.js';
import { brokenSoFar, checkThresholds } from './thresholds.js';
import { present, unfinished, type EarlyEnd, type Judgement, type RuleResult } from './verdict.js';
import { checkRules, isOnDialogue, reasonsOf } from './verdict-rules.js';

function troublesOf({ links, notices, role }: Measured): string[] {
  const { linkRefused, linkLost, linkOverflow, linkFault } = notices;
  if (!links) return [];
  const isNeverUp = links.up === 0 && role === 'mgw';
  const protocol = TRAITS[links.transport].protocol.toUpperCase();
  return [
    linkRefused &&
      `${isNeverUp ? 'No link came up: ' : ''}${counted(linkRefused.count, 'try', 'tries')} to connect failed; first: ${linkRefused.example}.`,
    isNeverUp &&
      !linkRefused?.example.includes('M3UA') &&
      `Check that something listens on that address and ${protocol} port, that it takes connections from these gateways' ` +
        `addresses and ports, and that every firewall on the way passes ${protocol}.`,
    linkLost && `A link was lost ${counted(linkLost.count, 'time')}; first: ${linkLost.example}.`,
    linkOverflow &&
      `The peer did not read fast enough, and ${counted(linkOverflow.count, 'message')} found no room in link.sendBuffer.`,
    linkFault &&
      `There ${linkFault.count === 1 ? 'was' : 'were'} ${counted(linkFault.count, 'fault')} below H.248; first: ${linkFault.example}.`,
  ].filter((reason) => typeof reason === 'string');
}

/** Trouble with links fails no run by itself, but it is the likely cause if the run has not passed. */
function withLinkTroubles({ verdict, reasons }: Judgement, measured: Measured): Judgement {
  return { verdict, reasons: verdict === 'pass' ? reasons : reasons.toSpliced(1, 0, ...troublesOf(measured)) };
}

/** Names the limit of ours that was reached, in a worker or in the embedded MSC Server. */
function limitReached({ notices: { limitReached: notice }, msc }: Measured): string | undefined {
  const embedded = Object.entries(msc ?? {}).find(([name]) => name.includes('.'));
  const key = notice?.example.split(' ')[0] ?? embedded?.[0];
  const times = counted(notice?.count ?? embedded?.[1] ?? 0, 'time');
  const first = notice ? `; first: ${notice.example}` : ' in the embedded MSC Server';
  return key && `mcstorm reached one of its own limits ${times}${first}. If that traffic is lawful, raise ${key}.`;
}

/** What we refused can have caused any failure, so the run proves nothing. Its failures are still listed. */
function withLimits({ verdict, reasons }: Judgement, measured: Measured): Judgement {
  const reason = limitReached(measured);
  if (!reason) return { verdict, reasons };
  return { verdict: 'inconclusive', reasons: [reason, ...(verdict === 'pass' ? [] : reasons)] };
}

/** A verdict, with the outcome of each threshold and rule that went into it. */
export interface FullJudgement extends Judgement {
  thresholds: ThresholdResult[];
  rules: RuleResult[];
}

/** For each request that a target may lawfully refuse, this names the list of codes under `expectedErrors`. */
const EXPECTED_IN: Readonly<Record<string, string>> = {
  'notify-unarmed': 'unarmedEvent',
  'audit-value': 'gatewayAudit',
};

function silence({ role, target, encoding, transactions, notices, generator, links }: Measured): string[] {
  const { undecodable, messageError, strayReply, sendFailure, pending, missingSegments } = notices;
  return present([
    `No request was answered: ${formatCount(transactions.sent)} went ${role === 'msc' ? 'to the gateways' : `to ${target}`}.`,
    undecodable && `What came back could not be decoded: ${undecodable.example}.`,
    messageError && `The target refused whole messages with error ${messageError.example}.`,
    strayReply &&
      'Replies came too late, or with other transaction ids. If the target is just slow, raise transactions.tMax.',
    sendFailure && `This host refused to send ${counted(generator.sendFailures, 'datagram')} (${sendFailure.example}).`,
    missingSegments && 'Replies came in segments, and some of those were always missing.',
    pending &&
      'The target sent Pendings but no reply in time. To wait longer, raise drain or transactions.pendingLimit.',
    !pending &&
      !missingSegments &&
      role === 'mgw' &&
      links?.up !== 0 &&
      `Check that an MSC Server is listening on that address and port, that it expects the ${encoding} encoding (see --encoding), ` +
        "that it accepts these gateways' MIDs and addresses, and that no firewall is in the way.",
  ]);
}

function procedureFaults({ notices: { procedureFault } }: Measured): string | undefined {
  return (
    procedureFault &&
    `A custom procedure failed ${counted(procedureFault.count, 'time')}; first: ${procedureFault.example}.`
  );
}

export function commonestError(run: RunTotals): { procedure: string; code: number; count: number } | undefined {
  return [...run.unexpectedErrors]
    .flatMap(([procedure, byCode]) => [...byCode].map(([code, count]) => ({ procedure, code, count })))
    .sort((a, b) => b.count - a.count)[0];
}

/** Says which error and which procedure most of the failures were, for a run that has failed by them. */
function commonestFailures(run: RunTotals): string[] {
  const { procedures, notices } = run;
  const error = commonestError(run);
  const [lost] = [...procedures].sort(([, a], [, b]) => lostIn(b.all) - lostIn(a.all));
  const [unusable, refused] = [notices.get('unusableReply'), notices.get('messageError')];
  const state =
    error && Object.hasOwn(EXPECTED_IN, error.procedure) && error.code < 500 && EXPECTED_IN[error.procedure];
  return present([
    error &&
      `The commonest error was ${errorName(error.code)} in reply to ${error.procedure}, ${counted(error.count, 'time')}.` +
        (state ? ` If that is this target's lawful answer, list it under expectedErrors.${state}.` : ''),
    unusable && !notices.has('wrongReply') && `The first unusable reply: ${unusable.example}.`,
    refused && `The target refused ${counted(refused.count, 'whole message')} with error ${refused.example}.`,
    lost && procedures.size > 1 && lostIn(lost[1].all) > 0 && `Most of the requests with no reply were ${lost[0]}.`,
  ]);
}

function passed(run: RunTotals, thresholds: ThresholdResult[]): string[] {
  const { rules, plan } = run;
  const overload = plan.overload && analyseOverload(run)?.figures();
  const others = thresholds.filter(
    (each) => each.about === 'target' && !(isOverall(each) && (each.metric === 'timeouts' || each.metric === 'errors')),
  );
  return present([
    overload && describeOverload(overload),
    overload && describeRecovery(overload),
    `${overload ? 'Outside the overload, timeouts' : 'Timeouts'} are within ${formatShare(overallLimit(rules, 'timeouts'))} of requests and errors within ${formatShare(overallLimit(rules, 'errors'))}, and the generator kept up.`,
    others.length > 0 && `These hold too: ${others.map(({ name }) => name).join(', ')}.`,
  ]);
}

/** No data is never a pass, and the target is not blamed for what the generator could not do. */
function judge(
  run: RunTotals,
  measured: Measured,
  { interruption, stopReason }: EarlyEnd,
  { thresholds, rules }: Omit<FullJudgement, keyof Judgement>,
  blame: Blame,
): Judgement {
  const { sent, answered, rejected } = measured.transactions;
  const inconclusive = (...reasons: string[]): Judgement => ({ verdict: 'inconclusive', reasons });
  const fail = (...reasons: string[]): Judgement => ({ verdict: 'fail', reasons });
  const faults = present([procedureFaults(measured)]);
  if (interruption)
    return inconclusive(
      ...present([unfinished(interruption), stopReason]),
      ...reasonsOf(rules.filter(isOnDialogue), 'fail'),
    );
  if (sent === 0 && faults.length > 0) return fail(...faults);
  if (sent === 0) return inconclusive('No request was sent, so there is no data. Raise the rate or the duration.');
  if (answered + rejected === 0)
    return fail(
      ...present([stopReason]),
      ...reasonsOf(
        rules.filter(({ name }) => name === 'target-exit'),
        'fail',
      ),
      ...silence(measured),
    );
  if (stopReason) return fail(stopReason, ...commonestFailures(run));
  const broken = thresholds.filter(({ passed, about }) => !passed && about === 'target');
  const certain = broken.filter((result) => blame.isTargets(result));
  const failures = [
    ...reasonsOf(rules.filter(isOnDialogue), 'fail'),
    ...certain.map(({ detail }) => detail),
    ...faults,
    ...reasonsOf(
      rules.filter((rule) => !isOnDialogue(rule)),
      'fail',
    ),
  ];
  const { shortfalls } = blame;
  if (failures.length > 0) {
    const isByFailures =
      certain.some(({ metric }) => metric === 'errors' || metric === 'timeouts') ||
      rules.some((rule) => rule.outcome === 'fail' && /^failing-|^outage/.test(rule.name));
    const behind =
      shortfalls.length > 0 &&
      `The generator fell behind too, but not by enough to explain this. ${shortfalls.join(' ')}`;
    return fail(...failures, ...(isByFailures ? commonestFailures(run) : []), ...present([behind]));
  }
  const doubtful = [
    ...broken.map(({ detail }) => detail),
    ...reasonsOf(
      rules.filter((rule) => !isOnDialogue(rule)),
      'inconclusive',
    ),
  ];
  const unsupported = reasonsOf(rules.filter(isOnDialogue), 'inconclusive');
  // An overload test that has not shown enough says itself what to change.
  if (run.plan.overload && blame.troubles.length + broken.length === 0 && doubtful.length > 0)
    return inconclusive(...doubtful, ...unsupported);
  if (shortfalls.length + doubtful.length > 0) {
    const advice =
      'The figures are partly those of the generator. Lower the rate, or give it more cores and --workers.';
    return inconclusive(...blame.troubles, ...doubtful, ...unsupported, advice);
  }
  if (unsupported.length > 0) return inconclusive(...unsupported);
  if (!measured.latencyMs) return inconclusive('No request was answered after the warm-up, so there is no data.');
  const unmet = thresholds.filter(({ passed }) => !passed).map(({ detail }) => detail);
  return unmet.length > 0 ? inconclusive(...unmet) : { verdict: 'pass', reasons: passed(run, thresholds) };
}

/** `names` limits the rules that are checked. */
export function judgeLoad(
  run: RunTotals,
  measured: Measured,
  ending: EarlyEnd,
  names?: readonly VerdictRule[],
): FullJudgement {
  const thresholds = checkThresholds(run);
  const blame = new Blame(
    run,
    measured,
    thresholds.filter(({ passed }) => !passed),
  );
  const checked = { thresholds, rules: checkRules(run, blame.mayBeOurs, names) };
  const judgement = withLimits(withLinkTroubles(judge(run, measured, ending, checked, blame), measured), measured);
  return { ...withLateShards(judgement, run.plan, run.header.startedAt), ...checked };
}

/** For `thresholds.stopEarly`, this says why the run should stop now, if the target has broken a threshold by its own fault. */
export function reasonToStop(run: RunTotals): string | undefined {
  const broken = brokenSoFar(run);
  if (!broken.some(({ about }) => about === 'target')) return undefined;
  const blame = new Blame(run, measure(run), broken);
  const failure = broken.find((result) => blame.isTargets(result))?.detail;
  return failure && `Stopped early, after ${formatNumber(Math.round(run.elapsedMs / 1000))} s. ${failure}`;
}
