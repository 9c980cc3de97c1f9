// What gave out first in a trial that did not pass.
import { errorName } from '../../h248/error-codes.js';
import { keepsGateways } from '../../profile/plan/plan.js';
import { counted, formatCount, formatShare } from '../../support/format.js';
import type { RunTotals } from '../totals/run-totals.js';
import { commonestError, type FullJudgement } from '../verdict/judge-load.js';
import { isOnLatency } from '../verdict/thresholds.js';
import type { CapacityLimit } from './search.js';

/** The errors in `trial` show what became of the other gateways. */
export function gatewayLimit(served: number, tried: number, trial: RunTotals): CapacityLimit {
  const error = commonestError(trial);
  const rest = error ? `refused the rest with ${errorName(error.code)}` : 'did not answer the rest';
  return {
    kind: 'gateways',
    detail: `the number of gateways: the target served ${formatCount(served)} of ${counted(tried, 'gateway')}, and ${rest}`,
  };
}

/** A refusal or a loss is named before the latency, because a request with no reply breaks a limit on that too. */
export function limitOf(trial: RunTotals, { verdict, reasons, thresholds, rules }: FullJudgement): CapacityLimit {
  const unplaced = rules.find(({ name, outcome }) => name === 'no-circuit' && outcome === 'inconclusive');
  if (verdict === 'inconclusive' && unplaced)
    return { kind: 'generator', detail: `the profile's circuits: ${unplaced.detail!.replace(/\.$/, '')}` };
  if (verdict === 'inconclusive') return { kind: 'generator', detail: 'the generator or the profile, not the target' };
  const broken = thresholds.filter(({ passed, about }) => !passed && about === 'target');
  const shareOf = (name: string): string | undefined => {
    const value = broken.find(({ metric }) => metric === name)?.value;
    return typeof value === 'number' ? formatShare(value) : undefined;
  };
  const [errors, timeouts, slow] = [shareOf('errors'), shareOf('timeouts'), broken.find(isOnLatency)];
  const { gatewayCount, plan } = trial;
  const served = trial.gateways('registered');
  // Overload also loses gateways, but those had been in.
  const isFull = trial.gateways('everRegistered') < gatewayCount || plan.capacity.of === 'gateways';
  if (keepsGateways(plan) && served > 0 && served < gatewayCount && isFull)
    return gatewayLimit(served, gatewayCount, trial);
  const onCalls =
    broken.find(({ metric }) => /^(?:call|trunk)/.test(metric)) ??
    rules.find(({ name, outcome }) => name === 'failed-call' && outcome === 'fail');
  const calls = (): CapacityLimit => ({ kind: 'calls', detail: `the calls: ${onCalls!.detail!.replace(/\.$/, '')}` });
  // A trunk call that fails is an error or a timeout too, but the rule on calls names its cause.
  if (onCalls && plan.isup) return calls();
  if (errors) {
    const error = commonestError(trial);
    const how = error ? `, mostly with ${errorName(error.code)}` : ', or gave unusable replies';
    return { kind: 'errors', detail: `admission: the target refused ${errors} of the requests${how}` };
  }
  if (timeouts) return { kind: 'timeouts', detail: `the replies: ${timeouts} of the requests got none` };
  if (onCalls) return calls();
  if (slow) return { kind: 'latency', detail: `the latency: ${slow.name} no longer held` };
  if (verdict === 'pass') return { kind: 'queue', detail: "the throughput: the target's queue kept growing" };
  return { kind: 'rule', detail: `a rule or threshold: ${reasons[0]!.replace(/\.$/, '')}` };
}
