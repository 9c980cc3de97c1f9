import t from 'tap';
import { openBench } from '../net/ends.js';
import { profileFile, run, startRun } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { startOtpCommand, startOtpServerCommand } from './otp-process.js';
import { OTP_MISSING, otpCodec, otpOn } from './otp.js';

for (const [driver, encoding] of [
  ['linux', 'ber'],
  ['portable', 'text'],
]) {
  testWithPeer(t, OTP_MISSING, `200 gateways storm megaco_tcp, in ${encoding} on the ${driver} driver`, async (t) => {
    const msc = await startOtpServerCommand(otpOn('tcp', 'otp_msc', otpCodec(encoding)));
    const profile = profileFile({ driver, encoding, gateways: { count: 200 }, transactions: { tMax: '20s' } });
    const { summary } = await run(profile, '--target', msc.url);
    t.match(summary, {
      gateways: { registered: 200 },
      transactions: { sent: 500, answered: 500, retransmitted: 0 },
      links: { transport: 'tcp', up: 200, lost: 0, faults: 0, setUpMs: { count: 200 } },
    });
    t.match(await msc.stop(), { requests: 500, gateways: 200, syntax_errors: 0, wrong_requests: 0, unexpected: 0 });
  });

  testWithPeer(t, OTP_MISSING, `role msc loads gateways on megaco_tcp, on the ${driver} driver`, async (t) => {
    const bench = await openBench('portable', 'tcp');
    const { port } = (await bench.open('gateway')).local;
    bench.driver.close();
    const profile = profileFile({
      role: 'msc',
      driver,
      gateways: { count: 3 },
      msc: { hold: '100ms', trunks: 2 },
      mix: { 'audit-group': 1, call: 1 },
      stages: [{ rate: 60, duration: '1s' }],
    });
    const { untilLine, done } = startRun(profile, '--listen', `tcp://localhost:${port}`);
    await untilLine(/waiting for 3 gateways/);
    const gateways = startOtpCommand(otpOn('tcp', 'otp_mgw', otpCodec(encoding), port, 3));
    const { summary } = await done;
    const { transactions, msc } = summary;
    t.match(summary, {
      links: { up: 3, lost: 0 },
      transactions: { timedOut: 0, inFlight: 0, rejected: transactions.expectedErrors },
      msc: { callsFailed: 0 },
    });
    t.match(await gateways.stop(), {
      requests: transactions.sent,
      calls: msc.callsCompleted,
      terminations: 0,
      syntax_errors: 0,
    });
    t.ok(msc.callsCompleted > 10);
  });
}

testWithPeer(t, OTP_MISSING, 'gateways come back with Communication Up after megaco_tcp resets them', async (t) => {
  const controller = await startOtpServerCommand(otpOn('tcp', 'otp_controller', 'native_ber', 'abort'));
  const stages = [{ pacer: 'ramp', from: 0, to: 0, duration: '1m' }];
  const { child, done } = startRun(
    profileFile({ gateways: { count: 5 }, mix: { notify: 1 }, stages }),
    '--target',
    controller.url,
  );
  for (let gateway = 0; gateway < 5; gateway++) await controller.nextLine();
  child.kill('SIGINT');
  const { summary } = await done;
  const counts = await controller.stop();
  t.match(counts, {
    finished: 5,
    recovered: 5,
    failed: 0,
    sent: summary.provoked.received,
    received: summary.transactions.sent,
  });
  t.match(summary, {
    links: { up: 10, lost: 5 },
    procedures: { 'communication-up': { transactions: { answered: 5 } } },
  });
});
