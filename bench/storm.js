// What 200 gateways in a closed loop complete on one core: mcstorm's, the C loop's, and ones built on OTP megaco.
import { erlang } from '../test/interop/otp.js';
import { start } from '../test/support/processes.js';
import { againstAnswerer } from './bare.js';
import { comparePairs, PER_CPU_SECOND, PER_SECOND } from './pairs.js';
import { onCore, OTP_CODECS } from './support.js';
import { againstC, cLoop, GATEWAYS, MEASURED_MS, OWN_ADDRESSES } from './window.js';

const OTP_WARMUP_MS = 1000;

function otpRate(encoding) {
  return againstAnswerer(encoding, 'udp', async (port) => {
    const command = erlang('otp_gateways', 'main', OTP_CODECS[encoding], port, GATEWAYS, OTP_WARMUP_MS, MEASURED_MS);
    const { stdout, stderr } = await start(onCore(0, command)).done;
    const { answered, seconds, failed } = JSON.parse(stdout);
    // The same bar that mcstorm must pass.
    if (failed > answered * 0.001) throw new Error(`${failed} of OTP's transactions failed:\n${stderr}`);
    return { rate: answered / seconds };
  });
}

export async function benchStorm() {
  const [ber, compact, text] = ['ber', 'compact', 'text'].map((encoding) => () => againstC({ encoding }));
  const loop = () => cLoop('ber', 'udp');
  const shared = () => againstC({ gateways: OWN_ADDRESSES });
  const plain = () => againstC({ wrapper: ['env', 'MCSTORM_IO_URING=0'] });
  // A gateway cannot have two registrations open, so these are Notify requests.
  const bundled = () => againstC({ mix: { heartbeat: 1 }, transactions: { perMessage: 16 } });
  const bySecond = { figure: PER_SECOND };
  await comparePairs('Transactions in a second of CPU, and the share of the core', PER_CPU_SECOND, [
    ['BER, beside the C loop', ber, loop, { atLeast: 0.75 }],
    ['shared sockets, beside the C loop', shared, loop, { atLeast: 0.9 }],
    ['no io_uring, beside the C loop', plain, loop],
    ['compact text, beside the C loop', compact, () => cLoop('compact', 'udp'), { atLeast: 0.75 }],
    ['perMessage: 16, beside the storm', bundled, ber, { atLeast: 2.5 }],
    ['a second in BER, beside OTP megaco', ber, () => otpRate('ber'), bySecond],
    ['a second in compact text, beside OTP megaco', compact, () => otpRate('compact'), bySecond],
    ['a second in pretty text, beside OTP megaco', text, () => otpRate('text'), bySecond],
  ]);
}
