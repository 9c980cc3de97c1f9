// The rows that a trunk peer adds to `mcstorm check`, in virtual time.
import t from 'tap';
import { CheckGateway } from '../surface/check.js';
import { addTransit, callPlan } from '../support/virtual-calls.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { environmentOf, gatewayAddress } from '../support/virtual-run.js';
import { FAULTS, VARIANTS } from './servers.js';

const GATEWAY = gatewayAddress(0);

function check(plant, isup = { detectWithin: '15s' }) {
  const network = new VirtualNetwork();
  const plan = callPlan({ gateways: { count: 1, trunks: { count: 2 } }, isup, msc: { auditEvery: '1s' } });
  const { join, ...parts } = addTransit(network, plan);
  const mid = { kind: 'device', name: 'mgw1' };
  const probe = network.attach(
    GATEWAY,
    new CheckGateway(plan, mid, network.link(GATEWAY), environmentOf(network, plan)),
  );
  plant?.({ network, ...parts });
  join(probe.trunk.side);
  probe.start(1000, 0);
  network.run((now) => probe.turn(now));
  const failed = probe.rows.filter(({ outcome }) => outcome === 'fail');
  return { rows: probe.trunk.rows, failed: Object.fromEntries(failed.map(({ name, detail }) => [name, detail])) };
}

t.test('a sound server passes every row', async (t) => {
  for (const [name, plant] of [['the reference'], ...Object.entries(VARIANTS)]) {
    const { rows, failed } = check(plant);
    t.strictSame([failed, Object.values(rows).map(({ outcome }) => outcome)], [{}, Array(8).fill('pass')], name);
  }
  t.match(check(undefined, {}).rows['link-blocking'], { outcome: 'not observed', detail: /set isup.detectWithin/ });
});

t.test('a planted fault fails the rows that name it, and no other', async (t) => {
  for (const [fault, expected] of Object.entries({
    neverBlocks: {
      'gateway-blocking': /TDM_1\/\* of mgw1\) was reported out of service with its gateway, and was not blocked 2 s/,
      'link-blocking': /lost its link, and was not blocked 15 s later \(isup.detectWithin\)/,
      'termination-blocking': /TDM_\d\/\d+ of mgw1\) was reported out of service, and was not blocked/,
      'termination-unused': /put a call on TDM_/,
    },
    neverUnblocks: { unblocking: /came back into service, and was still blocked 10 s later/ },
    leaksContexts: { 'trunk-call': /context \d+ outlasted its call/ },
    answersWithNoBearer: { 'trunk-call': /the call was answered, and CIC \d+ .* was in no context/ },
    routesWithNoBearer: { 'trunk-call': /the call was answered, and CIC \d+ .* was in no context/ },
    usesLostCircuits: { 'termination-unused': /put a call on TDM_\d\/\* after it had acknowledged its loss/ },
    cutsAtGraceful: { 'graceful-spares': /was released with cause 41/ },
    cutsAtGracefulAsNormal: { 'graceful-spares': /was released with cause 16/ },
    keepsAtForced: { 'forced-cuts': /did not release the call on CIC/ },
    sendsNoRlc: { 'trunk-call': /got no RLC/ },
    refusesSome: { 'trunk-call': /was released with cause 42/ },
    neverAnswers: { 'trunk-call': /was not answered in time/ },
  })) {
    const { failed } = check(FAULTS[fault]);
    t.same(Object.keys(failed), Object.keys(expected), fault);
    t.match(failed, expected);
  }
  t.match(check(({ wire }) => (wire.filter = () => [])).failed, { 'trunk-call': /acknowledged no reset; check the/ });
});
