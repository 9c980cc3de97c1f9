// One signalling point against a far end that the test plays, message by message.
import fc from 'fast-check';
import t from 'tap';
import { isupName, SignallingPoint } from '../surface/isup.js';
import { TimerQueue } from '../surface/transaction.js';
import { holds } from '../support/conditions.js';
import { anyBody, body, hexOf, withCic } from './wire.js';

const FAR = 8000;
const IAM = Uint8Array.from(body('IAM'));

/** Its two groups have the CICs 1 to 31 and 33 to 63. */
function pointWith({ isHigher = true, firstCic = 1, onEnd } = {}) {
  const timers = new TimerQueue();
  const log = [];
  let now = 0;
  const send = (_, cic, sent) =>
    log.push(`${isupName(sent[0])} ${cic}${sent[0] >= 0x17 && sent.length > 1 ? ` ${hexOf(sent.slice(1))}` : ''}`);
  const point = new SignallingPoint({ send }, timers, {
    incoming: (leg) => log.push((leg.call = `call on ${leg.cic}`)),
    progressed: (_, { type }) => log.push(`progress ${isupName(type)}`),
    ended: (_, leg, how) => {
      log.push(`${how} ${leg.cic}`);
      if (how === 'released') point.release(leg, 16, now);
      onEnd?.(how);
    },
    unanswered: () => log.push('unansweredRelease'),
    note: (kind) => log.push(kind),
  });
  const groups = [firstCic, firstCic + 32].map((first, pcm) =>
    point.addGroup({ gateway: 0, pcm, pointCode: FAR, firstCic: first, timeslots: ~1 }, isHigher),
  );
  /** Each step gives what has been sent and told since the last. */
  const step =
    (action) =>
    (...args) => (action(...args), log.splice(0));
  const seize = (timeslot) => point.seize(groups[0], timeslot, IAM, 'ours');
  return {
    ...{ point, groups, group: groups[0], timers, log, seize },
    hear: step((name, cic, rest) => point.receive(withCic(cic, body(name, rest)), FAR, undefined, now)),
    wait: step((ms) => timers.expireUntil((now += ms))),
    placed: (timeslot, ...answers) => {
      const leg = seize(timeslot);
      for (const name of answers) point.receive(withCic(leg.cic, body(name)), FAR, undefined, now);
      log.length = 0;
      return leg;
    },
  };
}

t.test('the basic call', async (t) => {
  const { point, group, hear, placed, wait } = pointWith();
  const leg = placed(1);
  t.same([hear('ACM', 1), hear('CPG', 1), hear('ANM', 1)].flat(), ['progress ACM', 'progress CPG', 'progress ANM']);
  t.same(hear('ANM', 1), [], 'a second answer is ignored');
  point.release(leg, 16, 0);
  t.same(hear('REL', 1), ['REL 1', 'RLC 1'], 'releases that cross are both completed');
  t.not(group.busy, 0, 'and the circuit waits for its own RLC');
  hear('RLC', 1);
  t.equal(placed(2, 'CON').state, 'answered');
  t.same(hear('REL', 2), ['released 2', 'RLC 2']);
  t.same(hear('REL', 3), ['RLC 3'], 'an idle circuit completes a release too');
  t.same([group.busy, wait(1e6)], [0, []]);
});

t.test('a continuity check holds the call back', async (t) => {
  const { group, hear } = pointWith();
  for (const cic of [1, 2, 3]) t.same(hear('IAM', cic, '0420010a00 02 00 03 0310 21'), []);
  t.same([hear('COT', 1, '01'), hear('COT', 2, '00'), hear('REL', 3)], [['call on 1'], [], ['RLC 3']]);
  t.equal(group.busy, 1 << 1);
});

t.test('in a dual seizure the higher point code has the even CICs', async (t) => {
  for (const [isHigher, firstCic, cic] of [true, false].flatMap((high) =>
    [0, 1].flatMap((first) => [4, 5].map((each) => [high, first, each])),
  )) {
    const { hear, placed } = pointWith({ isHigher, firstCic });
    placed(cic - firstCic + 1);
    const wins = isHigher === (cic % 2 === 0);
    t.same(hear('IAM', cic), wins ? [] : [`repeat ${cic}`, `call on ${cic}`], `${isHigher}, ${firstCic}, ${cic}`);
  }
});

t.test('blocking', async (t) => {
  const { group, groups, hear, placed } = pointWith();
  placed(1, 'ANM');
  placed(2);
  t.same(hear('BLO', 1), ['BLA 1'], 'a call that is up goes on');
  t.same(hear('BLO', 2), ['BLA 2', 'REL 2', 'repeat 2'], 'one that has had no answer tries another circuit');
  t.same(hear('CGB', 1, '01 01 02 02 05'), ['CGBA 1 0101020205', 'hardwareBlocked 1'], 'hardware ends it with no REL');
  t.same([group.maintenanceBlocked, group.hardwareBlocked], [0b0110, 0b1010]);
  t.same(hear('UBL', 1), ['UBA 1']);
  t.equal(~group.usable, 0b1111, 'the two kinds are lifted apart');
  hear('CGU', 1, '01 01 02 02 05');
  hear('RLC', 2);
  t.same([hear('IAM', 2), group.blocked], [['call on 2'], 0], "the blocker's own call lifts its block");
  t.same(hear('CGB', 30, '00 01 02 04 1e'), ['CGBA 30 000102041e']);
  t.same([groups[0].blocked, groups[1].blocked], [1 << 31, 0b110], 'a range may span groups and the gap between');
});

t.test('our own blocking is repeated until it is acknowledged, and after a reset by either side', async (t) => {
  const { point, group, hear, wait } = pointWith();
  point.setBlocked(group, 0b101000, 0);
  t.same(wait(14_999), ['CGB 3 0001020205']);
  t.same(wait(1), ['CGB 3 0001020205']);
  hear('CGBA', 3, '00 01 02 02 01');
  t.same(wait(15_000), ['BLO 5'], 'for the circuits that were left out');
  hear('BLA', 5);
  t.same(wait(1e6), []);
  t.same(hear('IAM', 3), ['BLO 3'], 'a call on it is not taken');
  t.same(hear('RSC', 5), ['BLO 5', 'RLC 5']);
  t.same(hear('GRS', 1, '01 01 08'), ['GRA 1 0103081400']);
  point.reset(group, 1 << 3, 0);
  t.same(hear('RLC', 3), ['RSC 3', 'BLO 3']);
  point.setBlocked(group, 1 << 3, 0);
  t.same(hear('UBA', 5), ['UBL 5']);
});

t.test('reset', async (t) => {
  const { point, group, hear, placed, wait } = pointWith();
  placed(1, 'ANM');
  placed(2);
  hear('BLO', 9);
  t.same(hear('GRS', 1), ['GRA 1 01051e00000000', 'reset 1', 'repeat 2']);
  t.same([group.busy, group.blocked], [0, 0]);
  point.reset(group, ~1, 0);
  t.same([wait(15_000), group.usable], [['GRS 1 01011e', 'GRS 1 01011e'], 0]);
  hear('GRA', 1, '01 05 1e 03000000');
  t.same([~group.usable, wait(1e6)], [0b111, []], "the acknowledgement brings the far end's blocks");
});

t.test('a circuit on which the two sides disagree is reset', async (t) => {
  const { point, group, hear, placed, wait } = pointWith();
  point.release(placed(1, 'ANM'), 16, 0);
  t.same([wait(15_000), wait(15_000)].flat(), ['REL 1', 'REL 1', 'unansweredRelease', 'RSC 1']);
  t.same(hear('ANM', 2), ['strayIsup', 'RSC 2']);
  t.same(hear('ANM', 2), [], 'but only once');
  placed(3, 'ANM');
  t.same(hear('RLC', 3), ['strayIsup', 'reset 3', 'RSC 3']);
  for (const cic of [1, 2, 3]) hear('RLC', cic);
  t.same([group.busy, group.usable], [0, ~1]);
});

t.test('circuits that one side does not have', async (t) => {
  const { group, hear, placed } = pointWith();
  t.same([hear('IAM', 32), hear('BLO', 99)], [['unknownCircuit', 'UCIC 32'], ['unknownCircuit']]);
  placed(1);
  t.same([hear('UCIC', 1), ~group.usable], [['unknownCircuit', 'repeat 1'], 0b11]);
});

holds(
  t,
  'after any messages, a reset leaves every circuit idle and usable, and every call of ours has ended once',
  fc.array(fc.oneof(fc.tuple(fc.nat(6), anyBody), fc.integer({ min: 1, max: 6 })), { size: 'medium' }),
  (steps) => {
    const legs = [];
    // As the reference server does, the user ends other legs while it is told of one.
    const onEnd = () => legs.length > 0 && point.release(legs.at(-1), 16, 0);
    const { point, groups, group, seize, hear, wait } = pointWith({ onEnd });
    for (const step of steps)
      if (Array.isArray(step)) point.receive(withCic(...step), FAR, undefined, 0);
      else if (group.usable & ~group.busy & (1 << step)) legs.push(seize(step));
    hear('GRS', 1, '01 01 3e');
    hear('GRA', 1, '01 09 3e 0000000000000000');
    const isClean = groups.every((each) => each.busy === 0 && each.usable === ~1 && !each.legs.some(Boolean));
    const haveEnded = legs.every(({ state, call }) => state === 'idle' && call === undefined);
    return isClean && haveEnded && point.releasing.size === 0 && wait(1e6).length === 0;
  },
  1500,
);
