// What --prometheus serves. docs/reports.md lists the metrics, and docs/grafana-dashboard.json draws them.
import { Counter, Gauge, Registry, type Metric, type MetricValueWithName } from 'prom-client';
import { formatUrl } from '../../net/url.js';
import type { Buckets, Calls, Interval, Series, TrunkCalls } from '../../results/log/records.js';
import { openIn } from '../../results/totals/counts.js';
import type { RunTotals } from '../../results/totals/run-totals.js';
import { entryOf } from '../../support/maps.js';
import { VERSION } from '../../support/package-info.js';
import { gatewaysOf } from '../live/reading.js';

/** The bounds of the buckets are 1, 2 and 5 in each decade from 0.1 ms to 50 s. */
const BOUNDS_US = [1e2, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((decade) => [decade, 2 * decade, 5 * decade]);

/** A Prometheus histogram by procedure. prom-client's own takes one value at a time, where we have whole buckets. */
export class TimeMetric {
  readonly type = 'histogram';
  private readonly procedures = new Map<string, { counts: number[]; sumUs: number }>();

  constructor(
    readonly name: string,
    readonly help: string,
  ) {}

  add(procedure: string, { valueSteps, counts }: Buckets): void {
    const entry = entryOf(this.procedures, procedure, () => ({ counts: [...BOUNDS_US.map(() => 0), 0], sumUs: 0 }));
    for (let index = 0, value = 0, bound = 0; index < counts.length; index++) {
      value += valueSteps[index]!;
      while (value > (BOUNDS_US[bound] ?? Infinity)) bound++;
      entry.counts[bound]! += counts[index]!;
      entry.sumUs += value * counts[index]!;
    }
  }

  /** This is the only method that a registry calls on a metric. */
  get(): { name: string; help: string; type: string; values: MetricValueWithName<string>[] } {
    const { name, help, type } = this;
    const values = [...this.procedures].flatMap(([procedure, { counts, sumUs }]) => {
      let total = 0;
      const buckets = counts.map((count, bound) => ({
        metricName: `${name}_bucket`,
        labels: { procedure, le: (BOUNDS_US[bound] ?? NaN) / 1e6 || '+Inf' },
        value: (total += count),
      }));
      return [
        ...buckets,
        { metricName: `${name}_sum`, labels: { procedure }, value: sumUs / 1e6 },
        { metricName: `${name}_count`, labels: { procedure }, value: total },
      ];
    });
    return { name, help, type, values };
  }

  asMetric(): Metric {
    return this as unknown as Metric;
  }
}

const MAX_LABEL_VALUES = 64;
const OUTCOMES = { answered: 'answered', rejected: 'rejected', timedOut: 'timed_out', unsent: 'unsent' } as const;

/** A peer chooses its error codes. Past the limit, new values of a label count together. */
function boundedLabel(): (value: string) => string {
  const seen = new Set<string>();
  return (value) => {
    if (seen.size < MAX_LABEL_VALUES) seen.add(value);
    return seen.has(value) ? value : 'other';
  };
}

export class RunMetrics {
  readonly registry = new Registry();
  private readonly info = this.gauge('run_info', 'What is running', 'version', 'profile', 'target', 'encoding');
  private readonly planned = this.counter('planned_total', 'Requests that were due, sent or not', 'procedure');
  private readonly requests = this.counter('requests_total', 'Requests that have ended', 'procedure', 'outcome');
  private readonly retransmissions = this.counter('retransmissions_total', 'Extra copies of requests', 'procedure');
  private readonly errors = this.counter('errors_total', "The target's H.248 errors", 'code');
  private readonly provoked = this.counter('provoked_total', "The target's own requests", 'procedure');
  private readonly inFlight = this.gauge('requests_in_flight', 'Requests that wait for their reply');
  private readonly gateways = this.gauge('gateways', 'Gateways: planned, registered or in_service', 'state');
  private readonly busy = this.gauge('worker_busy_ratio', 'How much of its last second a worker was busy', 'worker');
  private readonly latency = this.times('latency_seconds', 'From the planned send time to the reply');
  private readonly sendLag = this.times('send_lag_seconds', 'From the planned send time to the first send');
  private readonly callAttempts = this.counter('call_attempts_total', 'Calls that have begun');
  private readonly calls = this.counter('calls_total', 'Calls that have ended', 'outcome');
  private readonly openCalls = this.gauge('calls_open', 'Calls that are up');
  private readonly callSetup = this.times('call_setup_seconds', "From a call's first termination to its second");
  private readonly trunkAttempts = this.counter('trunk_call_attempts_total', 'Calls placed over ISUP');
  private readonly trunkCalls = this.counter('trunk_calls_total', 'What became of the calls over ISUP', 'outcome');
  private readonly openTrunkCalls = this.gauge('trunk_calls_open', 'Calls over ISUP that are up');
  private readonly trunkReleases = this.counter(
    'trunk_releases_total',
    "The target's releases of those calls",
    'cause',
  );
  private readonly procedureLabel = boundedLabel();
  private readonly provokedLabel = boundedLabel();
  private readonly codeLabel = boundedLabel();
  private readonly workerEnds = new Map<number, number>();

  add({ worker, endMs, busyMs, series, provoked, calls, trunkCalls }: Interval, run: RunTotals): void {
    const { profileName: profile, target, transport, encoding } = run.plan;
    this.info.set({ version: VERSION, profile, target: formatUrl(target, transport), encoding }, 1);
    for (const each of series) this.addSeries(each);
    for (const { procedure, received } of provoked)
      this.provoked.inc({ procedure: this.provokedLabel(procedure) }, received);
    if (calls) this.addCalls(calls);
    if (trunkCalls) this.addTrunkCalls(trunkCalls);
    const lengthMs = endMs - (this.workerEnds.get(worker) ?? 0);
    this.workerEnds.set(worker, endMs);
    if (lengthMs > 0) this.busy.set({ worker: worker + 1 }, Math.min(1, busyMs / lengthMs));
    const { total, registered, inService } = gatewaysOf(run);
    this.gateways.set({ state: 'planned' }, total);
    this.gateways.set({ state: 'registered' }, registered);
    this.gateways.set({ state: 'in_service' }, inService);
  }

  private addSeries(series: Series): void {
    const procedure = this.procedureLabel(series.procedure);
    this.planned.inc({ procedure }, series.sent + series.unsent);
    // Zeros are added too, because rate() misses the first step of a counter that was not there before.
    for (const [counter, outcome] of Object.entries(OUTCOMES))
      this.requests.inc({ procedure, outcome }, series[counter as keyof typeof OUTCOMES]);
    this.retransmissions.inc({ procedure }, series.retransmitted);
    this.inFlight.inc(openIn(series));
    for (const { code, count } of series.errors) this.errors.inc({ code: this.codeLabel(String(code)) }, count);
    this.latency.add(procedure, series.latency);
    this.sendLag.add(procedure, series.sendLag);
  }

  private addCalls({ attempts, completed, failed, setup }: Calls): void {
    this.callAttempts.inc(attempts);
    this.calls.inc({ outcome: 'completed' }, completed);
    this.calls.inc({ outcome: 'failed' }, failed);
    this.openCalls.inc(attempts - completed - failed);
    this.callSetup.add('call', setup);
  }

  private addTrunkCalls(calls: TrunkCalls): void {
    this.trunkAttempts.inc(calls.attempts);
    this.openTrunkCalls.inc(calls.attempts - calls.ended);
    for (const counter of ['answered', 'failed', 'cut', 'noBearer', 'noCircuit', 'blocked', 'noLink'] as const)
      this.trunkCalls.inc(
        { outcome: counter.replace(/[A-Z]/, (capital) => `_${capital.toLowerCase()}`) },
        calls[counter],
      );
    for (const { code, count } of calls.causes) this.trunkReleases.inc({ cause: code }, count);
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: `mcstorm_${name}`, help, labelNames, registers: [this.registry] });
  }

  private gauge(name: string, help: string, ...labelNames: string[]): Gauge {
    return new Gauge({ name: `mcstorm_${name}`, help, labelNames, registers: [this.registry] });
  }

  private times(name: string, help: string): TimeMetric {
    const times = new TimeMetric(`mcstorm_${name}`, help);
    this.registry.registerMetric(times.asMetric());
    return times;
  }
}
