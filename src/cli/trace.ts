import type { Command } from 'commander';
import { describeExample } from '../report/example.js';
import { arrowLines, LADDER_HEAD } from '../report/trace/ladder.js';
import { traceOf, type TraceItem, type TraceOptions } from '../report/trace/trace.js';
import { printable, printableLines } from '../support/printable.js';
import { addFilterOptions, drained } from './decode.js';
import { complain, exitOnInterrupt } from './terminal.js';

interface Flags extends TraceOptions {
  full?: boolean;
  json?: boolean;
  quiet?: boolean;
}

function linesOf(item: Exclude<TraceItem, { kind: 'remark' }>, isFirst: boolean, { full }: Flags): string[] {
  if (item.kind === 'failure') return [...(isFirst ? [] : ['']), printable(describeExample(item.failure)), LADDER_HEAD];
  const { step, part } = item;
  const text = full && part !== '' ? printableLines(step.text).split('\n') : [];
  return [
    ...(isFirst ? [LADDER_HEAD] : []),
    ...arrowLines(step, part === undefined ? step.gateway : part && '*'),
    ...text.map((line) => `${' '.repeat(17)}${line.replaceAll('\t', '  ')}`),
  ];
}

async function traceCommand(path: string, flags: Flags): Promise<void> {
  exitOnInterrupt();
  const { stdout } = process;
  let [isFirst, isOutputGone] = [true, false];
  stdout.once('error', () => (isOutputGone = true));
  for await (const item of traceOf(path, flags)) {
    if (item.kind === 'remark') {
      if (!flags.quiet) complain(item.text);
      continue;
    }
    if (flags.json && item.kind === 'failure') continue;
    const lines =
      flags.json && item.kind === 'step'
        ? [`${isFirst ? '[' : ','}${printable(JSON.stringify(item.step))}`]
        : linesOf(item, isFirst, flags);
    const text = `${lines.join('\n')}\n`;
    isFirst = false;
    if (!stdout.write(text)) await drained(stdout);
    if (isOutputGone) return;
  }
  if (flags.json) stdout.write(isFirst ? '[]\n' : ']\n');
  if (isFirst && !flags.quiet) complain(`${path} has no such message. A run without --pcap keeps only a sample`);
}

export function addTraceCommand(program: Command): void {
  const command = program
    .command('trace')
    .description("draw a run's failures, or a capture, as a ladder")
    .argument('<dir|capture>', "a run's directory, or a pcap or pcapng file");
  addFilterOptions(command)
    .option('--failures', "show a run's sampled failures, even if it has a capture")
    .option('--full', 'print the text of the messages too')
    .option('--json', 'print the messages as a list in JSON')
    .option('--quiet', 'leave out the remarks on damage and on missing messages')
    .option('--profile <file>', "decode a capture with this profile's packages and termination names")
    .addHelpText(
      'after',
      `
Examples:
  mcstorm trace results/soak --gateway mgw17 --full
  mcstorm trace mc.pcapng --gateway 192.0.2.7 --context 4711`,
    )
    .action(traceCommand);
}
