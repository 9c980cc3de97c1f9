import t from 'tap';
import { loadProfile } from '../surface/profile.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, planOf, runRole, TARGET } from '../support/virtual-run.js';

t.test("msc-restart's thresholds fail a target that takes registrations and nothing else", async (t) => {
  const network = new VirtualNetwork();
  const peer = scriptedPeer(network, TARGET);
  peer.onRequest = (id) => (peer.heard.at(-1).body.includes('SC=') ? `P=${id}{C=-{SC=ROOT{SV{V=2}}}}` : []);
  const load = { gateways: { count: 5 }, mix: { notify: 1 }, stages: [{ rate: 20, duration: '15s' }] };
  const plan = { ...planOf(load), thresholds: loadProfile('msc-restart').thresholds };
  t.match(runRole(network, plan, addGateways(network, plan)), { verdict: 'fail', reasons: [/timed out/] });
});
