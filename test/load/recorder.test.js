import t from 'tap';
import { Recorder } from '../surface/runtime.js';
import { ObjectPool } from '../surface/support.js';

const timesOf = ({ series }, key) => series.map((one) => [one.procedure, one.stage, one[key].valueSteps]);

t.test('a request that ended before it left does not lend its time of sending to the next', async (t) => {
  const listeners = [];
  const recorder = new Recorder(() => 0, { waited: () => 0, whenSent: (listener) => listeners.push(listener) });
  const before = recorder.begin('before', 0, 0);
  listeners.pop().sent(0);
  before.answered(0);
  recorder.take();
  recorder.begin('first', 0.5, 1).timedOut(true);
  recorder.begin('second', 0.75, 1);
  for (const listener of listeners) listener.sent(1.5);
  t.same(timesOf(recorder.take(), 'sendLag'), [
    ['first', 0, [1000]],
    ['second', 0, [750]],
  ]);
});

t.test('each stage has its own times, also when an answer comes stages later', async (t) => {
  const recorder = new Recorder(() => 0);
  const slow = recorder.begin('register', 0, 0);
  for (let stage = 1; stage <= 5; stage++) {
    recorder.stage = stage;
    recorder.begin('register', 0, 0).answered(stage / 4);
    if (stage === 4) slow.answered(2);
    const late = stage === 4 ? [['register', 0, [2000]]] : [];
    const answered = timesOf(recorder.take(), 'latency').filter(([, , times]) => times.length > 0);
    t.same(answered, [...late, ['register', stage, [250 * stage]]]);
  }
});

t.test('replies that leave together are each timed from their own request', async (t) => {
  const listeners = [];
  const recorder = new Recorder(() => 0, { waited: () => 0, whenSent: (listener) => listeners.push(listener) });
  const answerTimes = (requests) => {
    for (const [procedure, receivedAt] of requests) recorder.served(procedure, { receivedAt }, { actions: [] });
    listeners.splice(0).forEach((listener, index) => listener.sent(requests[index][2]));
    return recorder.take().provoked.map(({ procedure, answerTime }) => [procedure, answerTime.valueSteps]);
  };
  const batch = [
    ['audit', 1, 2],
    ['modify', 1.25, 2.125],
    ['audit', 1.75, 2.25],
  ];
  t.same(answerTimes(batch), [
    ['audit', [500, 500]],
    ['modify', [875]],
  ]);
  t.same(answerTimes([['audit', 3, 3.25]]), [['audit', [250]]]);
});

t.test('the spares of a burst are not all kept', async (t) => {
  const spares = new ObjectPool();
  for (let count = 0; count < 100_000; count++) spares.keep({ count });
  const kept = new Set();
  for (let item; (item = spares.take());) kept.add(item);
  t.equal(kept.size, 8192);
});
