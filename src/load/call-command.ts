// Runs the profile's `callCommand` once for each stage, as the source of calls.
import { setTimeout as sleep } from 'node:timers/promises';
import { timedStages, type Plan } from '../profile/plan/plan.js';
import { meanRate } from '../profile/plan/stage-times.js';
import type { TargetEvent } from '../results/log/records.js';
import { ignore } from '../support/ignore.js';
import { runCommand } from '../target/process-group.js';

/** A timer cannot wait longer than this. */
const MAX_SLEEP_MS = 1e9;

export class CallCommand {
  private readonly stopped = new AbortController();
  private ended: Promise<unknown> = Promise.resolve();

  constructor(private readonly plan: Plan) {}

  /** Resolves when the command of every stage has ended. The shards share one target, so only the first runs it. */
  async run(elapsed: () => number, report: (event: TargetEvent) => void): Promise<void> {
    const { plan } = this;
    const { signal } = this.stopped;
    const running: Promise<void>[] = [];
    for (const [index, { from, to }] of timedStages(plan).entries()) {
      const rate = meanRate(plan.stages[index]!, plan.gateways.count);
      if (rate === 0 || plan.shard?.index) continue;
      for (let wait; !signal.aborted && (wait = from - elapsed()) > 0;)
        await sleep(Math.min(wait, MAX_SLEEP_MS), undefined, { signal }).catch(ignore);
      if (signal.aborted) break;
      const seconds = (to - from) / 1000;
      const environment = {
        MCSTORM_RATE: String(Number(rate.toPrecision(6))),
        MCSTORM_SECONDS: String(seconds),
        MCSTORM_CALLS: String(Math.max(1, Math.round(rate * seconds))),
      };
      const limit = to - from + plan.drain;
      const judge = (fault: string | undefined): void => {
        // A command that we had to stop has not failed.
        if (!fault || signal.aborted || fault.startsWith('did not end')) return;
        const text = `the callCommand of stage ${index + 1} ${fault}`;
        report({ atMs: elapsed(), kind: 'callCommandFailed', group: '', count: 1, text });
      };
      running.push(runCommand(plan.callCommand!, limit, signal, environment).then(judge));
      this.ended = Promise.all(running);
    }
    await this.ended;
  }

  async stop(): Promise<void> {
    this.stopped.abort();
    await this.ended;
  }
}
