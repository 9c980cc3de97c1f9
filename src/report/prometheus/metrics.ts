// What --prometheus serves. docs/reports.md lists the metrics, and docs/grafana-dashboard.json draws them.
import { Counter, Gauge, Registry } from 'prom-client';
import { formatUrl } from '../../net/url.js';
import { openIn } from '../../results/counts.js';
import type { Calls, Interval, Series } from '../../results/records.js';
import type { RunTotals } from '../../results/run-totals.js';
import { VERSION } from '../../support/package-info.js';
import { gatewaysOf } from '../live/reading.js';
import { TimeMetric } from './time-metric.js';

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
  private readonly procedureLabel = boundedLabel();
  private readonly provokedLabel = boundedLabel();
  private readonly codeLabel = boundedLabel();
  private readonly workerEnds = new Map<number, number>();

  add({ worker, endMs, busyMs, series, provoked, calls }: Interval, run: RunTotals): void {
    const { profileName: profile, target, transport, encoding } = run.plan;
    this.info.set({ version: VERSION, profile, target: formatUrl(target, transport), encoding }, 1);
    for (const each of series) this.addSeries(each);
    for (const { procedure, received } of provoked)
      this.provoked.inc({ procedure: this.provokedLabel(procedure) }, received);
    if (calls) this.addCalls(calls);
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
    // Zeros too: rate() misses the first step of a counter that was not there before.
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
