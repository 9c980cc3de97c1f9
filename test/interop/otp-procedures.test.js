import t from 'tap';
import { freeUrl, profileFile, run, startRun } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { OTP_MISSING, otpCodec, startOtp, startOtpServer } from './otp.js';

for (const encoding of ['text', 'compact', 'ber']) {
  testWithPeer(
    t,
    OTP_MISSING,
    `an OTP controller audits our gateways and runs whole calls on them, in ${encoding}`,
    async (t) => {
      const controller = await startOtpServer('otp_controller', encoding);
      // Nothing is paced: the stage only gives the controller time.
      const profile = profileFile({
        gateways: { count: 10 },
        mix: { notify: 1 },
        stages: [{ pacer: 'ramp', from: 0, to: 0, duration: '3s' }],
      });
      const { summary } = await run(profile, '--target', controller.url, '--encoding', encoding);
      const counts = await controller.stop();
      t.match(
        counts,
        {
          finished: 10,
          failed: 0,
          syntax_errors: 0,
          sent: summary.provoked.received,
          received: summary.transactions.answered,
        },
        { stderr: counts.stderr },
      );
      t.match(summary, {
        verdict: 'pass',
        provoked: {
          procedures: { 'prepare-ip-transport': { received: 10, rejected: 0 } },
          reactionMs: { registrationToLastAudit: { count: 10 } },
        },
      });
    },
  );

  testWithPeer(t, OTP_MISSING, `role msc floods OTP gateways with audits and calls, in ${encoding}`, async (t) => {
    const { url, port } = await freeUrl();
    const mix = {
      'audit-root': 1,
      'audit-circuit': 1,
      'audit-group': 1,
      call: 1,
      'call-data': 1,
      'call-transparent-data': 1,
    };
    const profile = profileFile({
      role: 'msc',
      workers: encoding === 'ber' ? 3 : 1,
      gateways: { count: 3 },
      msc: { hold: '100ms', trunks: 2 },
      mix,
      stages: [{ rate: 60, duration: '2s' }],
    });
    const { untilLine, done } = startRun(profile, '--listen', url);
    await untilLine(/waiting for 3 gateways/);
    const gateways = startOtp('otp_mgw', otpCodec(encoding), port, 3);
    const { code, summary } = await done;
    const counts = await gateways.stop();
    t.equal(code, 0, { reasons: summary.reasons, stderr: counts.stderr });
    t.match(counts, {
      requests: summary.transactions.sent,
      calls: summary.msc.callsCompleted,
      terminations: 0,
      syntax_errors: 0,
    });
    t.match(summary, {
      role: 'msc',
      workers: encoding === 'ber' ? 3 : 1,
      gateways: { registered: 3 },
      msc: { callsFailed: 0, circuitsUnblocked: 186 },
      provoked: { procedures: { register: { received: 3 } } },
    });
    t.ok(counts.calls > 40 && counts.audits > 40);
  });
}
