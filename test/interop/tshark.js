// Wireshark's dissectors as an independent reader of what we send.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { hasCommand, scratchDirectory } from '../support/processes.js';

export const TSHARK_MISSING =
  hasCommand('tshark') && hasCommand('text2pcap') ? undefined : 'needs tshark (Debian: tshark)';

/** tshark points out every reply that holds an H.248 error. That says nothing against its encoding. */
const ERROR_REPLY = /^\d+\t(?:Errored Command,?)+$/;

export const quietly = (command, args, input) =>
  String(execFileSync(command, args, { input, stdio: 'pipe', maxBuffer: 1 << 28 }));

/** What text2pcap takes. */
export const hexDump = (messages) =>
  messages.map((bytes) => `000000 ${Buffer.from(bytes).toString('hex').replace(/../g, '$& ')}\n`).join('');

/** Each frame as tshark shows it. The only settings make it check the checksums too. */
export function dissectCapture(capture) {
  const settings = ['ip', 'udp', 'tcp'].map((name) => `${name}.check_checksum:true`).concat('sctp.checksum:crc-32c');
  const ports = (end) => ['udp', 'tcp', 'sctp'].map((name) => `${name}.${end}port`).concat(`exported_pdu.${end}_port`);
  const columns = [
    ['frame.time_epoch'],
    ['ip.src', 'ipv6.src'],
    ports('src'),
    ['ip.dst', 'ipv6.dst'],
    ports('dst'),
    ['h248.transactionRequest.transactionId', 'h248.transactionId', 'megaco.transid'],
    ['_ws.expert.message', '_ws.malformed'],
  ];
  const options = [...settings.flatMap((one) => ['-o', one]), ...columns.flat().flatMap((field) => ['-e', field])];
  const lines = quietly('tshark', ['-n', '-r', capture, '-T', 'fields', '-E', 'occurrence=f', ...options]);
  return lines
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      const values = line.split('\t');
      const [time, from, fromPort, to, toPort, id, flags] = columns.map(({ length }) =>
        values.splice(0, length).find(Boolean),
      );
      return {
        microseconds: Number(time.replace('.', '').slice(0, -3)),
        source: { ip: from, port: Number(fromPort) },
        destination: { ip: to, port: Number(toPort) },
        transaction: id && Number(id),
        flags,
      };
    });
}

/** The H.248 text messages of a capture. */
export function payloadsOf(capture) {
  const packets = JSON.parse(
    quietly('tshark', ['-n', '-r', capture, '-Y', 'megaco', '-T', 'json', '-x', '--no-duplicate-keys']),
  );
  return packets.flatMap(({ _source: { layers } }) => {
    const fields = Array.isArray(layers.megaco_raw[0]) ? layers.megaco_raw : [layers.megaco_raw];
    return fields.map(([hex]) => Buffer.from(hex, 'hex'));
  });
}

/** Dissects each message as a UDP datagram on its encoding's own port. */
export function dissect(messages, encoding) {
  const capture = join(scratchDirectory(), 'sent.pcap');
  const port = encoding === 'ber' ? 2945 : 2944;
  quietly('text2pcap', ['-q', '-u', `${port},${port}`, '-', capture], hexDump(messages));
  const tshark = (...args) => quietly('tshark', ['-n', '-r', capture, ...args]);
  const select = (filter) =>
    tshark('-Y', filter, '-T', 'fields', '-e', 'frame.number', '-e', '_ws.expert.message').split('\n').filter(Boolean);
  return {
    recognised: select(encoding === 'ber' ? 'h248' : 'megaco').length,
    flagged: select('_ws.expert || _ws.malformed')
      .filter((line) => !ERROR_REPLY.test(line))
      .map(
        (line) =>
          `${line}: ${Buffer.from(messages[parseInt(line) - 1]).toString(encoding === 'ber' ? 'hex' : 'latin1')}`,
      ),
    details: () => tshark('-V', '-O', 'h248,megaco'),
  };
}
