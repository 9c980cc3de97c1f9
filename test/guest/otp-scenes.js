// Kernel SCTP against Erlang's gen_sctp and megaco. `otp` has the commands.
import { startOtpCommand, startOtpServerCommand } from '../interop/otp-process.js';
import { openBench } from '../net/ends.js';
import { IDLE, runInThread, until } from './in-thread.js';

export async function storm({ otp }) {
  const msc = await startOtpServerCommand(otp.msc);
  const summary = await runInThread({
    target: msc.url,
    gateways: { count: 500, register: 'once' },
    stages: [{ rate: 'max', duration: '5m' }],
  });
  return { summary, peer: await msc.stop() };
}

export async function callsAndAbort({ otp }) {
  const controller = await startOtpServerCommand(otp.controller);
  let outcomes = 0;
  for (let gateway = 0; gateway < 3; gateway++)
    controller.nextLine().then(
      () => outcomes++,
      () => {},
    );
  // The counts say what went wrong if they never all come.
  const script = () => until(() => outcomes === 3).catch(() => {});
  const summary = await runInThread({ ...IDLE, target: controller.url, gateways: { count: 3 } }, { script });
  return { summary, peer: await controller.stop() };
}

export async function roleMsc({ otp }) {
  const { open, driver } = await openBench('linux', 'sctp');
  const { port } = (await open('gateway')).local;
  driver.close();
  let gateways;
  const onOpen = () => (gateways = startOtpCommand(otp.gateways.map((word) => word.replace('PORT', port))));
  const profile = {
    role: 'msc',
    listen: `sctp://localhost:${port}`,
    gateways: { count: 2 },
    msc: { hold: '100ms', trunks: 1, waitForGateways: '5m' },
    mix: { 'audit-circuit': 1, call: 1 },
    stages: [{ rate: 'max', duration: '5m' }],
  };
  const script = (totals) => until(() => totals.mscCounts.callsCompleted >= 4);
  return { summary: await runInThread(profile, { onOpen, script }), peer: await gateways.stop() };
}
