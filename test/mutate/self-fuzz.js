// Turns the mutators on mcstorm's own parts, in memory. Each function throws at the first case that one does not survive.
import assert from 'node:assert/strict';
import { captureOf, decodeContents, readCapture } from '../surface/capture.js';
import { decode, DecodeError, encode, EncodeError, ENCODINGS } from '../surface/h248.js';
import { inferProfile } from '../surface/infer.js';
import { Call, CALLS } from '../surface/msc.js';
import { framingCount, mutateFrame, Mutator } from '../surface/mutate.js';
import { parseProfile } from '../surface/profile.js';
import { seededRandom, UsageError } from '../surface/support.js';
import * as build from '../capture/build.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, midAt, VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, gatewayAddress, planOf, TARGET } from '../support/virtual-run.js';

function unless(Expected, action) {
  try {
    return action();
  } catch (error) {
    if (error instanceof Expected) return undefined;
    throw error;
  }
}

function surviving({ name, bytes }, action) {
  try {
    action();
  } catch (cause) {
    throw new Error(`${name} (${Buffer.from(bytes).toString('hex', 0, 2000)}): ${cause.stack}`, { cause });
  }
}

/** A short run takes its cases from all over the systematic ones, and as many stacked ones. */
const numberOf = (index, count, { systematicCount }) => Math.floor(index * Math.max(1, (2 * systematicCount) / count));

const senderAt = (address, index) => ({ mid: midAt(address), version: 2 + (index % 2), transactionId: 1e9 + index });

/** Whatever is decoded can be encoded or is refused, and what was written can be read. Gives how many were decoded. */
function codecs(encoding, count, seed) {
  const mutator = new Mutator({ encoding, seed });
  let decoded = 0;
  for (let index = 0; index < count; index++) {
    const made = mutator.caseAt(numberOf(index, count, mutator), senderAt(TARGET, index));
    surviving(made, () => {
      const message = unless(DecodeError, () => decode(made.bytes));
      if (!message) return;
      decoded++;
      const other = ENCODINGS[index % ENCODINGS.length];
      const again = unless(EncodeError, () => encode(message, other));
      if (again && (other === 'ber') === (encoding === 'ber')) decode(again);
    });
  }
  return decoded;
}

function captureFrames(bytes, index) {
  const { ip4, ip6, udp, tcp, tpkt, sctp, data, iData, m3ua, protocolData, split, UDP, TCP, SCTP } = build;
  const framed = (framing, frame) =>
    mutateFrame(framing, frame, (index >> 3) % framingCount(framing)).chunks.slice(0, 3);
  const pieces = split(bytes, 48).map((piece) => piece.bytes);
  const isLast = (at) => at === pieces.length - 1;
  let sequence = 1;
  return [
    () => [ip4(UDP, udp(bytes))],
    () => [ip6(UDP, udp(bytes))],
    () => split(udp(bytes), 48).map((piece) => ip4(UDP, piece.bytes, piece)),
    () =>
      framed('tpkt', tpkt(bytes))
        .flatMap((chunk) => split(chunk, 1400))
        .slice(0, 4)
        .map(({ bytes: part }) => ip4(TCP, tcp((sequence += part.length) - part.length, part))),
    () => pieces.map((part, at) => ip4(SCTP, sctp([data(at + 1, part, { isFirst: at === 0, isLast: isLast(at) })]))),
    () => [ip4(SCTP, sctp(pieces.map((part, at) => iData(at + 1, 1, at, isLast(at), part))))],
    () =>
      framed('m3ua', m3ua([protocolData(bytes)])).map((chunk, at) =>
        ip4(SCTP, sctp([data(at + 1, chunk, { ppid: 3 })])),
      ),
    () => [ip4(SCTP, sctp([data(1, m3ua([protocolData(bytes)]), { ppid: 3 })]))],
  ][index % 8]();
}

const EDGES = [0, 1, 4, 0x7f, 0x80, 0xff];

/** Captures of mutated messages in every carrier, themselves damaged in a few places. Gives the messages found. */
function captures(encoding, count, seed) {
  const mutator = new Mutator({ encoding, seed, maxBytes: 600 });
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  let [found, whole] = [0];
  for (let index = 0; index < count; index++) {
    // Building a capture costs more than reading it, so each is damaged in several ways.
    if (index % 10 === 0) {
      const turn = index / 10;
      const bytes = Buffer.from(mutator.caseAt(turn, senderAt(TARGET, turn)).bytes);
      const frames = captureFrames(bytes, turn);
      const written = (transport) => ({
        transport,
        source: local(1),
        destination: local(turn % 2 ? 2945 : 9),
        time: 0,
        bytes,
      });
      whole = [
        () => build.pcap(frames),
        () =>
          build.pcap(
            frames.map((frame) => build.ethernet(frame)),
            { linkType: 1, isLittle: false },
          ),
        () => captureOf(['udp', 'tcp', 'sctp', 'm3ua'].map(written)),
      ][turn % 3]();
    }
    const bytes = Buffer.from(whole.subarray(0, random() < 0.1 ? below(whole.length) + 1 : undefined));
    for (let left = index % 10 && 1 + below(3); left > 0; left--) {
      const at = below(bytes.length);
      bytes.fill(
        random() < 0.6 ? EDGES[below(EDGES.length)] : below(256),
        at,
        Math.min(bytes.length, at + 2 ** below(3)),
      );
    }
    surviving({ name: `capture ${index}`, bytes }, () => {
      const at = below(bytes.length);
      for (const { kind } of readCapture([bytes.subarray(0, at), bytes.subarray(at)]))
        found += Number(kind === 'payload');
    });
  }
  return found;
}

const hexOf = (bytes, group) =>
  Buffer.from(bytes)
    .toString('hex')
    .match(new RegExp(`.{1,${2 * group}}`, 'g'));

function dumpOf(bytes, width, group) {
  return build.split(bytes, width).map(({ offset, bytes: row }) => {
    const characters = row.toString('latin1').replace(/[^ -~]/g, '.');
    return `${offset.toString(16).padStart(8, '0')}: ${hexOf(row, group)
      .join(' ')
      .padEnd(3 * width)}  ${characters}`;
  });
}

const PASTED_FORMS = [
  (bytes, turn) => dumpOf(bytes, 4 * (1 + (turn % 9)), 2 ** (turn % 3)).join('\n'),
  (bytes, turn) =>
    captureFrames(bytes, turn)
      .flatMap((frame) => ['14:00:00.1 IP', ...dumpOf(frame, 16, 2)])
      .join('\n'),
  (bytes) => `14:00:00 sent: ${hexOf(bytes, 1).join(':')}`,
  (bytes) => `char m[] = { /* a */ 0x${hexOf(bytes, 1).join(', 0x')} };`,
  (bytes) => bytes.toString('base64').replace(/.{76}/g, '$&\n'),
];
const PASTED_DAMAGE = ['', '\n', '\n*\n', ' ', '0', 'f', ':', '{', '/*', '"\\x', '\n0000  ', '\n00000400\n', '=', '-'];

/** Mutated messages in the forms that people paste, themselves damaged in a few places. Gives the messages found. */
function pasted(encoding, count, seed) {
  const mutator = new Mutator({ encoding, seed, maxBytes: 600 });
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  let [found, whole] = [0, ''];
  for (let index = 0; index < count; index++) {
    if (index % 10 === 0) {
      const turn = index / 10;
      const bytes = Buffer.from(mutator.caseAt(turn, senderAt(TARGET, turn)).bytes);
      whole = bytes.length > 0 ? PASTED_FORMS[turn % PASTED_FORMS.length](bytes, turn) : '';
    }
    let text = whole;
    for (let left = index % 10 && 1 + below(3); left > 0; left--) {
      const at = below(text.length);
      text = text.slice(0, at) + PASTED_DAMAGE[below(PASTED_DAMAGE.length)] + text.slice(at + below(4) ** 3);
    }
    const bytes = Buffer.from(text);
    surviving({ name: `pasted text ${index}`, bytes }, () =>
      unless(UsageError, () => {
        for (const { kind } of decodeContents(bytes, 'x')) found += Number(kind === 'message');
      }),
    );
  }
  return found;
}

const CALL_KINDS = Object.values(CALLS);
const BATCH = 50;

/**
 * A gateway and the MSC Server make calls, while one of them gets cases in the other's name, and a share of the real
 * traffic mutated. Afterwards it must still answer. Gives how many messages it sent.
 */
function node(victim, encoding, count, seed) {
  const network = new VirtualNetwork({ seed });
  const server = network.addMsc(TARGET, { hold: 300, armEvents: true, auditEvery: 500, tw: 1000 });
  const role = addGateways(network, planOf({ encoding, gateways: { count: 1, register: 'once' } }));
  const [gateway] = role.gateways;
  const [from, to] = victim === 'msc' ? [gatewayAddress(0), TARGET] : [TARGET, gatewayAddress(0)];
  const random = seededRandom(seed);
  const call = () =>
    server.gateways[0] &&
    Call.start(server.gateways[0], CALL_KINDS[Math.floor(random() * CALL_KINDS.length)], network.now, network.now);
  network.drive(role.layer);
  gateway.control.boot('register', 0, 0);
  for (let calls = 0; calls < 4 * CALL_KINDS.length; calls++) {
    network.runFor(100);
    call();
  }
  const seeds = network.sent
    .filter((sent) => sent.to.port === to.port)
    .map(({ bytes }, index) => ({ name: `own-${index}`, message: decode(bytes) }));
  const mutator = new Mutator({ encoding, seed, seeds });
  network.sent = undefined;
  server.listener = undefined;

  let [index, answers, last] = [0, 0];
  network.hold = (datagram, at) => {
    if (datagram.from.port === to.port) answers++;
    const message =
      index < count &&
      datagram.to.port === to.port &&
      random() < 0.2 &&
      unless(DecodeError, () => decode(datagram.bytes));
    if (message && unless(EncodeError, () => encode(message, encoding))) {
      datagram.bytes = Buffer.from(mutator.vary(message).bytes);
      index++;
    }
    return at;
  };
  const receiver = victim === 'msc' ? server : gateway;
  while (index < count) {
    for (let sent = 0; sent < BATCH; sent++, index++) {
      const live = [...gateway.connections.terminations.values()].find(({ context }) => context);
      const ids = live && { contextId: live.context.id, termination: live.name, requestId: live.events?.requestId };
      last = mutator.caseAt(numberOf(index, count, mutator), { ...senderAt(from, index), ...ids });
      surviving(last, () => receiver.receive(last.bytes, from, network.now));
    }
    surviving({ ...last, name: `the time after ${last.name}` }, () => {
      if (random() < 0.2) gateway.control.boot('register', network.now, network.now);
      network.runFor(20);
      call();
      network.runFor(20);
    });
    network.notices.length = 0;
  }

  network.runFor(60_000);
  const peer = scriptedPeer(network, victim === 'msc' ? local(9) : TARGET);
  peer.onRequest = (id) => `P=${id}{C=-{SC=ROOT{SV{V=2}}}}`;
  if (victim === 'gateway') gateway.control.boot('register', network.now, network.now);
  network.runFor(1000);
  const request = victim === 'msc' ? 'SC=ROOT{SV{MT=RS,RE="901"}}' : 'AV=ROOT{AT{}}';
  const [reply] = peer.ask(`T=7{C=-{${request}}}`, to, { encoding, wait: 10 });
  assert.match(reply, /^P=7{C=-{(SC|AV)=ROOT(?!{ER)/, 'it still answers');
  return answers;
}

const RECORDED = 100;

/** `init --from` learns from stretches of calls in which a fifth of the messages are mutated. Gives the answers compared. */
function learning(encoding, count, seed) {
  const network = new VirtualNetwork({ seed });
  const server = network.addMsc(TARGET, { hold: 300, armEvents: true, auditEvery: 500 });
  const role = addGateways(network, planOf({ encoding, gateways: { count: 1, register: 'once' } }));
  network.drive(role.layer);
  role.gateways[0].control.boot('register', 0, 0);
  for (const kind of CALL_KINDS) {
    network.runFor(200);
    Call.start(server.gateways[0], kind, network.now, network.now);
  }
  network.runFor(1000);
  const mutator = new Mutator({ encoding, seed });
  const random = seededRandom(seed);
  let compared = 0;
  for (let index = 0; index < count; index += RECORDED) {
    const first = Math.floor(Math.max(0, random() - 0.3) * (network.sent.length - RECORDED));
    const messages = network.sent.slice(first, first + RECORDED).flatMap(({ bytes, from, to, at }) => {
      const written = random() < 0.2 ? mutator.vary(decode(bytes)).bytes : bytes;
      const message = unless(DecodeError, () => decode(written));
      const path = { transport: 'udp', source: from, destination: to };
      return message ? { message, encoding, place: 'x', path, seconds: at / 1000 } : [];
    });
    surviving({ name: `recording ${index / RECORDED}`, bytes: [] }, () => {
      const { profileText, agreement } = inferProfile(messages, 'x');
      parseProfile(profileText, 'x');
      compared += agreement.compared;
    });
  }
  return compared;
}

/** Each takes an encoding, a number of cases and a seed. */
export const SELF_FUZZERS = {
  codecs,
  'capture reader': captures,
  'pasted text': pasted,
  'init --from': learning,
  gateway: (...args) => node('gateway', ...args),
  'MSC Server': (...args) => node('msc', ...args),
};
