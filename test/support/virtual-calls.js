// A run with a trunk peer against the reference server, in virtual time.
import { GatewayRole, workerShareOf } from '../surface/load.js';
import { drainForCalls, mscSettingsOf, stageSpan } from '../surface/profile.js';
import { scheduleMscTraffic, transitFor } from '../surface/serve.js';
import { VirtualNetwork } from './virtual-network.js';
import { environmentOf, gatewayAddress, planOf, runRole, TARGET } from './virtual-run.js';

export function callPlan(profile) {
  const plan = planOf({ isup: {}, gateways: { count: 4, trunks: { count: 4 } }, ...profile });
  return { ...plan, isEmbeddedTarget: true, drain: plan.drain + drainForCalls(plan) };
}

/** Sends ISUP one way. `wire.filter({ from, cic, body, now })` may give other bodies to send in place of one. */
function isupLink(network, wire, from, receiver) {
  const send = (pointCode, cic, body) => {
    for (const each of wire.filter?.({ from, cic, body, now: network.now }) ?? [body]) {
      const bytes = Uint8Array.of(cic & 0xff, cic >> 8, ...each);
      wire.sent?.push({ from, pointCode, bytes });
      network.at(network.now + wire.delay, (now) => receiver().receive(bytes, pointCode, TARGET, now));
    }
  };
  return { send };
}

/** Gives the reference server with an ISUP side, and a function that joins a trunk side to it. */
export function addTransit(network, plan) {
  const server = network.addMsc(TARGET, mscSettingsOf(plan.msc, plan), { limits: plan.limits });
  server.listener = undefined;
  const wire = { delay: 1, filter: undefined, sent: undefined };
  let side;
  const transit = transitFor(
    server,
    isupLink(network, wire, 'msc', () => side.peer.point),
    plan,
  );
  const join = (trunk) => {
    side = trunk;
    side.link = isupLink(network, wire, 'peer', () => transit.point);
    side.ends.linkChanged(true, network.now);
  };
  return { server, transit, wire, join };
}

/** Gives the summary. `plant({ network, server, transit, wire, role })` runs first, and `replan` may change the plan. */
export function runCalls(profile, { plant, replan = (plan) => plan, ...options } = {}) {
  const network = new VirtualNetwork();
  network.sent = undefined;
  const plan = replan(callPlan(profile));
  const workerShare = workerShareOf(plan, 0);
  const { join, ...parts } = addTransit(network, plan);
  const role = new GatewayRole(plan, workerShare, environmentOf(network, plan));
  for (let index = 0; index < workerShare.size; index++) {
    const number = workerShare.gatewayAt(index);
    const address = gatewayAddress(number);
    network.attach(address, role.addGateway({ kind: 'device', name: `mgw${number + 1}` }, network.link(address)));
  }
  plant?.({ network, role, ...parts });
  join(role.trunk);
  scheduleMscTraffic(parts.server, plan, stageSpan(plan));
  return runRole(network, plan, role, { workerShare, ...options });
}
