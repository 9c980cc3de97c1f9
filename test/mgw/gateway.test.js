import t from 'tap';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, midAt, VirtualNetwork } from '../support/virtual-network.js';
import { gatewayAddress, TARGET, virtualRun } from '../support/virtual-run.js';

/** One gateway that registers once. */
const profile = (gateways) => ({ gateways: { count: 1, ...gateways }, stages: [{ rate: 1, duration: '1s' }] });

function registerWith(result, gateways) {
  const network = new VirtualNetwork();
  const peer = scriptedPeer(network, TARGET);
  peer.onRequest = (id) => `P=${id}{${result}}`;
  const run = virtualRun(network, profile(gateways));
  return { network, peer, summary: run.summary, gateway: run.gateways[0] };
}

t.test('the registration is a version 1 message that offers more', async (t) => {
  const [usual] = registerWith('C=-{SC=ROOT}').peer.heard;
  t.match(usual, { message: { version: 1 }, body: /{C=-{SC=ROOT{SV{MT=RS,RE="901",V=2,PF=threegbicsn\/2}}}}$/ });
  const [other] = registerWith('C=-{SC=ROOT}', {
    version: 3,
    boot: 'warm',
    profile: 'vendor/26',
    timeStamp: true,
    rootOctets: 8,
  }).peer.heard;
  t.match(other, { message: { version: 1 }, body: /{SV{MT=RS,RE="902",V=3,PF=vendor\/26,20300102T00000000}}/ });
  t.match(other.bytes.toString('hex'), '8108ffffffffffffffff');
});

t.test('the version is the one that the reply names, or else the one that it is written in', async (t) => {
  t.equal(registerWith('C=-{SC=ROOT{SV{V=2}}}', { version: 3 }).gateway.control.route.version, 2);
  t.equal(registerWith('C=-{SC=root{SV{V=1}}}').gateway.control.route.version, 1);
  t.equal(registerWith('C=-{SC=ROOT}').gateway.control.route.version, 1);
});

t.test('an error at any level is a rejection', async (t) => {
  for (const result of [
    'ER=502{"wait"}',
    'C=-{ER=502{"wait"}}',
    'C=-{SC=ROOT{ER=502{"wait"}}}',
    'C=-{SC=ROOT,ER=502{"wait"}}',
  ]) {
    t.match(
      registerWith(result).summary,
      {
        verdict: 'fail',
        transactions: { answered: 0, rejected: 1 },
        gateways: { registered: 0 },
        errors: [{ code: 502, meaning: 'not ready', count: 1, example: 'wait' }],
      },
      result,
    );
  }
});

t.test('a reply that does not register the gateway is no pass', async (t) => {
  for (const [result, example] of [
    ['C=-{SC=ROOT{SV{V=3}}}', /asks for version 3/],
    ['C=-{N=ROOT}', /not asked for: Notify=ROOT/],
    ['C=-{SC=TDM_1/1}', /names termination TDM_1\/1, and the request named ROOT/],
    ['C=-{SC=ROOT{SV{MG=msc2}}}', /a name with no IP address/],
    ['C=-{SC=ROOT{SV{MG=[::1]:2945}}}', /send from IPv4/],
  ]) {
    t.match(
      registerWith(result).summary,
      {
        verdict: 'fail',
        transactions: { answered: 1, unusable: 1 },
        gateways: { registered: 0 },
        notices: { unusableReply: { example } },
      },
      result,
    );
  }
  t.match(registerWith('C=-{SC=ROOT{SV{V=2,PF=other/1}}}').summary, {
    verdict: 'pass',
    notices: { otherProfile: { example: 'other/1' } },
  });
});

t.test('MgcIdToTry', async (t) => {
  const second = local(3000);
  const network = new VirtualNetwork();
  const servers = [network.addMsc(TARGET, { redirectTo: midAt(second) }), network.addMsc(second)];
  t.match(virtualRun(network, profile()).summary, {
    verdict: 'pass',
    gateways: { registered: 1 },
    transactions: { planned: 2, answered: 2, redirected: 1 },
  });
  t.same(
    servers.map(({ counts }) => counts.registrations),
    [0, 1],
  );

  const other = new VirtualNetwork();
  other.addMsc(TARGET, { redirectTo: midAt(second) });
  other.addMsc(second);
  const again = { gateways: { count: 1 }, stages: [{ rate: 1, duration: '10s' }] };
  t.match(
    virtualRun(other, again).summary,
    { verdict: 'pass', transactions: { answered: 20, redirected: 10 } },
    'each registration counts its own redirections',
  );

  t.match(
    registerWith('C=-{SC=ROOT{SV{MG=[127.0.0.1]}}}').summary,
    { verdict: 'fail', transactions: { sent: 5 }, notices: { unusableReply: { example: /more than 4 times/ } } },
    'a loop ends',
  );

  for (const mid of ['[192.0.2.1]:2945', '<msc.example.net>', '[0.0.0.0]', '[::ffff:192.0.2.1]']) {
    const { network, summary } = registerWith(`C=-{SC=ROOT{SV{MG=${mid}}}}`);
    t.match(summary.notices.unusableReply.example, /--allow-remote/, `${mid} is not followed`);
    t.equal(network.sent.length, 2);
  }
});

t.test('requests from the MSC Server', async (t) => {
  const audit = 'T=9{C=-{AV=ROOT{AT{}}}}';
  t.same(registerWith('ER=502{}').peer.ask(audit, gatewayAddress(0)), ['P=9{ER=505{}}'], 'before it is registered');
  const { network, peer } = registerWith('C=-{SC=ROOT{SV{V=2}}}');
  t.same(peer.ask(audit, gatewayAddress(0)), ['P=9{C=-{AV=ROOT}}']);
  const other = scriptedPeer(network, local(3000), 'other');
  t.match(
    other.ask('T=9{C=-{O-S=TDM_1/1,A=TDM_1/1,AV=ROOT{AT{}}}}', gatewayAddress(0)),
    [/^P=9{C=-{S=TDM_1\/1{ER=421{"[^"]+"}},A=TDM_1\/1{ER=421{"[^"]+"}}}}$/],
    'a failure ends the transaction, unless its command is optional',
  );
});

t.test('a request in a version above its own is error 406', async (t) => {
  const { peer } = registerWith('C=-{SC=ROOT{SV{V=2}}}', { version: 2 });
  const auditIn = (version) => peer.ask(`T=${version}{C=-{AV=ROOT{AT{}}}}`, gatewayAddress(0), { version });
  t.same(auditIn(3), ['P=3{ER=406{}}']);
  t.same(auditIn(2), ['P=2{C=-{AV=ROOT}}']);
});
