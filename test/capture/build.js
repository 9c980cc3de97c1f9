// Captures made octet by octet, with nothing of the product's own writer.
import { readCapture } from '../surface/capture.js';
import { encode } from '../../dist/index.js';
import { fromText } from '../support/messages.js';

export const hex = (digits) => Buffer.from(digits.replace(/\s/g, ''), 'hex');
export const join = (...parts) => Buffer.concat(parts.flat(Infinity));
export const zeros = (size) => Buffer.alloc(size);
export const padded = (bytes) => join(bytes, zeros(-bytes.length & 3));

const number = (size) => (value, isLittle) => {
  const bytes = zeros(size);
  bytes[isLittle ? 'writeUIntLE' : 'writeUIntBE'](value % 256 ** size, 0, size);
  return bytes;
};
export const [u8, u16, u32] = [1, 2, 4].map(number);

/** A message with the given transaction id, and as many commands as asked for. */
export const message = (id, encoding = 'ber', commands = 1) =>
  encode(
    fromText(`!/2 [192.0.2.1]:2945 T=${id}{C=7{${new Array(commands).fill('MF=TDM_1/5{M{O{tdmc/ec=on}}}')}}}`),
    encoding,
  );

export function split(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => ({
    offset: index * size,
    bytes: bytes.subarray(index * size, (index + 1) * size),
    isLast: (index + 1) * size >= bytes.length,
  }));
}

export const [UDP, TCP, SCTP] = [17, 6, 132];

export function ip4(protocol, body, { from = 1, to = 2, options = zeros(0), id = 0, offset = 0, isLast = true } = {}) {
  const size = 20 + options.length;
  const fragment = u16((isLast ? 0 : 0x2000) + offset / 8);
  const addresses = [u32(0xc0000200 + from), u32(0xc0000200 + to)];
  return join(
    u8(0x40 + size / 4),
    u8(0),
    u16(size + body.length),
    u16(id),
    fragment,
    u8(64),
    u8(protocol),
    zeros(2),
    addresses,
    options,
    body,
  );
}

export function ip6(protocol, body) {
  const address = (last) => join(hex('20010db8'), zeros(11), u8(last));
  return join(hex('60000000'), u16(body.length), u8(protocol), u8(64), address(1), address(2), body);
}

export const udp = (body, ports = [40000, 2945]) =>
  join(u16(ports[0]), u16(ports[1]), u16(8 + body.length), zeros(2), body);

export const [FIN, SYN, ACK] = [1, 2, 16];
export const tpkt = (body) => join(hex('0300'), u16(4 + body.length), body);
export const tcp = (sequence, body, { ports = [40000, 2945], flags = ACK, ack = 0 } = {}) =>
  join(
    u16(ports[0]),
    u16(ports[1]),
    u32(sequence),
    u32(ack),
    u8(0x60),
    u8(flags),
    hex('ffff 0000 0000 01010101'),
    body,
  );

export const sctp = (chunks, { ports = [40000, 2945], tag = 77 } = {}) =>
  join(u16(ports[0]), u16(ports[1]), u32(tag), zeros(4), chunks);
export const chunk = (type, flags, body) => padded(join(u8(type), u8(flags), u16(4 + body.length), body));
export const data = (tsn, body, { ppid = 7, isFirst = true, isLast = true, stream = 1 } = {}) =>
  chunk(0, 2 * isFirst + isLast, join(u32(tsn), u16(stream), u16(0), u32(ppid), body));
export const iData = (tsn, mid, fsn, isLast, body) =>
  chunk(64, 2 * (fsn === 0) + isLast, join(u32(tsn), u16(1), zeros(2), u32(mid), u32(fsn || 7), body));

export const parameter = (tag, value) => padded(join(u16(tag), u16(4 + value.length), value));
export const protocolData = (body, service = 14) =>
  parameter(0x210, join(u32(11), u32(22), u8(service), hex('020000'), body));
export const m3ua = (parameters, type = '0101') =>
  join(hex(`0100${type}`), u32(8 + join(parameters).length), parameters);

export const ethernet = (packet, types = packet[0] >> 4 === 4 ? '0800' : '86dd') =>
  join(hex('020000000002 020000000001'), hex(types), packet);

export const SECONDS = 1_700_000_000;

/** A frame is its octets, or `{ bytes, keep, seconds }`. Frame n is n ticks after its second. */
export function pcap(frames, { linkType = 101, isLittle = true, magic = 0xa1b2c3d4 } = {}) {
  const words = (...values) => values.map((value) => u32(value, isLittle));
  const records = frames.map((frame, index) => {
    const { bytes = frame, keep = bytes.length, seconds = 0 } = frame;
    return [words(SECONDS + seconds, index + 1, keep, bytes.length), bytes.subarray(0, keep)];
  });
  return join(words(magic), u16(2, isLittle), u16(4, isLittle), words(0, 0, 262144, linkType), records);
}

export function pcapng(isLittle = true) {
  const [word, half] = [(value) => u32(value, isLittle), (value) => u16(value, isLittle)];
  const block = (type, ...parts) => {
    const body = padded(join(parts));
    return join(word(type), word(body.length + 12), body, word(body.length + 12));
  };
  const rest = (ticks, bytes) => [
    word(Number(ticks >> 32n)),
    word(Number(ticks & 0xffffffffn)),
    word(bytes.length),
    word(bytes.length),
    padded(bytes),
  ];
  return {
    block,
    option: (code, value) => padded(join(half(code), half(value.length), value)),
    long: (value) => (isLittle ? join(word(value), zeros(4)) : join(zeros(4), word(value))),
    section: () => block(0x0a0d0d0a, word(0x1a2b3c4d), half(1), half(0), hex('ffffffffffffffff')),
    interface: (linkType, ...options) => block(1, half(linkType), half(0), word(0), options),
    enhanced: (index, ticks, bytes, ...options) => block(6, word(index), rest(ticks, bytes), options),
    obsolete: (index, ticks, bytes) => block(2, half(index), half(3), rest(ticks, bytes)),
    simple: (bytes) => block(3, word(bytes.length), bytes),
  };
}

/** What the reader finds. A remark is a line like `fault 3: why`. */
export function read(file, chunkSize = 65_536) {
  const findings = [...readCapture(split(file, chunkSize).map(({ bytes }) => bytes))];
  const payloads = findings.filter(({ kind }) => kind === 'payload');
  const remarks = findings
    .filter(({ kind }) => kind !== 'payload')
    .map(({ kind, frame, reason }) => `${kind} ${frame ?? '-'}: ${reason}`);
  return { payloads, messages: payloads.map(({ bytes }) => bytes), remarks };
}

/** Asserts that the capture gives exactly these messages and these remarks. */
export function finds(t, name, capture, messages, remarks = []) {
  const found = read(Array.isArray(capture) ? pcap(capture) : capture);
  const inHex = (all) => all.map((bytes) => bytes.toString('hex'));
  const shown = found.remarks.map((line, index) => (remarks[index]?.test(line) ? String(remarks[index]) : line));
  t.strictSame([inHex(found.messages), shown], [inHex(messages), remarks.map(String)], name);
  return found;
}
