import t from 'tap';
import { profileFile, run } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { OTP_MISSING, startOtpServer } from './otp.js';

const CLEAN = { syntax_errors: 0, message_errors: 0, wrong_requests: 0, unexpected: 0 };

for (const encoding of ['text', 'compact', 'ber']) {
  testWithPeer(t, OTP_MISSING, `500 gateways storm an OTP megaco MSC Server in ${encoding}`, async (t) => {
    const msc = await startOtpServer('otp_msc', encoding);
    const { code, summary } = await run(
      profileFile(),
      '--target',
      msc.url,
      '--encoding',
      encoding,
      '--gateways',
      500,
      '--rate',
      750,
      '--duration',
      '2s',
    );
    t.equal(code, 0);
    t.match(summary, { gateways: { registered: 500 }, transactions: { sent: 1500, answered: 1500 } });
    t.match(await msc.stop(), { ...CLEAN, requests: summary.transactions.answered, gateways: 500 });
  });

  testWithPeer(
    t,
    OTP_MISSING,
    `OTP's Pendings are waited out, and its replies acknowledged, in ${encoding}`,
    async (t) => {
      const msc = await startOtpServer('otp_msc', encoding, 'slow');
      const profile = profileFile({
        gateways: { count: 20, timeStamp: true, mid: '<mgw{n}.example.net>' },
        stages: [
          { rate: 20, duration: '1s' },
          { pacer: 'ramp', from: 0, to: 0, duration: '1s' },
        ],
      });
      const { summary } = await run(profile, '--target', msc.url, '--encoding', encoding, '--driver', 'portable');
      t.match(summary, { verdict: 'pass', transactions: { answered: 20 } });
      t.match(await msc.stop(), { ...CLEAN, requests: 20, acks: 20 });
    },
  );
}

testWithPeer(t, OTP_MISSING, 'gateways follow the MgcIdToTry of one OTP server to another', async (t) => {
  const second = await startOtpServer('otp_msc', 'ber');
  const first = await startOtpServer('otp_msc', 'ber', 'redirect', second.port);
  const { summary } = await run(
    profileFile({ gateways: { register: 'once' } }),
    '--target',
    first.url,
    '--gateways',
    100,
  );
  t.match(summary, {
    verdict: 'pass',
    gateways: { registered: 100 },
    transactions: { answered: 200, redirected: 100 },
  });
  t.match(await first.stop(), { ...CLEAN, requests: 100, gateways: 0 });
  t.match(await second.stop(), { ...CLEAN, requests: 100, gateways: 100 });
});
