import t from 'tap';
import { bareCases, History, lastCases } from '../surface/fuzz.js';

const stepAt = (at, more) => ({
  kind: 'message',
  bytes: Buffer.from(`message ${at}`),
  id: 2 ** 32 - 1 - at,
  answers: undefined,
  role: 'case',
  gateway: 4,
  at,
  name: `case/${at}`,
  number: at,
  field: 'field',
  mutator: undefined,
  reply: undefined,
  ...more,
});

t.test('the latest steps come back as they were, after the valid ones since the last boot', async (t) => {
  const answers = { id: 0, procedure: 'audit', at: 0.5, bytes: Buffer.from('request') };
  const roles = { 3: 'boot', 5: 'valid', 40: 'boot', 60: 'valid' };
  const steps = Array.from({ length: 500 }, (_, at) =>
    stepAt(at, { role: roles[at] ?? 'case', ...(at % 3 === 0 && { answers, id: undefined, bytes: Buffer.alloc(0) }) }),
  );
  const history = new History(100);
  const places = steps.map((step) => history.add(step));
  // Replies come late, some for steps that are forgotten.
  for (const at of [499, 410, 100]) history.addReply(places[at], (steps[at].reply = Buffer.alloc(9000, at)));
  const all = history.all();
  t.ok(all.length >= 102 && all.length < 130, `${all.length} steps`);
  t.strictSame(all, [steps[40], steps[60], ...steps.slice(2 - all.length)]);
});

t.test('a name that was given in pieces comes back whole', async (t) => {
  const history = new History(100);
  const piecesAt = (at) => Array.from({ length: 1 + (at % 9) }, (_, piece) => `/${at}.${piece}`);
  for (let at = 0; at < 500; at++) history.add(stepAt(at, { name: piecesAt(at) }));
  const all = history.all();
  t.strictSame(
    all,
    all.map(({ at }) => stepAt(at, { name: piecesAt(at).join('') })),
  );
  t.equal(all.at(-1).at, 499);
});

t.test("a target's long replies shorten the history", async (t) => {
  const history = new History(1000);
  for (let at = 0; at < 1000; at++) history.addReply(history.add(stepAt(at)), Buffer.alloc(60_000));
  const { length } = history.all();
  t.ok(length > 10 && length < 50, `${length} steps`);
});

t.test('the last cases come with what their gateways did since they booted', async (t) => {
  const steps = [
    ['boot', 4, 'set-up/register'],
    ['boot', 5, 'set-up/register'],
    ['case', 4, 'a'],
    ['boot', 4, 'set-up/register'],
    ['case', 4, 'b'],
    ['valid', 4, 'reply/audit'],
    ['case', 5, 'c'],
    ['case', 4, 'd'],
    ['case', 4, 'd'],
  ].map(([role, gateway, name], at) => stepAt(at, { role, gateway, name }));
  const timesOf = (select, count) => select(steps, count).map(({ at }) => at);
  t.same(
    [timesOf(lastCases, 1), timesOf(lastCases, 2)],
    [
      [3, 4, 5, 7, 8],
      [1, 3, 4, 5, 6, 7, 8],
    ],
  );
  t.same(
    [timesOf(bareCases, 1), timesOf(bareCases, 2)],
    [
      [3, 7, 8],
      [1, 3, 6, 7, 8],
    ],
  );
});
