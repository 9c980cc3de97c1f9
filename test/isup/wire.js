// ISUP as bytes, written apart from the codec.
import { once } from 'node:events';
import { createServer } from 'node:net';
import fc from 'fast-check';

export const TYPES = {
  ...{ IAM: 0x01, SAM: 0x02, COT: 0x05, ACM: 0x06, CON: 0x07, ANM: 0x09, REL: 0x0c, RLC: 0x10, RSC: 0x12 },
  ...{ BLO: 0x13, UBL: 0x14, BLA: 0x15, UBA: 0x16, GRS: 0x17, CGB: 0x18, CGU: 0x19, CGBA: 0x1a, CGUA: 0x1b },
  ...{ GRA: 0x29, CPG: 0x2c, UCIC: 0x2e, CFN: 0x2f },
};

export const bytesOf = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
export const hexOf = (bytes) => Buffer.from(bytes).toString('hex');
export const withCic = (cic, body) => Uint8Array.of(cic & 0xff, cic >> 8, ...body);

const USUAL = {
  ...{ IAM: '0020010a00 02 00 03 0310 21', SAM: '02 00 02 00 21', COT: '01', ACM: '1614 00', CON: '1614 00' },
  ...{ ANM: '00', REL: '02 00 02 8090', RLC: '00', CPG: '01 00', CFN: '02 00 02 80e1', GRS: '01 01 1e' },
  ...{ GRA: '01 05 1e 00000000', CGB: '00 01 02 07 ff', CGU: '00 01 02 07 ff' },
  ...{ CGBA: '00 01 02 07 ff', CGUA: '00 01 02 07 ff' },
};

/** A message without its CIC. `rest` is the hex after the type. */
export const body = (name, rest = USUAL[name] ?? '') => [TYPES[name], ...bytesOf(rest)];
export const released = (cause) => body('REL', `02 00 02 80${hexOf([0x80 | cause])}`);

/** Any message: mostly sound, whatever the state of its circuit, and sometimes damaged. */
export const anyBody = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.constantFrom(...Object.keys(TYPES), 'IAM', 'IAM', 'ANM', 'RLC').map((name) => body(name)),
  },
  fc.constantFrom(
    body('IAM', '0420010a00 02 00 03 0310 21'),
    body('COT', '00'),
    ...['CGB', 'CGU'].map((name) => body(name, `01 01 21 ff ${'ff'.repeat(32)}`)),
    body('GRS', '01 01 ff'),
    released(44),
  ),
  fc.tuple(fc.nat(0x30), fc.array(fc.oneof(fc.nat(3), fc.nat(255)))).map(([type, rest]) => [type, ...rest]),
);

/** An M3UA message. Each parameter is its tag and its bytes. */
export function m3ua(messageClass, type, ...parameters) {
  const padded = parameters.map(([tag, value]) => {
    const parameter = Buffer.alloc(4 + Math.ceil(value.length / 4) * 4);
    parameter.writeUInt32BE(tag * 0x10000 + 4 + value.length);
    parameter.set(value, 4);
    return parameter;
  });
  const message = Buffer.concat([Uint8Array.of(1, 0, messageClass, type, 0, 0, 0, 0), ...padded]);
  message.writeUInt32BE(message.length, 4);
  return message;
}

export function m3uaData(opc, dpc, message, serviceIndicator = 5) {
  const label = Buffer.of(0, 0, opc >> 8, opc, 0, 0, dpc >> 8, dpc, serviceIndicator, 2, 0, 0);
  return m3ua(1, 1, [0x210, Buffer.concat([label, message])]);
}

/** Plays M3UA's server on TCP, and gives its URL. `onConnection(socket)` gives the receiver of each ISUP message. */
export async function m3uaServer(t, onConnection) {
  const server = createServer({ noDelay: true }, (socket) => {
    const onIsup = onConnection(socket);
    let unread = Buffer.alloc(0);
    socket.on('error', () => socket.destroy());
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      for (let length; unread.length >= 8 && (length = unread.readUInt32BE(4)) <= unread.length;) {
        const kind = unread.readUInt16BE(2);
        if (kind === 0x301) socket.write(m3ua(3, 4));
        if (kind === 0x401) socket.write(m3ua(4, 3));
        if (kind === 0x101) onIsup(unread.subarray(24, 8 + unread.readUInt16BE(10)));
        unread = unread.subarray(length);
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  return `tcp://127.0.0.1:${server.address().port}`;
}
