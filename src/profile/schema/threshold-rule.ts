// Parses a threshold, which is written as [PROCEDURE:][stageN:]METRIC<LIMIT.
import type { z } from 'zod';
import { parseBytes } from '../../support/format.js';
import { didYouMean } from '../../support/suggest.js';
import { UsageError } from '../../support/usage-error.js';
import { durationOrZero, quantity, rate, share } from './quantities.js';

export type Operator = '<' | '<=' | '>' | '>=';
/** A share is from 0 to 1. */
export type Unit = 'ms' | 'share' | 'perSecond' | 'erlangs' | 'count' | 'times' | 'bytes' | 'bytesPerHour';

export interface Rule {
  /** The threshold as written, without spaces. */
  name: string;
  metric: string;
  /** Only a latency metric has a percentile. That of `max` is 100. */
  percentile?: number;
  procedure: string | null;
  /** Stages count from 1. */
  stage: number | null;
  comparison: Operator;
  limit: number;
  unit: Unit;
}

export const RECOVERY_METRICS = ['firstAnswer', 'allBack', 'allAudited'];

export const TRUNK_METRICS = ['trunkRate', 'trunkErlangs', 'trunkFailures', 'postDial'];

const UNITS: Readonly<Record<string, Unit[]>> = {
  max: ['ms'],
  timeouts: ['share'],
  errors: ['share'],
  rate: ['perSecond', 'share'],
  allRegistered: ['ms'],
  gateways: ['count'],
  sendLag: ['ms'],
  skipped: ['share'],
  drift: ['times'],
  callRate: ['perSecond'],
  callFailures: ['share'],
  callSetup: ['ms'],
  erlangs: ['erlangs'],
  trunkRate: ['perSecond'],
  trunkErlangs: ['erlangs'],
  trunkFailures: ['share'],
  postDial: ['ms'],
  rssGrowth: ['bytes', 'bytesPerHour', 'share'],
  firstAnswer: ['ms'],
  allBack: ['ms'],
  allAudited: ['ms'],
};
const SCOPED = ['timeouts', 'errors', 'rate'];
/** More is better for these metrics, so their limit is a minimum. */
const LOWER_BOUNDS = ['rate', 'callRate', 'erlangs', 'trunkRate', 'trunkErlangs', 'gateways'];
const METRICS = ['p50', 'p90', 'p99', 'p99.9', ...Object.keys(UNITS)];
const factor = quantity('a factor', (text) => (/^\d+(?:\.\d+)?x?$/i.test(text) ? parseFloat(text) : undefined));
const sizeBefore = (suffix: string): z.ZodType<number> =>
  quantity('a size', (text) => {
    const bytes = parseBytes(new RegExp(`^(.*[a-z])${suffix}$`, 'i').exec(text)?.[1] ?? '');
    return bytes >= 0 ? bytes : undefined;
  });
const LIMITS = {
  ms: durationOrZero,
  share,
  perSecond: rate(0),
  erlangs: rate(0),
  count: rate(0),
  times: factor,
  bytes: sizeBefore(''),
  bytesPerHour: sizeBefore('/h'),
};
const EXAMPLES = {
  ms: 'a time like 20ms',
  share: 'a share like 0.1%',
  perSecond: 'a rate like 5000/s',
  erlangs: 'a number like 900',
  count: 'a number like 600',
  times: 'a factor like 2x',
  bytes: 'a size like 50MB',
  bytesPerHour: 'a slope like 10MB/h',
};
const STAGE = /^stage(\d+)$/i;

/** `p999` is 99.9, as in the summary. */
function percentileOf(metric: string): number | undefined {
  const digits = /^p(100|\d\d?(?:\.\d+)?|99\d+)$/i.exec(metric)?.[1];
  return Number(digits?.replace(/^99(\d+)$/, '99.$1')) || undefined;
}

function metricOf(typed: string): Pick<Rule, 'metric' | 'percentile'> {
  const percentile = /^max$/i.test(typed) ? 100 : percentileOf(typed);
  if (percentile) return { metric: percentile === 100 ? 'max' : `p${percentile}`, percentile };
  const metric = Object.keys(UNITS).find((name) => name.toLowerCase() === typed.toLowerCase());
  if (metric) return { metric };
  throw new UsageError(
    `there is no metric '${typed}'${didYouMean(typed, METRICS) || '.'} There are: ${METRICS.join(', ')}`,
  );
}

function limitOf(metric: string, text: string): Pick<Rule, 'limit' | 'unit'> {
  const units = UNITS[metric] ?? ['ms'];
  for (const unit of units) {
    const { data: limit } = LIMITS[unit].safeParse(unit === 'perSecond' ? text.replace(/\/s$/i, '') : text);
    if (limit !== undefined) return { limit, unit };
  }
  throw new UsageError(`the limit of ${metric} is ${units.map((unit) => EXAMPLES[unit]).join(' or ')}, not '${text}'`);
}

/** Throws a UsageError for bad syntax. `problemsBetweenKeys` checks that the procedure and the stage exist. */
export function parseRule(text: string): Rule {
  const name = text.replace(/\s/g, '');
  const [, subject, comparison, limit] = /^([^<>=]+)([<>]=?)([^<>=]+)$/.exec(name) ?? [];
  if (!subject || !comparison || !limit)
    throw new UsageError(
      `expected a threshold like 'p99<20ms' or 'register:stage2:errors<1%', in quotes; found '${text}'`,
    );
  const scopes = subject.split(':');
  const { metric, percentile } = metricOf(scopes.pop()!);
  const [stage, ...moreStages] = scopes.filter((scope) => STAGE.test(scope));
  const [procedure = null, ...moreProcedures] = scopes.filter((scope) => !STAGE.test(scope));
  if (moreStages.length + moreProcedures.length > 0)
    throw new UsageError(`'${text}' may name one procedure, and one stage as in stage2`);
  if (scopes.length > 0 && !percentile && !SCOPED.includes(metric))
    throw new UsageError(`${metric} is of the whole run, and takes no procedure or stage`);
  const isLowerBound = LOWER_BOUNDS.includes(metric);
  if (comparison.startsWith('>') !== isLowerBound)
    throw new UsageError(`a threshold says what must hold, so ${metric} takes ${isLowerBound ? '> or >=' : '< or <='}`);
  return {
    name,
    metric,
    percentile,
    procedure,
    stage: stage ? Number(STAGE.exec(stage)![1]) : null,
    comparison: comparison as Operator,
    ...limitOf(metric, limit),
  };
}
