import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { AlarmReader, describeAlarm, ManagedTarget } from '../surface/target.js';
import { OTP_MISSING } from '../interop/otp.js';
import { fileWith } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { scratchDirectory } from '../support/processes.js';

/** The text arrives in pieces that split its lines. */
function alarmsIn(text, patterns = {}) {
  const alarms = [];
  const reader = new AlarmReader(patterns, (alarm) => alarms.push(alarm));
  for (let at = 0; at < text.length; at += 7) reader.write(text.slice(at, at + 7));
  reader.end();
  return alarms;
}

const read = (text, patterns) =>
  alarmsIn(text, patterns).map((alarm) => [describeAlarm(alarm), ...alarm.frames.slice(1)]);

function outputOf(command, ...args) {
  const { stdout, stderr } = spawnSync(command, args, { encoding: 'utf8' });
  return stdout + stderr;
}

const FAULTS = `#include <stdlib.h>
#include <string.h>
void copy(char *to, int size) { memset(to, 0, size); }
void twice(char *memory) { free(memory); free(memory); }
int add(int a) { return a + 2147483647; }
int main(int count, char **words) {
  char *memory = malloc(4);
  if (*words[1] == 'c') copy(memory, 4 * count);
  if (*words[1] == 't') twice(memory);
  if (*words[1] == 'a') add(count);
  _Exit(0);
}`;

testWithPeer(t, spawnSync('gcc', ['--version']).status !== 0 && 'needs gcc', "gcc's sanitizers", async (t) => {
  const program = join(scratchDirectory(), 'faults');
  execFileSync('gcc', ['-g', '-w', '-fsanitize=address,undefined', '-o', program, fileWith(FAULTS, 'faults.c')]);
  t.same(read(outputOf(program, 'c')), [['AddressSanitizer: heap-buffer-overflow in copy (faults.c:3)', 'main']]);
  t.same(read(outputOf(program, 't')), [['AddressSanitizer: double-free in twice (faults.c:4)', 'main']]);
  const overflow = outputOf(program, 'a');
  t.same(
    read(overflow + overflow),
    Array(2).fill(['UndefinedBehaviorSanitizer: signed integer overflow in faults.c:5']),
  );
  const logged = outputOf(program, 'c').replace(/^/gm, 'Jan  1 10:00:00 lab msc[77]: ');
  t.same(
    read(logged),
    [['AddressSanitizer: heap-buffer-overflow in copy (faults.c:3)', 'main']],
    'also through syslog',
  );
});

testWithPeer(t, OTP_MISSING, 'crashes of Erlang processes', async (t) => {
  const crash = 'fun() -> lists:nth(3, [a]) end';
  const script = `spawn(${crash}), timer:sleep(100), proc_lib:spawn(${crash}), logger:error("a bad message"), timer:sleep(300), halt().`;
  const alarms = alarmsIn(outputOf('erl', '-noshell', '-eval', script));
  t.same(
    alarms.map(({ verdict, frames }) => [verdict, frames[0]]),
    [
      ['Erlang crash: function_clause', 'lists:nth'],
      ['Erlang crash: no function clause', 'lists:nth'],
    ],
  );
});

t.test("Node's stack traces, without its own frames", async (t) => {
  const script = fileWith(
    'function put() { Buffer.alloc(1).readUInt8(7); }\nfunction serve() { put(); }\nsetTimeout(() => serve());',
    'msc.js',
  );
  t.match(read(outputOf(process.execPath, script)), [
    [/^RangeError \[ERR_OUT_OF_RANGE\] in put \(msc.js:1\)$/, 'serve', 'Timeout'],
  ]);
});

const REPORTS = [
  [
    'panic: runtime error: index out of range [5] with length 3\n\ngoroutine 7 [running]:\nmain.(*Msc).put(0xc00, {0x1, 0x2})\n\t/src/msc.go:12 +0x1d\nmain.serve()\n\t/src/msc.go:30 +0x2\nexit status 2\n',
    ['Go panic: runtime error: index out of range in main.(*Msc).put (msc.go:12)', 'main.serve'],
  ],
  [
    "thread 'rx' (12) panicked at src/msc.rs:12:5:\nindex out of bounds\nnote: run with `RUST_BACKTRACE=1`\n",
    ['Rust panic in msc.rs:12'],
  ],
  [
    'Exception in thread "rx" java.lang.NullPointerException: no call 77\n\tat lab.Msc.put(Msc.java:12)\n\tat lab.Msc.serve(Msc.java:30)\nnext\n',
    ['java.lang.NullPointerException in lab.Msc.put (Msc.java:12)', 'lab.Msc.serve'],
  ],
  [
    'Traceback (most recent call last):\n  File "/a/msc.py", line 30, in serve\n    put()\n  File "/a/msc.py", line 12, in put\n    calls[7]\nKeyError: 7\nnext\n',
    ['KeyError in put (msc.py:12)', 'serve'],
  ],
  ["msc: msc.c:12: put: Assertion `size < 8' failed.\n", ["msc: msc.c:12: put: Assertion `size < N' failed."]],
  ['free(): double free detected in tcache 2', ['free(): double free detected in tcache N']],
];

t.test('the reports of other runtimes', async (t) => {
  for (const [text, expected] of REPORTS) t.same(read(`started\n${text}`), [expected]);
});

t.test('ordinary errors in a log are no alarm', async (t) => {
  const log =
    '=ERROR REPORT==== 1-Jan-2026::10:00:00 ===\nsyntax error\n   at line 3\nERROR: no panic: all is well\n  at 10:00:00\n';
  t.same(read(log), []);
});

t.test('a user can add patterns, and silence a report by any of its lines', async (t) => {
  const log = `10:00:01 ALARM 17 raised by mgw5\n${REPORTS[2][0]}${REPORTS[3][0]}`;
  t.same(read(log, { alarms: ['(ALARM|FATAL) \\d+'], silence: ['Msc\\.serve'] }), [['ALARM N'], REPORTS[3][1]]);
});

t.test('a log is followed from its end, through truncation and rotation', async (t) => {
  const log = fileWith('ALARM old\n');
  const later = join(scratchDirectory(), 'later.log');
  const settings = { startWithin: 1000, hangAfter: 1000, alarms: ['ALARM \\w+'] };
  const targetWith = (logs) => new ManagedTarget({ ...settings, logs }, new AbortController().signal);
  const target = targetWith([log, later]);
  t.teardown(() => target.stop());
  await target.start();
  for (const write of [
    () => appendFileSync(log, 'ALARM appended\n'),
    () => writeFileSync(log, 'ALARM cut\n'),
    () => (renameSync(log, `${log}.1`), writeFileSync(log, 'ALARM rotated\n')),
    () => writeFileSync(later, 'ALARM created\n'),
  ]) {
    write();
    await target.verify();
  }
  t.same(target.alarms.map(describeAlarm), ['ALARM appended', 'ALARM cut', 'ALARM rotated', 'ALARM created']);
  await t.rejects(targetWith([join(later, 'a', 'b')]).start(), /cannot read the log/);
  await t.rejects(targetWith([scratchDirectory()]).start(), /not a regular file/);
});
