// Bugs to plant in the reference MSC Server (plant.js). Each is a piece of careless code that valid traffic gets past.
// `plant` gives hooks: `frame` and `octets` see what arrives, `transaction` what was decoded, `closed` a lost link.
// Only a bug that `isInReply` is told whether a reply `isAwaited`.
import { valueText } from '../surface/h248.js';

const commandsOf = (transaction) => transaction.actions?.flatMap(({ commands }) => commands) ?? [];
const eventsOf = (transaction) => commandsOf(transaction).flatMap((command) => command.observedEvents?.events ?? []);
const nameOf = (id) => id?.name ?? id;

/** Calls `visit` for each well-formed element of BER, and goes into the constructed ones. */
function walk(bytes, visit, at = 0, end = bytes.length, depth = 0) {
  while (at + 2 <= end && depth < 200) {
    const size = bytes[at + 1] > 0x80 ? bytes[at + 1] - 0x80 : 0;
    const from = at + 2 + size;
    if (size > 4 || from > end || bytes[at + 1] === 0x80) return;
    const length = size === 0 ? bytes[at + 1] : bytes.readUIntBE(at + 2, size);
    visit({ tag: bytes[at], from, length, depth });
    if (from + length > end) return;
    if (bytes[at] & 0x20) walk(bytes, visit, from, from + length, depth + 1);
    at = from + length;
  }
}

export const BUGS = {
  'receive-buffer': {
    level: 1,
    kind: 'crash',
    encoding: 'compact',
    plant: (_, buffer = new Uint8Array(8192)) => ({ octets: (bytes) => buffer.set(bytes) }),
  },
  'tpkt-length-below-header': {
    level: 1,
    kind: 'hang',
    transport: 'tcp',
    plant: ({ block }) => ({
      // A frame of no length is taken from the stream again and again.
      frame: (length) => length === 0 && block(Infinity),
    }),
  },
  'tpkt-empty': {
    level: 1,
    kind: 'crash',
    transport: 'tcp',
    encoding: 'text',
    plant: () => ({ octets: (bytes) => bytes.readUInt8(0) }),
  },
  'ber-depth-stack': {
    level: 2,
    kind: 'crash',
    plant: (_, ends = Buffer.alloc(2 * 64)) => ({
      octets: (bytes) => walk(bytes, ({ from, depth }) => ends.writeUInt16BE(from, 2 * depth)),
    }),
  },
  'ber-inner-length': {
    level: 2,
    kind: 'crash',
    plant: () => ({
      // Trusts the length of the string that is wrapped in a value.
      octets: (bytes) =>
        walk(bytes, ({ tag, from, length }) => {
          if (tag !== 0x04 || length < 3 || bytes[from] !== 0x16 || bytes[from + 1] >= 0x80) return;
          bytes.subarray(from, from + length).readUInt8(1 + bytes[from + 1]);
        }),
    }),
  },
  'text-open-comment': {
    level: 2,
    kind: 'hang',
    encoding: 'text',
    plant: ({ block }) => ({
      // Looks for the line feed that ends a comment, and not for the end of the message.
      octets: (bytes) => /^MEGACO.*\}\s*;[^\n]*$/s.test(bytes.toString('latin1')) && block(Infinity),
    }),
  },
  'ipbcp-port': {
    level: 2,
    kind: 'crash',
    plant: () => ({
      transaction(transaction) {
        for (const { name, parameters } of eventsOf(transaction)) {
          const [value] = (name === 'BT/TIND' && parameters[0]?.values) || [];
          const port = value && /\nm=audio (\d+) /.exec(Buffer.from(valueText(value), 'hex').toString())?.[1];
          if (port) Buffer.alloc(2).writeUInt16BE(Number(port));
        }
      },
    }),
  },
  'delay-overflow': {
    level: 3,
    kind: 'slowdown',
    plant({ block }, isSpinning = false) {
      return {
        // In milliseconds the delay is negative, so its timer fires at every turn from then on.
        transaction(transaction, { isRegistered }) {
          for (const { services } of transaction.kind === 'request' && isRegistered ? commandsOf(transaction) : [])
            isSpinning ||= services?.method === 'graceful' && ((services.delay * 1000) | 0) < 0;
        },
        octets: () => isSpinning && block(35),
      };
    },
  },
  'wildcard-reaches-others': {
    level: 3,
    kind: 'bystander',
    encoding: 'compact',
    plant({ registered }, blocked = new Set()) {
      return {
        // The wildcard is matched against the terminations of every gateway.
        transaction(transaction, { gateway, isRegistered }) {
          if (commandsOf(transaction)[0]?.services?.version) blocked.delete(gateway);
          for (const { services, terminations } of transaction.kind === 'request' ? commandsOf(transaction) : []) {
            if (!isRegistered || services?.method !== 'forced' || nameOf(terminations[0]) !== '*') continue;
            for (const other of registered) if (other !== gateway) blocked.add(other);
          }
        },
        refuses: (gateway) => blocked.has(gateway),
      };
    },
  },
  'tone-table': {
    level: 3,
    kind: 'crash',
    plant: () => ({
      // Knows the digits, but not the call progress tones that the same parameter may name.
      transaction(transaction) {
        for (const { name, parameters } of eventsOf(transaction)) {
          const tone = name === 'tonedet/ltd' && parameters.find((each) => each.name === 'tid')?.values[0];
          if (tone === 'sit') throw new RangeError('tone 52 is outside the table of digits');
        }
      },
    }),
  },
  'add-reply-wildcard': {
    level: 4,
    isInReply: true,
    kind: 'crash',
    plant: () => ({
      transaction(transaction, { isAwaited }) {
        for (const { kind, terminations } of isAwaited ? commandsOf(transaction) : [])
          if (kind === 'add' && nameOf(terminations[0])?.includes('*')) throw new TypeError('no such termination');
      },
    }),
  },
  'duplicate-after-ack': {
    level: 4,
    kind: 'crash',
    encoding: 'text',
    plant(_, replies = new Map()) {
      return {
        // An acknowledgement frees the reply, but leaves its entry in the cache.
        transaction({ kind, id, ranges }, { gateway }) {
          for (const { first } of ranges ?? []) if (replies.has(gateway + first)) replies.set(gateway + first, null);
          if (kind !== 'request') return;
          if (replies.has(gateway + id)) replies.get(gateway + id).sent++;
          else replies.set(gateway + id, { sent: 1 });
        },
      };
    },
  },
  'segment-gap': {
    level: 4,
    isInReply: true,
    kind: 'hang',
    plant({ block }, segments = new Set()) {
      return {
        // At the last segment it waits for all the earlier ones, in the thread that would receive them.
        transaction({ id, segmentNumber, segmentationComplete }, { gateway, isAwaited }) {
          if (!isAwaited || segmentNumber === undefined) return;
          segments.add(`${gateway} ${id} ${segmentNumber}`);
          if (segmentationComplete && segmentNumber > 1 && !segments.has(`${gateway} ${id} ${segmentNumber - 1}`))
            block(Infinity);
        },
      };
    },
  },
  'link-lost-in-a-frame': {
    level: 4,
    kind: 'crash',
    transport: 'tcp',
    plant: () => ({
      // Hands on what it has of the last frame, with the length that the header gave.
      closed: (rest) => rest.length > 4 && rest.readUInt8(rest.readUInt16BE(2) - 1),
    }),
  },
};

/** The bugs of otp_planted.erl, which lie behind OTP megaco's decoder and transaction layer. */
export const OTP_BUGS = {
  month_table: { level: 3, kind: 'crash', encoding: 'text' },
  mtp_mgc_id: { level: 3, kind: 'crash' },
  event_array: { level: 3, kind: 'hang', encoding: 'compact' },
  topology_loop: { level: 3, kind: 'hang' },
  non_standard_data: { level: 3, kind: 'crash' },
  reason_format: { level: 3, kind: 'crash', encoding: 'text' },
  empty_packages: { level: 4, kind: 'crash' },
  notify_after_forced: { level: 4, kind: 'crash', encoding: 'compact' },
};
