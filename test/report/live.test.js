import { EventEmitter } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import t from 'tap';
import { LiveView } from '../surface/report.js';
import { formatDuration } from '../surface/support.js';
import { around, replay, series, storedRun } from './stored-run.js';

const errors = [{ code: 510, count: 5, example: '' }];
const RUN = storedRun({
  seconds: 3,
  plan: { workers: 2 },
  profile: { stages: [{ rate: 1, duration: '10m' }] },
  each: (_, worker) => ({
    series: [series('register', around(2, 500), { errors, timedOut: 1, unsent: 9 })],
    busyMs: worker ? 400 : 100,
    gateways: { started: 10, registered: 10, everRegistered: 10, lastJoinedMs: 1, inService: 9 },
  }),
});

function watch(directory, traits) {
  const writes = [];
  const stream = Object.assign(new EventEmitter(), { write: (text) => writes.push(text), ...traits });
  const view = new LiveView(stream);
  replay(directory, view);
  t.teardown(() => view.clear());
  return { writes, stream, view };
}

const terminal = (columns) => ({ isTTY: true, columns, rows: 40, hasColors: () => true });
const linesOf = (frame) => stripVTControlCharacters(frame).replaceAll('\r', '').split('\n').slice(1);
// eslint-disable-next-line no-control-regex
const COLOUR = /\x1b\[\d+m/;
process.env.TERM = 'xterm';
delete process.env.NO_COLOR;

t.test('a terminal gets one frame a second, about all workers', async (t) => {
  const { writes } = watch(RUN, terminal(100));
  t.equal(writes.length, 3);
  t.strictSame(linesOf(writes.at(-1)), [
    'Progress   [........................................]    0%  9 min 57 s left',
    'Rate       offered 1,020/s  answered 990/s',
    'Latency    p50 2 ms  p99 2.2 ms',
    'Gateways   18 of 20 in service',
    'So far     errors 30  timeouts 6  unsent 54  open 0',
    'Generator  headroom 60%  send lag p99 0.01 ms',
  ]);
  t.match(writes.at(-1), COLOUR);
});

t.test('NO_COLOR', async (t) => {
  process.env.NO_COLOR = '1';
  t.notMatch(watch(RUN, terminal(100)).writes.join(''), COLOUR);
  delete process.env.NO_COLOR;
});

t.test('it fits any window, at once, and the cursor goes back to where it was', async (t) => {
  const { writes, stream, view } = watch(RUN, terminal(100));
  const misfits = [];
  for (let columns = 2; columns <= 100; columns++) {
    Object.assign(stream, { columns, rows: columns < 24 ? 8 : 40 }).emit('resize');
    const lines = linesOf(writes.at(-1));
    const fits = lines.every(({ length }) => length < columns) && lines.length < stream.rows;
    const isWhole = columns < 24 || ['p99 2.2 ms', 'left', 'headroom 60%'].every((part) => lines.join().includes(part));
    if (!fits || !isWhole || !writes.at(-1).endsWith(`\x1b[${lines.length}A`)) misfits.push(columns);
  }
  t.strictSame(misfits, []);
  view.clear();
  t.match(writes.at(-1), '\x1b[J');
  t.equal(stream.listenerCount('resize'), 0);
});

t.test('a log gets plain lines, ever fewer', async (t) => {
  const { writes } = watch(storedRun({ seconds: 425, each: () => [series('register', [1])] }), { isTTY: false });
  const seconds = writes.map((line) => parseInt(line));
  t.strictSame(
    [seconds.slice(8, 12), seconds.slice(-4)],
    [
      [9, 10, 20, 30],
      [290, 300, 360, 420],
    ],
  );
  t.match(writes[0], /^ {2}1\/425s {2}sent 1\/s .* in service 10\/10 {2}headroom 75%\n$/);
  t.notMatch(writes.join(''), '\x1b');
});

t.test('durations', async (t) => {
  const expected = {
    0.5: '0.5 s',
    90: '90 s',
    120: '2 min',
    179.7: '3 min',
    3599.9: '1 h',
    5400: '1 h 30 min',
    259200: '72 h',
  };
  for (const [seconds, text] of Object.entries(expected)) t.equal(formatDuration(1000 * seconds), text);
});
