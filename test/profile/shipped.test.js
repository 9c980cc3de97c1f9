import { readFileSync } from 'node:fs';
import t from 'tap';
import { parse } from 'yaml';
import { withOverloadSteps } from '../surface/load.js';
import { offerCalls, scheduleMscIncident } from '../surface/msc.js';
import { isMscIncident, mscSettingsOf, provisioningOf, shippedProfiles, totalDuration } from '../surface/profile.js';
import { run } from '../support/cli.js';
import { projectPath } from '../support/processes.js';
import { runCalls } from '../support/virtual-calls.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, planOf, runRole, TARGET } from '../support/virtual-run.js';

const FILES = ['src/profile/starter.yaml', ...shippedProfiles().map((name) => `profiles/${name}.yaml`)];
const SCALE = 10;
const MAX_STAGE_MS = 400_000;

/** A tenth of the gateways, each under its full load. */
function scaledDown(plan) {
  const tenth = (values, keys) => ({
    ...values,
    ...Object.fromEntries(
      keys.filter((key) => typeof values[key] === 'number').map((key) => [key, Math.ceil(values[key] / SCALE)]),
    ),
  });
  const stages = plan.stages.map((stage) => ({
    ...tenth(stage, ['rate', 'from', 'to', 'size']),
    duration: Math.min(stage.duration, MAX_STAGE_MS),
  }));
  return {
    ...plan,
    gateways: tenth(plan.gateways, ['count', 'bootRate']),
    msc: { ...tenth(plan.msc, ['callRate']), answer: tenth(plan.msc.answer, ['capacity']) },
    stages,
  };
}

for (const file of FILES) {
  t.test(`${file} passes in virtual time, with its stages and incidents`, async (t) => {
    const profile = parse(readFileSync(projectPath(file), 'utf8'));
    if ('isup' in profile) {
      const { verdict, reasons, trunkCalls } = runCalls(profile, { replan: scaledDown });
      return t.same([verdict, trunkCalls.answered > 0], ['pass', true], 'verdict', { reasons });
    }
    const plan = withOverloadSteps(scaledDown(planOf(profile)));
    const network = new VirtualNetwork();
    network.sent = undefined;
    const server = network.addMsc(
      TARGET,
      mscSettingsOf(plan.msc, provisioningOf({ ...plan, transport: 'udp', target: undefined })),
    );
    const booted = plan.mix ? (1000 * plan.gateways.count) / plan.gateways.bootRate + 500 : 0;
    const span = [booted, booted + totalDuration(plan.stages)];
    offerCalls(server, plan.msc.callRate, plan.msc.calls, span);
    for (const incident of plan.incidents.filter(isMscIncident)) scheduleMscIncident(server, incident, span);
    const { verdict, reasons, gateways, transactions } = runRole(network, plan, addGateways(network, plan));
    t.same([verdict, gateways.registered], ['pass', plan.gateways.count], 'verdict', { reasons });
    t.ok(transactions.answered >= plan.gateways.count);
  });
}

t.jobs = 2;
// Between them these two have registrations, a mix, incidents and calls.
for (const name of ['restart-avalanche', 'busy-hour']) {
  t.test(`mcstorm run ${name}, cut short`, async (t) => {
    const { code, stderr, summary } = await run(name, '--gateways', 10, '--rate', 100, '--duration', '200ms');
    // A busy machine may miss a threshold on time.
    t.same([[0, 1, 3].includes(code), stderr], [true, '']);
    t.match(summary, { complete: true, gateways: { registered: 10 }, transactions: { timedOut: 0 } });
  });
}
