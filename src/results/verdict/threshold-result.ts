import type { Operator, Rule, Unit } from '../../profile/schema/threshold-rule.js';

export interface ThresholdResult {
  /** The name is written as `--threshold` takes it, like `p99<20ms` or `register:timeouts<=0.1%`. */
  name: string;
  metric: string;
  procedure: string | null;
  /** Stages are numbered from 1. */
  stage: number | null;
  comparison: Operator;
  limit: number;
  unit: Unit;
  /** The value is null with no data, and for a percentile that falls among the requests that got no reply. */
  value: number | null;
  passed: boolean;
  /** A broken threshold on the generator makes the run inconclusive. One on the target makes it fail. */
  about: 'target' | 'generator';
  /** The outcome in a sentence. */
  detail: string;
}

/** A value of Infinity is past any limit. */
export interface MeasuredValue {
  value: number | null;
  detail: string;
  /** The value is missing through our own set-up, such as a watcher that failed. */
  isOurs?: boolean;
}

/** Tells whether a threshold covers all procedures and stages. */
export function isOverall({ procedure, stage }: Pick<Rule, 'procedure' | 'stage'>): boolean {
  return procedure === null && stage === null;
}

export function isOnGenerator({ metric }: Pick<Rule, 'metric'>): boolean {
  return metric === 'sendLag' || metric === 'skipped';
}

export function holds({ comparison, limit }: Rule, value: number | null): boolean {
  if (value === null) return false;
  // 7 of 100 is not quite 7% in binary.
  if (Math.abs(value - limit) <= limit * 1e-12) return comparison.endsWith('=');
  return comparison.startsWith('<') ? value < limit : value > limit;
}

export function resultOf(rule: Rule, { value, detail, isOurs }: MeasuredValue): ThresholdResult {
  const { name, metric, procedure, stage, comparison, limit, unit } = rule;
  return {
    ...{ name, metric, procedure, stage, comparison, limit, unit },
    value: Number.isFinite(value) ? value : null,
    passed: holds(rule, value),
    about: isOurs || isOnGenerator(rule) ? 'generator' : 'target',
    detail,
  };
}

/** Gives the limit on all timeouts or on all errors, which every run has. */
export function overallLimit(rules: readonly Rule[], metric: 'timeouts' | 'errors'): number {
  return rules.find((rule) => rule.metric === metric && isOverall(rule))!.limit;
}
