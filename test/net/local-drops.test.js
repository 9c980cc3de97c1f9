// Runs through a queueing discipline that drops, each in a network namespace of its own.
import t from 'tap';
import { profileFile } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { NO_NAMESPACE, withOwnLoopback } from '../support/own-loopback.js';
import { hasCommand, MCSTORM, scratchDirectory, start } from '../support/processes.js';
import { HAS_IP6 } from './host.js';

const MISSING = NO_NAMESPACE || (!hasCommand('tc') && 'needs tc, from iproute2');
const PROFILE = {
  gateways: { count: 20 },
  workers: 2,
  transactions: { tMax: '1s' },
  stages: [{ rate: 1000, duration: '1s' }],
};

/** `server` is a URL for a separate MSC Server to listen on. */
async function runThrottled({ driver, server }) {
  const script = `
    tc qdisc add dev lo root tbf rate 200kbit burst 2000 limit 3000 || exit
    ${server ? `mkfifo ready; "$1" "$2" msc --listen '${server}' --duration 60s >ready & exec 3<ready; read line <&3` : ''}
    "$@" ${server ? `--target '${server}'; kill $!; wait` : ''}
    grep -h Udp /proc/net/snmp /proc/net/snmp6 >&2`;
  const run = [...MCSTORM, 'run', profileFile({ ...PROFILE, driver }), '--json', '--quiet'];
  const { stdout, stderr } = await start(withOwnLoopback(['sh', '-c', script, 'sh', ...run]), {
    cwd: scratchDirectory(),
  }).done;
  const counters = [/^Udp:(?: \d+){5} (\d+)/m, /^Udp6SndbufErrors\s+(\d+)/m];
  const dropped = counters.reduce((sum, pattern) => sum + Number(pattern.exec(stderr)?.[1] ?? 0), 0);
  return { summary: JSON.parse(stdout), dropped };
}

const CASES = {
  'dropped datagrams': {},
  'dropped datagrams, with a separate server': { server: `udp://${HAS_IP6 ? '[::1]' : '127.0.0.1'}:2945` },
};

t.setTimeout(180_000);

for (const driver of ['linux', 'portable']) {
  for (const [name, settings] of Object.entries(CASES)) {
    testWithPeer(t, MISSING, `the ${driver} driver does not blame the target for ${name}`, async (t) => {
      const { summary, dropped } = await runThrottled({ driver, ...settings });
      const { sendFailures } = summary.generator;
      t.ok(summary.transactions.timedOut > 0, 'requests were lost');
      t.equal(summary.verdict, 'inconclusive', summary.reasons.join(' '));
      t.equal(summary.notices.sendFailure.example, 'ENOBUFS');
      t.ok(sendFailures > 0.9 * dropped && sendFailures <= dropped, `${sendFailures} of ${dropped} drops, once each`);
    });
  }
}

testWithPeer(t, MISSING, 'a send that finds its socket buffer full is counted once', async (t) => {
  const program = `
    import { openDriver } from '${new URL('../../dist/net/drivers/open-driver.js', import.meta.url)}';
    const driver = await openDriver('linux');
    const socket = await driver.openUdp({ ip: '127.0.0.1', port: 0 }, 'quiet');
    for (let count = 0; count < 5000; count++) socket.send(Buffer.alloc(1000), socket.local);
    console.log(driver.sendFailures.count);
    driver.close();`;
  const script = 'tc qdisc add dev lo root tbf rate 8kbit burst 2000 limit 100mb && "$@" && cat /proc/net/snmp';
  const command = ['sh', '-c', script, 'sh', process.execPath, '--input-type=module', '--eval', program];
  const { stdout } = await start(withOwnLoopback(command)).done;
  t.ok(parseInt(stdout) > 0);
  t.equal(parseInt(stdout), Number(/^Udp:(?: \d+){5} (\d+)/m.exec(stdout)[1]));
});
