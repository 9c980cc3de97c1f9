// The rules of the verdict that need a trunk peer.
import { causeName } from '../../isup/codec.js';
import { isOnServer } from '../../profile/plan/incidents.js';
import { counted, formatCount, formatDuration, formatShare } from '../../support/format.js';
import type { RunTotals } from '../totals/run-totals.js';
import { noticed, type Breach, type RuleCheck } from './breach.js';
import { overallLimit } from './threshold-result.js';

/** Above this share of calls with no idle circuit, the load was not offered. */
const MAX_UNPLACED = 0.01;

/** An overloaded target may refuse new calls, but must keep those that it has answered. */
export function failedTrunkCalls(run: RunTotals, mayRefuse: boolean): Breach | undefined {
  const { trunkCalls, rules } = run;
  if (!trunkCalls) return undefined;
  const { attempts, causes, cut, expectedCuts } = trunkCalls.figures(0);
  const failed = mayRefuse ? cut - expectedCuts : trunkCalls.unexpectedFailures;
  const limit = rules.find(({ metric }) => metric === 'trunkFailures')?.limit ?? overallLimit(rules, 'errors');
  if (failed <= attempts * limit) return undefined;
  if (mayRefuse) return { detail: `The target cut ${counted(failed, 'answered call')} under overload.`, failed };
  const [commonest] = Object.entries(causes).sort(([, a], [, b]) => b - a);
  const example = run.failures.records().find(({ procedure }) => procedure === 'trunk-call')?.reason;
  const detail =
    `${formatCount(failed)} of ${counted(attempts, 'trunk call')} failed or were cut (the limit is ${formatShare(limit)})` +
    `${example ? `; first: ${example}` : ''}.` +
    (commonest
      ? ` The target's commonest release was ${causeName(Number(commonest[0]))}, ${counted(commonest[1], 'time')}.`
      : '');
  return { detail, failed, timedOut: run.procedures.get('trunk-call')?.all.timedOut };
}

/** Says why calls could not be placed. Blocking during the profile's own outages is as it should be. */
function unplacedCalls({ trunkCalls, notices, plan, reactions }: RunTotals): Breach | undefined {
  const { attempts = 0, noCircuit = 0, blocked = 0, noLink = 0 } = trunkCalls?.counts ?? {};
  const planned = attempts + noCircuit + blocked + noLink;
  const of = (count: number): string => `${formatCount(count)} of ${counted(planned, 'call')}`;
  const first = (kind: string): string => (notices.has(kind) ? `; first: ${notices.get(kind)!.example}.` : '.');
  const isMany = (count: number): boolean => count > planned * MAX_UNPLACED;
  const restarts = plan.incidents.some(isOnServer);
  if (notices.has('otherWorkersCircuit'))
    return {
      detail:
        `The target sent ISUP on the link of a worker that does not have the circuit${first('otherWorkersCircuit')} ` +
        'Use --workers 1, or give each gateway its own point code with isup.groupsPerPointCode.',
      isDoubtful: true,
    };
  const isNeverUp = Object.keys(trunkCalls?.figures(0).sent ?? {}).length === 0 && notices.has('isupLink');
  if (isNeverUp || (isMany(noLink) && (!restarts || attempts === 0)))
    return { detail: `The ISUP link was down${noLink > 0 ? ` for ${of(noLink)}` : ''}${first('isupLink')}` };
  if (isMany(noCircuit))
    return {
      detail: `${of(noCircuit)} found no idle circuit. Raise gateways.trunks.count or --gateways, or lower isup.hold.`,
      isDoubtful: true,
    };
  const isExplained = attempts > 0 && (restarts || reactions.has('outageToBlocking') || plan.incidents.length > 0);
  if (!isMany(blocked) || isExplained) return undefined;
  const kind = ['unansweredReset', 'unknownCircuit'].find((each) => notices.has(each));
  const why = kind
    ? `the target ${kind === 'unansweredReset' ? 'did not acknowledge their reset' : 'does not know them'}${first(kind)} ` +
      'Check the point codes, networkIndicator and CICs under isup.'
    : 'the target kept them blocked. If it needs time after the gateways register, begin with a stage of rate 0.';
  return { detail: `${of(blocked)} found no usable circuit, because ${why}`, isDoubtful: true };
}

const noBearer = noticed('noBearer', (count) => `${counted(count, 'call was', 'calls were')} answered with no bearer`);

export const TRUNK_CHECKS = {
  'no-bearer': (run) => {
    const breach = noBearer(run);
    const isAll = run.reactions.get('iamToAdd') === undefined;
    const advice = " No call had one, so check that the CICs under isup match the target's circuits.";
    return breach && { detail: breach.detail + (isAll ? advice : '') };
  },
  'no-release-complete': noticed('unansweredRelease', (count) => `The target sent no RLC for ${counted(count, 'REL')}`),
  'no-blocking': noticed(
    'notBlocked',
    (count) => `The target did not block ${counted(count, 'group')} whose gateway had gone (TS 23.205 10.1)`,
  ),
  'no-termination-blocking': noticed(
    'terminationNotBlocked',
    (count) => `The target left circuits unblocked after ${counted(count, 'report')} of their loss (TS 23.205 10.7)`,
  ),
  'no-unblocking': noticed(
    'notUnblocked',
    (count) => `The target left circuits blocked after ${counted(count, 'return')} to service (TS 23.205 10.2, 10.8)`,
  ),
  'graceful-cut': noticed(
    'gracefulCut',
    (count) => `The target cut ${counted(count, 'call')} that a Graceful departure lets finish (TS 23.205 10.1, 10.7)`,
  ),
  'forced-kept': (run) =>
    noticed(
      'forcedKept',
      (count) =>
        `The target had not released ${counted(count, 'call')} ${formatDuration(run.plan.isup!.blockWithin)} after a ` +
        'Forced departure (TS 23.205 10.1, 10.7)',
    )(run),
  'no-circuit': unplacedCalls,
} satisfies Record<string, RuleCheck>;
