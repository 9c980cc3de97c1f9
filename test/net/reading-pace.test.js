import t from 'tap';
import { ReadingPace } from '../surface/net.js';

const BATCH = 16;

/** What the driver may read before each of these turns: false for nothing, or the number of descriptors. */
function readsBefore(pace, slacks, now = 0) {
  return slacks.map((slack) => {
    pace.turned(now, now + slack);
    return pace.isDue(now) && (pace.sources(now) ?? 'all');
  });
}

t.test('with no deadline near, everything is read at once', async (t) => {
  const pace = new ReadingPace();
  t.same(readsBefore(pace, [5, Infinity, 0.031]), ['all', 'all', 'all']);
  t.notOk(pace.isAhead, 'and the thread may sleep');
  t.same(readsBefore(pace, [0]), ['all'], 'also for a turn that only wants to be called again');
});

t.test('between near deadlines, datagrams are left for 50 µs', async (t) => {
  const pace = new ReadingPace();
  pace.read(3, 10);
  t.same(readsBefore(pace, [0.01], 10.04), [false]);
  t.ok(pace.isAhead);
  t.same(readsBefore(pace, [0.01], 10.06), [BATCH]);
});

t.test('a burst is read a batch at a time, but not for ever', async (t) => {
  const pace = new ReadingPace();
  pace.read(0, 10);
  pace.read(BATCH, 10.01);
  t.same(readsBefore(pace, [0.01], 10.02), [BATCH]);
  t.notOk(pace.isAhead, 'no time goes on spinning');
  pace.read(BATCH, 61);
  t.same(readsBefore(pace, [0.01], 61), ['all']);
  pace.read(BATCH - 1, 62);
  t.same(readsBefore(pace, [0.01], 63), [BATCH]);
});

t.test('overdue sends go first, but a worker that stays behind still reads', async (t) => {
  const pace = new ReadingPace();
  t.same(readsBefore(pace, Array(100).fill(-1)), [...Array(6).fill(false), ...Array(94).fill('all')]);
  t.same(readsBefore(pace, [1, -1]), ['all', false]);
});

t.test('more sockets have room for the replies of a longer catching up, which ends after 10 ms', async (t) => {
  const pace = new ReadingPace();
  pace.sockets = 5;
  t.same(readsBefore(pace, Array(32).fill(-1)), [...Array(30).fill(false), 'all', 'all']);
  readsBefore(pace, [1]);
  t.same(
    [100, 109.9, 110, 111].flatMap((now) => readsBefore(pace, [-1], now)),
    [false, false, 'all', 'all'],
  );
});
