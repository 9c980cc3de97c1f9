// M3UA against a scripted peer. Its messages are written out by hand from RFC 4666.
import fc from 'fast-check';
import t from 'tap';
import { locatorFor } from '../surface/runtime.js';
import { mtpMid } from '../surface/net.js';
import { TimerQueue } from '../surface/transaction.js';
import { holds } from '../support/conditions.js';
import { benchOn, kindsOf } from './ends.js';

const PEER = { ip: '127.0.0.1', port: 2905 };
const MSC = { ...PEER, pointCode: 1 };
const hex32 = (value) => value.toString(16).padStart(8, '0');

/** `kind` is the class and the type. */
function message(kind, parameters = '') {
  const body = parameters.replaceAll(' ', '');
  return `0100${kind}${hex32(8 + body.length / 2)}${body}`;
}
const data = (opc, dpc, { around = '', si = '0e', ni = '02', sls = '00' } = {}) =>
  message('0101', `${around} 0210 0011 ${hex32(opc)} ${hex32(dpc)} ${si}${ni}00${sls} 41000000`);
const error = (code) => message('0000', `000c 0008 ${hex32(code)}`);
const [ASPUP, ASPUP_ACK, ASPAC, ASPAC_ACK] = ['0301', '0304', '0401', '0403'].map((kind) => message(kind));

/** An end whose one association is the test's to play. */
async function scripted(side, options = {}, streams = 2) {
  const written = [];
  const connection = { local: PEER, peer: PEER, streams, close: (how) => (connection.closedBy = how) };
  connection.write = (bytes, stream, ppid) => {
    written.push({ hex: Buffer.from(bytes).toString('hex'), stream, ppid });
    return bytes.length;
  };
  const bound = { local: PEER, close() {} };
  let accept;
  const connector = {
    reserve: async () => bound,
    dial: () => connection,
    listen: async (_, take) => ((accept = take), bound),
  };
  const timers = new TimerQueue();
  const bench = benchOn({ connector, timers, usage: { queuedBytes: 0, destinations: 0 } }, 'm3ua');
  const end = await bench.open(side, { local: { pointCode: side === 'server' ? 1 : 7 }, ...options });
  let now = performance.now();
  if (accept) accept(connection, now);
  else {
    end.send(Buffer.from('A'), MSC);
    connection.listener.connected(now);
  }
  const taken = () => written.splice(0).map(({ hex }) => hex);
  /** Both give what was sent meanwhile. */
  const hear = (...all) => {
    for (const hex of all) connection.listener.received(Buffer.from(hex, 'hex'), now, 0, 3, true);
    return taken();
  };
  const wait = (milliseconds) => (timers.expireUntil((now += milliseconds)), taken());
  return { ...bench, end, connection, written, taken, hear, wait };
}

async function active(side, options) {
  const peer = await scripted(side, options);
  peer.hear(...(side === 'server' ? [ASPUP, ASPAC] : [ASPUP_ACK, ASPAC_ACK]));
  return peer;
}

t.test('a gateway comes up, goes active, and only then sends', async (t) => {
  const m3ua = { trafficMode: 'loadshare', networkAppearance: 9, networkIndicator: 3 };
  const { end, connection, written, taken, hear, wait, setUps } = await scripted('gateway', {
    routingContext: 21,
    aspId: 5,
    link: { m3ua },
  });
  const up = message('0301', '0011 0008 00000005');
  t.same(written, [{ hex: up, stream: 0, ppid: 3 }]);
  taken();
  t.same(wait(2000), [up], 'T(ack) repeats it');
  t.same(hear(ASPUP_ACK, ASPUP_ACK, message('0001', '000d 0008 00010002')), [
    message('0401', '000b 0008 00000002 0006 0008 00000015'),
  ]);
  t.same([end.isUp(MSC), setUps.length], [false, 0]);
  hear(data(1, 7));
  t.equal(end.messages.length, 1, 'DATA may overtake the acknowledgement');
  connection.listener.received(Buffer.from(ASPAC_ACK, 'hex'), performance.now(), 0, 3, true);
  const hex = data(7, 1, { around: '0200 0008 00000009 0006 0008 00000015', ni: '03', sls: '06' });
  t.same(written, [{ hex, stream: 1, ppid: 3 }]);
  t.equal(Buffer.from(end.frame(Buffer.from('A'), MSC)).toString('hex'), hex);
  t.same([kindsOf(end), setUps.length], [['up'], 1]);
});

t.test('an activation that fails says why', async (t) => {
  const refused = await scripted('gateway');
  refused.hear(ASPUP_ACK, error(0x19));
  t.match(refused.end.events, [
    { kind: 'refused', reason: /ASP Active was refused with M3UA error 25 \(invalid routing context/ },
  ]);
  const silent = await scripted('gateway', { link: { connectTimeout: 500 } });
  silent.wait(1000);
  t.match(silent.end.events, [{ kind: 'refused', reason: 'nothing answered M3UA ASP Up within 0.5 s' }]);
});

t.test('a gateway loses its link when the peer takes its ASP out of service', async (t) => {
  for (const [hex, reason, closedBy] of [
    [message('0404'), /made our ASP inactive/, 'abort'],
    [message('0305'), /made our ASP down/, 'abort'],
    [message('0402'), /took its ASP out of service/, 'orderly'],
    [message('0001', '000d 0008 00020002'), /another ASP took over/, 'abort'],
  ]) {
    const { end, hear, connection } = await active('gateway');
    hear(hex);
    t.match([end.events[1], connection.closedBy], [{ kind: 'down', reason }, closedBy]);
  }
});

t.test('an MSC Server behind a signalling gateway sends ASP Down when it closes, and a gateway does not', async (t) => {
  for (const [options, expected] of [
    [{ target: PEER }, [message('0302')]],
    [undefined, []],
  ]) {
    const { end, hear, taken, connection } = await scripted(options ? 'server' : 'gateway', options);
    hear(ASPUP_ACK, ASPAC_ACK);
    end.close();
    t.same([taken(), connection.closedBy], [expected, 'orderly']);
  }
});

t.test('heartbeats', async (t) => {
  const { end, hear, wait } = await active('gateway');
  t.same(hear(message('0303', '0009 0007 abcdef00')), [message('0306', '0009 0007 abcdef00')]);
  for (let beat = 1; beat <= 4; beat++) {
    t.same(wait(10_000), [message('0303', `0009 0008 ${hex32(beat)}`)]);
    if (beat < 3) hear(message('0306'));
  }
  t.same(kindsOf(end), ['up']);
  wait(10_000);
  t.match(end.events[1], { kind: 'down', reason: /did not answer M3UA heartbeats/ });
});

t.test('DUNA and DAVA take one destination away and give it back', async (t) => {
  const { end, hear, wait } = await active('gateway');
  hear(message('0201', '0012 0008 00000002'));
  t.same(kindsOf(end), ['up'], 'another point code is of no concern');
  hear(message('0201', '0012 000c 00000063 03000006'), message('0201', '0012 0008 00000001'));
  t.match([end.events.length, end.events[1], end.isUp(MSC)], [2, { kind: 'down', peer: MSC }, false], 'a range counts');
  t.same(wait(2000), [message('0203', '0012 0008 00000001')], 'it asks with DAUD');
  hear(message('0202', '0012 0008 00000001'));
  t.match([end.events[2], end.isUp(MSC), wait(2000).length], [{ kind: 'up', peer: MSC }, true, 0]);
});

t.test('messages for a destination that is unavailable wait for its DAVA, and others pass', async (t) => {
  const { end, hear, taken } = await active('gateway');
  const other = { ...PEER, pointCode: 2 };
  end.send(Buffer.from('A'), other);
  t.same(hear(message('0201', '0012 000c 00000001 00000002')), [data(7, 2, { sls: '05' })]);
  for (const to of [MSC, other, { ...PEER, pointCode: 3 }]) end.send(Buffer.from('A'), to);
  t.same(taken(), [data(7, 3, { sls: '04' })]);
  t.same(hear(message('0202', '0012 0008 00000002')), [data(7, 2, { sls: '05' })]);
  t.same(hear(message('0202', '0012 0008 00000001')), [data(7, 1, { sls: '06' })]);
});

t.test('what DATA may look like', async (t) => {
  const { end, hear, counts } = await active('gateway');
  const unpadded = '010001010000001902100011' + '0000000100000007' + '0e020000' + '41';
  t.same(
    hear(
      data(1, 7, { around: '7777 0005 ff000000 0013 0008 00000001' }),
      unpadded,
      `${unpadded}000000`,
      message('0204'),
    ),
    [],
  );
  t.same(end.messages, Array(3).fill({ bytes: Buffer.from('A'), from: MSC }));
  hear(data(1, 7, { si: '03' }), data(1, 8), error(7), message('0205'));
  t.same([end.messages.length, counts.linkFault, kindsOf(end)], [3, 4, ['up']]);
});

t.test('what is no M3UA draws the right error', async (t) => {
  const { end, hear } = await active('server');
  for (const [hex, code] of [
    ['0200030100000008', 0x01],
    [message('0901'), 0x03],
    [message('0309'), 0x04],
    ['01000301', 0x07],
    ['01000301ffffffff', 0x07],
    [message('0101', '0210 0000'), 0x12],
    [message('0101', '0210 0040 00000000'), 0x12],
    [message('0101', '0210 0008 00000000'), 0x12],
    [message('0101'), 0x16],
  ])
    t.same(hear(hex), [error(code)], hex);
  t.same(hear('0100000000000009'), [], 'an error draws none');
  t.ok(hear(...Array(500).fill('ff')).length < 100, 'nor does a flood for long');
  t.same(kindsOf(end), ['up']);
});

t.test('a server activates its peer, and tells gateways behind one association apart', async (t) => {
  const { end, hear, taken } = await scripted('server');
  t.same(hear(data(7, 1), ASPAC), [error(6), error(6)]);
  t.same(hear(ASPUP), [ASPUP_ACK, message('0001', '000d 0008 00010002')]);
  const context = '0006 000c 00000015 00000016';
  t.same(hear(message('0401', `000b 0008 00000001 ${context}`)), [
    message('0403', `000b 0008 00000001 ${context}`),
    message('0001', `000d 0008 00010003 ${context}`),
  ]);
  hear(data(16, 32, { around: '0006 0008 00000015' }), data(17, 33, { around: '0006 0008 00000016', ni: '00' }));
  for (const { bytes, from } of end.messages) end.send(bytes, from);
  t.same(taken(), [
    data(32, 16, { around: '0006 0008 00000015' }),
    data(33, 17, { around: '0006 0008 00000016', ni: '00' }),
  ]);
  for (const asked of ['0012 0008 00000001', `0200 0008 00000009 ${context} 0012 0008 00000001`])
    t.same(hear(message('0203', asked)), [message('0202', asked)]);
  t.same(hear(message('0402'), message('0302')), [message('0404'), message('0305')]);
  hear(ASPUP, ASPAC);
  t.same(kindsOf(end), ['up', 'down', 'up']);
  t.same(hear(ASPUP).slice(0, 2), [ASPUP_ACK, error(6)], 'ASP Up from an active ASP');
});

t.test('a double exchange is up once both ends are active', async (t) => {
  const { end, hear } = await active('gateway', { link: { m3ua: { exchange: 'double' } } });
  t.same(kindsOf(end), []);
  t.equal(hear(ASPUP, ASPAC).at(-1), data(7, 1, { sls: '06' }));
});

t.test('a gateway goes along with a peer that asks first', async (t) => {
  const { end, hear, wait } = await scripted('gateway');
  hear(ASPUP, ASPAC);
  t.same([kindsOf(end), wait(2000)], [['up'], []]);
  t.same([hear(ASPUP_ACK), wait(2000)], [[ASPAC], []]);
});

t.test('an MTP address from the target leads to the node with that point code', async (t) => {
  const secondary = { ip: '127.0.0.2', port: 2905, pointCode: 9 };
  const locate = locatorFor({ transport: 'm3ua', sourceIp: PEER.ip, target: MSC, secondaries: [secondary] });
  const found = [];
  for (const mid of [mtpMid(9, 2), { kind: 'mtp', address: '0a1b' }, { kind: 'ip4', address: PEER.ip }])
    locate(mid, 0, (address) => found.push(address));
  t.same(found, [secondary, { ...PEER, pointCode: 0x286 }, 'M3UA needs an MTP address']);
});

t.test('DATA takes turns on the streams that were granted, and leaves stream 0 alone', async (t) => {
  for (const [streams, sctp, used] of [
    [4, {}, [1, 2, 3]],
    [4, { stream: 2 }, [2]],
    [3, { stream: 9 }, [2]],
  ]) {
    const { end, hear, written } = await scripted('gateway', { link: { sctp } }, streams);
    hear(ASPUP_ACK, ASPAC_ACK);
    for (let count = 0; count < 16; count++) end.send(Buffer.from('A'), MSC);
    t.same([...new Set(written.map(({ stream }) => stream))].sort(), used);
  }
});

t.test('with one stream the link fails, and says why', async (t) => {
  const { end, written } = await scripted('gateway', {}, 1);
  t.match(end.events, [{ kind: 'refused', reason: /only one SCTP stream/ }]);
  t.same(written, []);
});

t.test('the link is lost when the peer no longer holds our ASP active', async (t) => {
  for (const [happen, reason] of [
    [({ hear }) => hear(error(6)), /does not hold our ASP active/],
    [({ hear }) => hear(ASPUP_ACK), /unasked ASP Up Ack/],
    [({ connection }) => connection.listener.restarted(performance.now()), /restarted its SCTP association/],
  ]) {
    const peer = await active('gateway');
    happen(peer);
    t.match(peer.end.events[1], { kind: 'down', reason });
  }
  const slow = await scripted('gateway');
  slow.hear(ASPUP_ACK);
  slow.wait(2000);
  slow.hear(ASPAC_ACK, error(6));
  t.same(kindsOf(slow.end), ['up'], 'but not for the answer to a repeated request');
  const server = await active('server');
  server.connection.listener.restarted(performance.now());
  t.same(server.hear(data(7, 1)), [error(6)], 'a server waits for a new ASP Up');
});

t.test('DUNA counts before the first DATA too', async (t) => {
  const { end, hear, taken, wait } = await active('gateway');
  const other = { ...MSC, pointCode: 9 };
  hear(message('0201', '0012 0008 01000008'));
  end.send(Buffer.from('A'), other);
  t.same([taken(), end.isUp(other), end.isUp(MSC)], [[], false, true]);
  t.same(wait(2500), [message('0203', '0012 0008 00000009')]);
  hear(message('0202', '0012 0008 00000009'));
  t.ok(end.isUp(other));
});

t.test('nothing that a peer sends makes either side throw', async (t) => {
  const hexOf = (bytes) => Buffer.from(bytes).toString('hex');
  const tag = fc.constantFrom('0006', '0009', '000b', '000c', '000d', '0012', '0200', '0210');
  const parameter = fc
    .tuple(tag, fc.uint8Array({ maxLength: 18, size: 'max' }))
    .map(([name, value]) => name + hex32(4 + value.length).slice(4) + hexOf(value) + '00'.repeat(-value.length & 3));
  const any = fc.oneof(
    fc.uint8Array({ minLength: 1 }).map(hexOf),
    fc
      .tuple(fc.nat(5), fc.nat(7), fc.array(parameter, { maxLength: 3 }))
      .map(([a, b, all]) => message(`0${a}0${b}`, all.join(''))),
  );
  for (const side of ['gateway', 'server']) {
    const peers = await Promise.all(Array.from({ length: 150 }, () => active(side)));
    const isWellFormed = (hex) => hex.startsWith('0100') && hex.slice(8, 16) === hex32(hex.length / 2);
    holds(
      t,
      side,
      fc.array(any, { maxLength: 30, size: 'max' }),
      (all) =>
        peers
          .pop()
          .hear(...all)
          .every(isWellFormed),
      150,
    );
  }
});
