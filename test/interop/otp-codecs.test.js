import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { decode, encode } from '../../dist/index.js';
import { testWithPeer } from '../support/conditions.js';
import { plain } from '../support/messages.js';
import { scratchDirectory, start } from '../support/processes.js';
import { erlang, OTP_MISSING, otpMessageSet } from './otp.js';

/** Has OTP decode each original and our re-encoding of it, and gives what it did not find the same. */
async function differences(codec, pairs) {
  const file = join(scratchDirectory(), 'pairs');
  writeFileSync(
    file,
    pairs
      .map(
        ({ name, bytes, ours }) =>
          `${name} ${codec} ${decode(bytes).version} ${bytes.toString('hex')} ${ours.toString('hex')}\n`,
      )
      .join(''),
  );
  const lines = (await start(erlang('otp_set', 'compare', file)).done).stdout.trim().split('\n');
  return lines.length === pairs.length ? lines.filter((line) => !line.endsWith(' same')) : lines;
}

testWithPeer(t, OTP_MISSING, "OTP megaco's own message set", async (t) => {
  const set = await otpMessageSet();
  for (const [from, to, codec] of [
    ['text', 'text', 'text'],
    ['text', 'compact', 'text'],
    ['compact', 'compact', 'compact'],
    ['compact', 'text', 'compact'],
    ['ber', 'ber', 'ber'],
    ['ber', 'ber', 'native_ber'],
  ]) {
    t.equal(set[from].length, 149);
    const pairs = set[from].map((message) => ({ ...message, ours: encode(decode(message.bytes), to) }));
    t.same(
      await differences(codec, pairs),
      [],
      `${from} written as ${to} is the same message to OTP's ${codec} decoder`,
    );
  }

  t.test('its BER and its text mean the same to us', async (t) => {
    // OTP's BER has no name for a digit map, no order among audit tokens, and no quotes. It also splits one audited
    // property in two in text. Everything else must agree.
    const unlike = /^msg(?:08|09|21|55|58|76a02|78a|79a)/;
    const asText = (bytes) => JSON.stringify(plain(decode(encode(decode(bytes), 'compact')))).toLowerCase();
    const differing = set.ber.filter(({ bytes }, index) => asText(bytes) !== asText(set.text[index].bytes));
    t.same(
      differing.map(({ name }) => name).filter((name) => !unlike.test(name)),
      [],
    );
  });
});
