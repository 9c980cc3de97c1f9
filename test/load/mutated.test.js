import t from 'tap';
import { decode } from '../../dist/index.js';
import { formatMid } from '../surface/h248.js';
import { MutatedTraffic, WorkerShare } from '../surface/load.js';
import { isHarsh } from '../surface/mutate.js';
import { fileWith, profileFile, run } from '../support/cli.js';
import { midAt, VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, gatewayAddress, planOf, runRole, environmentOf, TARGET } from '../support/virtual-run.js';

/** Against a target that answers in 1 ms, or in 9 ms if a mutated message came in the last 50. */
function runWith(encoding, stages) {
  const network = new VirtualNetwork({ delay: 0 });
  const plan = planOf({ encoding, gateways: { count: 10 }, mutated: { share: '20%' }, stages });
  const role = addGateways(network, plan);
  const mutating = gatewayAddress(10);
  const mutants = [];
  const reply = (bytes, from) => {
    const text = `!/1 msc P=${decode(bytes).transactions[0].id}{C=-{SC=ROOT{SV{V=2}}}}`;
    const isSlow = network.now < (mutants.at(-1)?.at ?? -Infinity) + 50;
    network.at(network.now + (isSlow ? 9 : 1), () => network.link(TARGET).send(Buffer.from(text), from));
  };
  network.attach(TARGET, { receive: reply });
  const send = (bytes) => mutants.push({ at: network.now, bytes: Buffer.from(bytes) });
  const { requester } = role.mixIn(
    new MutatedTraffic(plan, new WorkerShare(0, 1, 10), environmentOf(network, plan), midAt(mutating), { send }),
  );
  // Its registrations are not mutated messages.
  requester.send = () => undefined;
  return { summary: runRole(network, plan, role), mutants, mid: formatMid(midAt(mutating)) };
}

for (const encoding of ['ber', 'compact']) {
  t.test(`${encoding}: the share is kept, and its effect on valid traffic shows`, async (t) => {
    const { summary, mutants, mid } = runWith(encoding, [
      { rate: 400, duration: '4s', warmup: true },
      { rate: 400, duration: '8s' },
    ]);
    t.match(summary, { verdict: 'pass', transactions: { sent: 4800, answered: 4800 } });
    t.equal(summary.mutated.sent, mutants.length);
    t.ok(Math.abs(mutants.length - 800) <= 1, `${mutants.length} mutated beside 3200 valid`);
    t.ok(mutants[0].at >= 4000, 'none in the warm-up');
    t.match(summary.mutated.during.latencyMs, { count: 2400, p50: 9.007 });
    t.match(summary.mutated.between.latencyMs, { count: 800, p50: 1 });
    const senders = mutants.flatMap(({ bytes }) => {
      try {
        return formatMid(decode(bytes).mid);
      } catch {
        return [];
      }
    });
    t.ok(senders.length > 100 && senders.length < mutants.length, 'some decode, and some do not');
    t.same([...new Set(senders)], [mid]);
  });
}

t.test('no mutated message is harsh', async (t) => {
  const { mutants } = runWith('ber', [{ rate: 1500, duration: '8s' }]);
  t.ok(mutants.length > 2900);
  t.equal(mutants.filter(({ bytes }) => isHarsh(bytes, true, { isKnown: false, agreedVersion: 2 })).length, 0);
});

t.test('valid traffic passes beside mutated messages, and the report compares it', async (t) => {
  const mutated = { share: '10%' };
  const [{ code, stdout, summary }, short] = await Promise.all([
    run(profileFile({ gateways: { count: 20 }, mix: { heartbeat: 1 }, mutated, workers: 2 })),
    run(profileFile({ mutated }), '--inventory', fileWith('mid\na\nb')),
  ]);
  t.equal(code, 0);
  t.ok(Math.abs(summary.mutated.sent - 55) <= 2, `${summary.mutated.sent} mutated beside 500 valid`);
  t.match(stdout, /with mutated messages +37\d .*\nin the pauses +12\d /);
  t.match(short, { code: 2, stderr: 'mutated messages need a further gateway for each worker: 3 gateways are wanted' });
});
