// Wireshark's dissectors as an independent reader of what we send.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { hasCommand, scratchDirectory } from '../support/processes.js';

export const TSHARK_MISSING =
  hasCommand('tshark') && hasCommand('text2pcap') ? undefined : 'needs tshark (Debian: tshark)';

/** tshark points out every reply that holds an H.248 error. That says nothing against its encoding. */
const ERROR_REPLY = /^\d+\t(?:Errored Command,?)+$/;

const quietly = (command, args, input) =>
  String(execFileSync(command, args, { input, stdio: 'pipe', maxBuffer: 1 << 28 }));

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
  const dump = messages.map((bytes) => `000000 ${Buffer.from(bytes).toString('hex').replace(/../g, '$& ')}\n`).join('');
  quietly('text2pcap', ['-q', '-u', `${port},${port}`, '-', capture], dump);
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
