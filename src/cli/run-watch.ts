import type { Option } from 'commander';
import { literalIp } from '../net/guard.js';
import { quantity } from '../profile/quantities.js';
import { LiveView } from '../report/live/live-view.js';
import type { MetricsServer } from '../report/prometheus/server.js';
import type { Interval } from '../results/records.js';
import type { RunTotals } from '../results/run-totals.js';
import type { Address } from '../support/address.js';
import { parsedOption } from './flags.js';
import { progressStream, type OutputFlags } from './output.js';
import { complain } from './terminal.js';

export interface WatchFlags extends OutputFlags {
  prometheus?: Address;
  /** The command says how it is getting on, in place of the live view. */
  hasOwnProgress?: boolean;
}

const metricsAddress = quantity(
  'a port, or an IP address and a port, like 9464, 0.0.0.0:9464 or [::1]:9464',
  (text) => {
    const [, ip6, host, port] = /^(?:(?:\[(.+)\]|([^:]+)):)?(\d+)$/.exec(text) ?? [];
    const ip = literalIp(ip6 ?? host ?? 'localhost');
    return ip !== undefined && Number(port) <= 0xffff ? { ip, port: Number(port) } : undefined;
  },
);

export function prometheusOption(): Option {
  const help = 'serve /metrics during the run; on loopback unless a host is given';
  return parsedOption('--prometheus <[host:]port>', help, metricsAddress);
}

/** The callbacks of a run that is being watched. Text from `say` and `warn` stays above the live view. */
export interface RunWatch {
  say: (text: string) => void;
  warn: (text: string) => void;
  onInterval: (interval: Interval, totals: RunTotals) => void;
}

/** Shows `work` in the terminal and to Prometheus, as the flags say. A port that is taken stops it from starting. */
export async function watching<Result>(flags: WatchFlags, work: (watch: RunWatch) => Promise<Result>): Promise<Result> {
  const stream = progressStream(flags);
  const view = stream && !flags.hasOwnProgress ? new LiveView(stream) : undefined;
  const say = (text: string): void => {
    view?.clear();
    stream?.write(`${text}\n`);
  };
  const warn = (text: string): void => {
    view?.clear();
    complain(text);
  };
  let server: MetricsServer | undefined;
  if (flags.prometheus) {
    server = await (await import('../report/prometheus/server.js')).serveMetrics(flags.prometheus);
    say(`Prometheus metrics are at ${server.url}`);
  }
  const onInterval: RunWatch['onInterval'] = (interval, totals) => {
    view?.add(interval, totals);
    server?.metrics.add(interval, totals);
  };
  try {
    return await work({ say, warn, onInterval });
  } finally {
    view?.clear();
    server?.close();
  }
}
