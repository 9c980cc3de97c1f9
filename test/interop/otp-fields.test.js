// Every optional field and every enumeration value of version 3 goes through OTP megaco's codecs and back.
import t from 'tap';
import { encode } from '../../dist/index.js';
import { Mutator } from '../surface/mutate.js';
import { SENDER } from '../mutate/support.js';
import { fileWith } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { decoded, plain } from '../support/messages.js';
import { start } from '../support/processes.js';
import { erlang, OTP_MISSING, otpCodec } from './otp.js';

/** One message for each single change, by its field and the change. */
function messagesFor(encoding) {
  const mutator = new Mutator({ encoding, seed: 1, groups: ['presence', 'enumerations'] });
  const messages = new Map();
  for (let number = 0; number < mutator.systematicCount; number++) {
    const { name, field, bytes } = mutator.caseAt(number, { ...SENDER, version: 3 });
    const key = `${field} ${name.split('/').at(-1)}`;
    const message = messages.has(key) || name.includes('+') ? undefined : decoded(bytes);
    if (message?.version === 3) messages.set(key, message);
  }
  return { names: [...messages.keys()], messages: [...messages.values()] };
}

/** For each message, OTP's own bytes for it, 'unread' or 'unwritten'. */
async function throughOtp(encoding, messages) {
  const file = fileWith(messages.map((bytes) => `${Buffer.from(bytes).toString('hex')}\n`).join(''));
  const { stdout } = await start(erlang('otp_set', 'rewrite', otpCodec(encoding), file)).done;
  const lines = stdout.trim().split('\n');
  if (lines.length !== messages.length) throw new Error(`OTP said: ${stdout.slice(0, 500)}`);
  return lines.map((line) => (line.startsWith('un') ? line : Buffer.from(line, 'hex')));
}

const allIn = (encoding, messages) =>
  throughOtp(
    encoding,
    messages.map((message) => encode(message, encoding)),
  );

testWithPeer(t, OTP_MISSING, 'in BER, each comes back as it went', async (t) => {
  const { names, messages } = messagesFor('ber');
  const back = await allIn('ber', messages);
  t.ok(names.length > 500);
  t.same(
    names.filter((_, index) => !Buffer.isBuffer(back[index])).sort(),
    ['Signal.direction set:both', 'SignalRequest.signal.direction set:both'],
    "OTP's module lacks one value",
  );
  const pairs = messages.map((message, index) => [message, back[index]]).filter(([, bytes]) => Buffer.isBuffer(bytes));
  t.same(
    pairs.map(([, bytes]) => plain(decoded(bytes))),
    pairs.map(([message]) => plain(message)),
  );
});

testWithPeer(t, OTP_MISSING, 'in text, which OTP reads and writes only in part', async (t) => {
  const { names, messages } = messagesFor('text');
  const [pretty, compact] = [await allIn('text', messages), await allIn('compact', messages)];
  t.same(
    names.filter((_, index) => (pretty[index] === 'unread') !== (compact[index] === 'unread')),
    [],
    'it reads our long spellings wherever it reads the short ones',
  );
  for (const [encoding, back] of Object.entries({ text: pretty, compact })) {
    const written = back.filter(Buffer.isBuffer);
    t.ok(written.length > 400);
    const refused = written.filter((bytes) => !decoded(bytes));
    const again = await throughOtp(encoding, refused);
    t.same(
      refused.filter((_, index) => Buffer.isBuffer(again[index])).map(String),
      [],
      `we read all of its ${encoding} that it can take back itself`,
    );
  }
});
