import { Option, type Command } from 'commander';
import { run } from '../load/run.js';
import { DEFAULT_PROFILE } from '../profile/load-profile.js';
import { duration, orZero, rateOrMax } from '../profile/schema/quantities.js';
import { terminalReport } from '../report/terminal/final-report.js';
import { describePlan } from '../report/terminal/plan-report.js';
import type { RunRequest } from '../runtime/prepare.js';
import { parsedOption, shardOption, startAtOption } from './flags.js';
import { addLoadFlags, loadOptionsOf, watching, type LoadFlags } from './load-command.js';
import { finishRun } from './output.js';

type Flags = LoadFlags & Pick<RunRequest, 'shard' | 'startAt'>;

async function runCommand(profileName: string, flags: Flags): Promise<void> {
  const options = { ...loadOptionsOf(profileName, flags), shard: flags.shard, startAt: flags.startAt };
  const summary = await watching(flags, ({ say, warn, onInterval }) =>
    run({ ...options, warn, onOpen: (plan) => say(`${describePlan(plan)}\n`), onInterval }),
  );
  await finishRun(options.directory, summary, `\n${terminalReport(summary)}`, flags);
}

export function addRunCommand(program: Command): void {
  addLoadFlags(program.command('run'), DEFAULT_PROFILE, [
    new Option('--stop-early', 'end the run, as a fail, once a threshold is broken'),
    parsedOption(
      '--rate <n|max>',
      'transactions or calls a second in total, max for a closed loop, or 0 to only answer',
      orZero(rateOrMax),
    ),
    parsedOption(
      '--duration <time>',
      'like 30s or 5m; this and --rate replace the stages with one steady stage',
      duration,
    ),
    shardOption(),
    startAtOption(),
  ])
    .description('load an MSC Server with emulated gateways')
    .addHelpText(
      'after',
      `
Examples:
  mcstorm run --target udp://127.0.0.1:2945 --gateways 500 --rate 2000 --duration 30s
  mcstorm run soak --duration 72h --threshold 'p99<500ms' --stop-early
  mcstorm run busy-hour --prometheus 9464 --out results/busy-hour
  mcstorm run --json --quiet | jq .latencyMs`,
    )
    .action(runCommand);
}
