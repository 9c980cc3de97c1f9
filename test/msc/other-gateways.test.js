// The reference MSC Server against gateways that do not behave as ours do.
import t from 'tap';
import { Call, CALLS } from '../surface/msc.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { TARGET } from '../support/virtual-run.js';

/** A text gateway that refuses wildcard audits, and has its own names for ephemeral terminations. */
function otherGateway() {
  const network = new VirtualNetwork();
  const server = network.addMsc(TARGET, { hold: 5000 });
  const peer = scriptedPeer(network, local(1));
  peer.version = 2;
  const replies = [
    [/W-AV/, 'C=-{AV=TDM_1/*{ER=501{}}}'],
    [/AV=TDM_1\/1/, 'C=-{AV=TDM_1/1{M{TS{SI=IV}}}}'],
    [/AV=ROOT/, 'C=-{AV=ROOT}'],
    [/A=\$/, 'C=7{A=rtp/1{M{O{threegiptra/ipv4trans=7F000001,threegiptra/UDport=2}}}}'],
    [/A=TDM/, 'C=7{A=TDM_1/1}'],
    [/MF=/, 'C=7{MF=TDM_1/1}'],
    [/S=/, 'C=7{S=rtp/1,S=TDM_1/1}'],
  ];
  peer.onRequest = (id) => `P=${id}{${replies.find(([pattern]) => pattern.test(peer.heard.at(-1).body))[1]}}`;
  let id = 0;
  const tell = (actions, encoding = 'compact') => peer.ask(`T=${++id}{${actions}}`, TARGET, { encoding, wait: 100 });
  tell('C=-{SC=ROOT{SV{MT=RS,RE="901",V=2}}}');
  Call.start(server.gateways[0], CALLS.call, network.now, network.now);
  network.runFor(100);
  return { network, server, peer, tell };
}

t.test('where the audit of a group is refused, one timeslot stands for it', async (t) => {
  t.match(otherGateway().server.counts, { circuitsUnblocked: 31, callsStarted: 1, callsFailed: 0 });
});

t.test('a speech call in text has SDP, and none of the tags that are for BER', async (t) => {
  const heard = otherGateway()
    .peer.heard.map(({ body }) => body)
    .join();
  t.match(heard, 'L{\r\nv=0\r\nc=IN IP4 $\r\nm=audio $ RTP/AVP 96\r\na=rtpmap:96 AMR/8000\r\n}');
  t.notMatch(heard, 'annexc');
});

t.test('a forced Out-of-Service clears the call by any name that covers it', async (t) => {
  for (const [name, blocked, callsCleared] of [
    ['*', 31, 1],
    ['TDM_*', 31, 1],
    ['RTP/1', 0, 1],
    ['rtp/2', 0, 0],
  ]) {
    const { server, tell } = otherGateway();
    const before = server.counts.circuitsBlocked;
    tell(`C=-{SC=${name}{SV{MT=FO,RE="905"}}}`);
    t.match(server.counts, { circuitsBlocked: before + blocked, callsCleared }, name);
  }
});

t.test('a change of encoding in mid-call fails only that call', async (t) => {
  const { network, server, tell } = otherGateway();
  tell('C=-{N=ROOT{OE=1{chp/mgcon}}}', 'ber');
  network.runFor(6000);
  t.match(
    [server.counts, server.calls, network.notices],
    [{ callsFailed: 1 }, 0, [{ kind: 'unencodable', detail: /rtp\/1/ }]],
  );
});
