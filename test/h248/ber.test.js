import t from 'tap';
import { encode } from '../../dist/index.js';
import {
  ascii,
  BER_ROOT,
  berAction,
  berMessage,
  berReply,
  berRequest,
  bodyOf,
  faultOf,
  fromHex,
  fromText,
  plain,
  tlv,
  viaBer,
} from '../support/messages.js';

const hexOf = (body) => encode(fromText(`!/2 mgw ${body}`), 'ber').toString('hex');
const read = (...transactions) => bodyOf(fromHex(berMessage(...transactions)));
const fault = (hex) => faultOf(Buffer.from(hex, 'hex'));
const subtract = (id) => tlv('a3', tlv('a0', id));
const register = (...parms) => berRequest(tlv('a7', tlv('a0', BER_ROOT), tlv('a1', '800103', ...parms)));
const modify = (...properties) =>
  berRequest(tlv('a2', tlv('a0', BER_ROOT), tlv('a1', tlv('a0', tlv('a0', tlv('a0', ...properties))))));
const property = (id, ...values) => tlv('30', tlv('80', id), tlv('a1', ...values.map((value) => tlv('04', value))));
const id = (octets, ...wildcards) =>
  tlv('30', tlv('a0', ...wildcards.map((wildcard) => tlv('04', wildcard))), tlv('81', octets));

t.test('termination ids convert both ways', async (t) => {
  for (const [name, binary] of [
    ['ROOT', id('ffffffff')],
    ['TDM_1/1', id('40000021')],
    ['TDM_16777215/31', id('5fffffff')],
    ['Ephemeral_536870911', id('3fffffff')],
    ['TDM_1/*', id('40000020', 'c4')],
    ['TDM_*', id('40000000', 'dc')],
    ['*', id('00000000', 'df')],
    ['$', id('20000000', '5c')],
    ['x60000001', id('60000001')],
    ['x0102030405_w8704', id('0102030405', '87', '04')],
    ['11111111/00000001', id('ff01')],
  ]) {
    t.equal(hexOf(`T=7{C=-{S=${name}}}`), berMessage(berRequest(subtract(binary))), `${name} to BER`);
    t.equal(read(berRequest(subtract(binary))), `T=7{C=-{S=${name}}}`, `${name} from BER`);
  }
  t.equal(hexOf('T=7{C=-{S=tdm_1/1,S=root}}'), hexOf('T=7{C=-{S=TDM_1/1,S=ROOT}}'));
  for (const name of ['TDM_1/32', 'TDM_16777216/0', 'Ephemeral_536870912', 'DS/1/5']) {
    t.throws(() => hexOf(`T=7{C=-{S=${name}}}`), { name: 'EncodeError', message: new RegExp(name) });
  }
});

t.test('other spellings of an id have the same name, and keep their octets', async (t) => {
  for (const [name, binary] of [
    ['ROOT', id('ffffffffffffffff')],
    ['TDM_1/*', id('4000003f', '84')],
    ['$', id('12345678', '5f')],
  ]) {
    const hex = berMessage(berRequest(subtract(binary)));
    t.equal(bodyOf(fromHex(hex)), `T=7{C=-{S=${name}}}`);
    t.equal(encode(fromHex(hex), 'ber').toString('hex'), hex);
  }
});

t.test('values are wrapped by the type that their package gives', async (t) => {
  for (const [text, binary] of [
    ['tdmc/ec=on', property('000d0008', '0101ff')],
    ['tdmc/gain=-129', property('000d000a', '0202ff7f')],
    ['tdmc/gain=4294967295', property('000d000a', '020500ffffffff')],
    ['threegup/mode=Supp', property('002f0001', '0a0102')],
    ['BT/TunOpt=NO', property('00220001', '0a0103')],
    ['threegiptra/ipv4trans=C0000214', property('00830001', '0404c0000214')],
    ['threegiptra/UDport=$', property('00830003')],
    ['ipdc/realm="core"', property('009d0001', tlv('16', ascii('core')))],
    ['tdmc/jit=40', property('000d0007', '020128')],
    ['x8001/x0002=0x0a0102', property('80010002', '0a0102')],
    ['threegup/x0009=0xff', property('002f0009', 'ff')],
  ]) {
    const body = `T=7{C=-{MF=ROOT{M{TS{${text}}}}}}`;
    t.equal(hexOf(body), berMessage(modify(binary)), `${text} to BER`);
    t.equal(read(modify(binary)), body, `${text} from BER`);
  }
  t.equal(
    hexOf('T=7{C=-{MF=ROOT{M{TS{THREEGUP/MODE=supp,tdmc/gain=0x10,threegiptra/ipv4trans=192.0.2.20}}}}}'),
    berMessage(
      modify(property('002f0001', '0a0102'), property('000d000a', '020110'), property('00830001', '0404c0000214')),
    ),
  );
  t.match(
    read(modify(property('002f0001', '020102'))),
    /\{threegup\/mode=Supp}/,
    'an INTEGER where an ENUMERATED is due',
  );
  t.match(read(modify(property('000d000a', ascii('12')))), /\{tdmc\/gain=12}/, 'no inner wrapping');
  t.match(read(modify(property('000d000a', '0205ff'))), /\{tdmc\/gain=0x0205ff}/, 'a broken inner wrapping');
  t.throws(() => hexOf('T=7{C=-{MF=ROOT{M{TS{threegup/mode=Fast}}}}}'), /'Fast' is not a value of 'threegup\/mode'/);
  t.throws(() => hexOf('T=7{C=-{MF=ROOT{M{TS{acme/x=1}}}}}'), /'acme\/x' is not among the known properties/);
});

t.test('one number names a property, an event and a signal', async (t) => {
  const body = 'T=7{C=-{MF=ROOT{M{O{BT/TunOpt=1}},E=1{BT/TIND},SG{BT/BIT{BIT=2020}}}}}';
  t.equal(hexOf(body).match(/800400220001/g).length, 3);
  t.equal(bodyOf(viaBer(fromText(`!/2 mgw ${body}`))), body);
});

t.test('every known shape of a reason', async (t) => {
  for (const reason of ['a407 0405 1603393031', 'a405 0403393031', '8403393031', 'a40b 2409 04021603 0403393031']) {
    t.equal(read(register(reason)), 'T=7{C=-{SC=ROOT{SV{MT=RS,RE="901"}}}}', reason);
  }
});

t.test('the shapes of RFC 3015', async (t) => {
  const state = tlv('a1', tlv('a0', 'a000', '820102'));
  t.equal(
    read(berReply(tlv('a5', tlv('a0', 'a000', '810440000021'), tlv('a1', tlv('a1', state))))),
    'P=7{C=-{AV=TDM_1/1{M{TS{SI=IV}}}}}',
  );
  t.equal(
    read(berReply(tlv('a5', tlv('a0', id('40000021'))))),
    'P=7{C=-{AV=C{TDM_1/1}}}',
    'which is not mistaken for a list of ids',
  );
  t.match(read(register(tlv('a3', '80020001', '810102'), '8403393031')), /PF=x0001\/2[,}]/);
});

t.test('integers', async (t) => {
  t.equal(hexOf('PN=2147483648{}'), berMessage(tlv('a1', '80050080000000')));
  t.equal(read(tlv('a1', '800480000000')), 'PN=2147483648{}', 'without the leading zero');
  t.equal(read(tlv('a1', '8006000000000001')), 'PN=1{}');
  t.match(fault(berMessage(tlv('a1', '80050100000000'))), { code: 403 });
  t.match(fault(berMessage(tlv('a1', '8000'))), { code: 403 });
});

t.test('named bits, whole and in chunks', async (t) => {
  const audit = (bits) => berRequest(tlv('a5', tlv('a0', 'a000', '8104ffffffff'), tlv('a1', bits)));
  const tokensOf = (bits) => fromHex(berMessage(audit(bits))).transactions[0].actions[0].commands[0].audit.tokens;
  t.strictSame(tokensOf('800100'), []);
  t.strictSame(tokensOf('80020520'), ['media']);
  t.strictSame(tokensOf('8002063f'), [], 'unused bits do not count');
  t.strictSame(tokensOf('8004002080ff'), ['media', 'packages'], 'nor do those with no name');
  t.strictSame(tokensOf(tlv('a0', '030100', '03020020', tlv('23', '03020780'))), ['media', 'packages']);
  for (const [bits, reason] of [
    ['8000', /no octets/],
    ['80020800', /more than 7 unused bits/],
    [tlv('a0', '03020020', '0300'), /no octets/],
  ])
    t.throws(() => tokensOf(bits), reason);
});

t.test('unknown fields are skipped after an extension marker, and only there', async (t) => {
  t.equal(read(tlv('a1', '800107', '8501ff', 'bf810080', '0500', '0000')), 'PN=7{}');
  t.match(fault(berMessage(tlv('a1', '800107', '800108'))), { code: 403 }, 'a known one twice');
  t.match(fault(berMessage(tlv('a0', '800107', tlv('a1', tlv('30', '800100', 'a300', '8500'))))), { code: 422 });
});

t.test('non-standard data is kept, and has no text form', async (t) => {
  const hex = berMessage(register('a407 0405 1603393031', tlv('a8', tlv('a0', '80022a03'), '8101ff')));
  t.same(plain(fromHex(hex)).transactions[0].actions[0].commands[0].services.nonStandardData, {
    identifier: { kind: 'object', oid: '2a03' },
    data: 'ff',
  });
  t.equal(encode(fromHex(hex), 'ber').toString('hex'), hex);
  t.throws(() => bodyOf(fromHex(hex)), /only BER can carry/);
  t.throws(() => hexOf('T=7{C=-{SC=ROOT{SV{MT=RS,RE=901,X-a=1}}}}'), /only text can carry/);
});

t.test('a fault has the code of its level, and its offset', async (t) => {
  const good = berMessage(berRequest(subtract(BER_ROOT)));
  const request = (action) => berMessage(tlv('a0', '800107', tlv('a1', action)));
  t.match(fault(good.slice(0, -2)), { code: 400, offset: 1 });
  t.match(fault(good.replace('800102', '800109')), { code: 406, offset: 4 });
  t.match(fault(berMessage('a900')), { code: 403, offset: 18 });
  t.match(fault(request('0400')), { code: 422, offset: 25 });
  t.match(fault(request(tlv('30', 'a300'))), { code: 422, offset: 27 });
  t.match(fault(request(berAction(tlv('30', tlv('a0', 'a900'))))), { code: 442, offset: 36 });
  t.match(fault(good.replace('8104ffffffff', '8204ffffffff')), { code: 442, offset: good.length / 2 - 6 });
  t.match(fault(`${good}00`), { offset: good.length / 2 });
});

t.test('limits', async (t) => {
  t.match(fault('3084ffffffff'), { code: 400, offset: 1 });
  t.match(fault(berMessage(tlv('a1', '800107', 'a580'.repeat(20_000)))).reason, /nested more than 16 deep/);
  t.match(fault(berMessage(register(tlv('a4', '2480'.repeat(20_000))))).reason, /nested more than 16 deep/);
  const nested = (depth) =>
    depth === 0
      ? { events: [] }
      : {
          requestId: 1,
          events: [
            {
              name: 'g/sc',
              parameters: [],
              actions: { notifyBehaviour: { kind: 'regulated', events: nested(depth - 1) } },
            },
          ],
        };
  const message = fromText('!/3 mgw T=1{C=-{MF=ROOT{E}}}');
  Object.assign(message.transactions[0].actions[0].commands[0].descriptors[0], nested(9));
  t.throws(() => viaBer(message), /embedded more than 8 deep/);
  for (const encoding of ['ber', 'compact']) {
    t.throws(
      () => encode({ ...message, transactions: undefined, error: { code: 500, text: 'x'.repeat(65_535) } }, encoding),
      { name: 'EncodeError', code: 533 },
    );
  }
});
