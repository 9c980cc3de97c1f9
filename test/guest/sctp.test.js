// Everything that needs the kernel's SCTP. The scenes play in one process, so that a guest boots only once.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { OTP_MISSING, otpOn } from '../interop/otp.js';
import { TSHARK_MISSING } from '../interop/tshark.js';
import { TYPES } from '../isup/wire.js';
import { HAS_IP6 } from '../net/host.js';
import { testWithPeer } from '../support/conditions.js';
import { hasCommand, projectPath, scratchDirectory } from '../support/processes.js';
import { HOST_HAS_SCTP, runWithSctp, SCTP_MISSING } from './guest.js';

const STP_MISSING = hasCommand('osmo-stp') ? TSHARK_MISSING : 'needs osmo-stp (Debian: osmo-stp)';
const NO_IP6 = HOST_HAS_SCTP && !HAS_IP6 && 'needs IPv6 on loopback';
const directory = scratchDirectory();
const scenes = [];
const scene = (name, title, judge, { missing, skip } = {}) =>
  scenes.push({ name, title, judge, missing: SCTP_MISSING ?? missing, skip });

scene(
  'longMessages',
  'messages keep their bounds across partial reads, with their stream and PPID, on IPv6',
  (t, { areSame, lanes }) => {
    t.same(areSame, Array(5).fill(true));
    t.same(
      lanes,
      [1, 2, 0, 1, 2].map((stream) => [stream, 77]),
    );
  },
  { skip: NO_IP6 },
);

scene('multihoming', "the kernel has the profile's addresses, streams and limits, and sends heartbeats", (t, facts) => {
  const [local, remote] = ['127.0.0.2', '127.0.0.3'].map((other) => ['127.0.0.1', other]);
  t.same(facts, {
    association: { local, remote, inbound: 1, outbound: 5, maxRetransmissions: 900 },
    isFromPrimary: true,
  });
});

scene(
  'pathFailure',
  'a multihomed link outlives its primary path, and comes up without it',
  (t, facts) => {
    t.same(facts, { early: ['up'], late: ['up'], single: ['refused'] });
  },
  { skip: HOST_HAS_SCTP && "would change this host's routes" },
);

scene(
  'restart',
  'a restarted association needs its ASP brought up again',
  (t, events) => t.same(events, ['up', 'the peer restarted its SCTP association', 'up']),
  { skip: HOST_HAS_SCTP && "would change this host's routes" },
);

scene('backPressure', 'a full send buffer is counted and bounded', (t, { counts, areWhole }) => {
  t.ok(counts.backPressure === 12 && counts.linkOverflow > 0 && areWhole, JSON.stringify(counts));
});

scene('lossAndRefusal', 'ABORT, SHUTDOWN and refusal are told apart, and the port stays', (t, facts) => {
  t.same(facts, {
    atServer: ['the peer aborted the connection', 'the peer closed the connection'],
    atClient: ['the peer aborted the connection', 'the connection was refused'],
    keepsPort: true,
  });
});

scene(
  'directM3ua',
  'M3UA goes direct in a double exchange, on IPv6',
  (t, facts) => {
    t.same(facts, { isSame: true, from: 1, lanes: ['DATA 1 3', 'management 0 3'] });
  },
  { skip: NO_IP6 },
);

scene(
  'storm',
  '500 gateways storm gen_sctp and megaco, with 500 associations at once',
  (t, { summary, peer }) => {
    t.match(summary, {
      gateways: { registered: 500 },
      transactions: { sent: 500, answered: 500, retransmitted: 0 },
      links: { transport: 'sctp', up: 500, lost: 0, setUpMs: { count: 500 } },
    });
    t.match(peer, {
      requests: 500,
      gateways: 500,
      most_associations: 500,
      other_ppids: 0,
      syntax_errors: 0,
      wrong_requests: 0,
    });
  },
  { missing: OTP_MISSING },
);

scene(
  'callsAndAbort',
  'megaco audits gateways, runs calls, aborts their associations, and gets them back',
  (t, { summary, peer }) => {
    const counts = { sent: summary.provoked.received, received: summary.transactions.sent };
    t.match(peer, {
      ...counts,
      finished: 3,
      recovered: 3,
      failed: 0,
      associations: 6,
      other_ppids: 0,
      syntax_errors: 0,
    });
    t.match(summary, {
      gateways: { registered: 3 },
      links: { up: 6, lost: 3 },
      notices: { linkLost: { example: /aborted/ } },
      procedures: { 'communication-up': { transactions: { answered: 3 } } },
      provoked: { procedures: { 'prepare-ip-transport': { received: 3, rejected: 0 } } },
    });
  },
  { missing: OTP_MISSING },
);

scene(
  'roleMsc',
  'role msc audits and calls gateways on gen_sctp',
  (t, { summary: { transactions, msc }, peer }) => {
    t.match(peer, { requests: transactions.sent, terminations: 0, syntax_errors: 0, other_ppids: 0 });
    t.ok(msc.callsCompleted >= 4 && msc.callsFailed === 0 && transactions.timedOut === 0);
  },
  { missing: OTP_MISSING },
);

function judgeCapture(t, { sent }) {
  const field = (filter, name) => {
    const args = ['-n', '-r', join(directory, 'm3ua.pcapng'), '-Y', filter, '-T', 'fields', '-e', name];
    return [
      ...new Set(
        String(execFileSync('tshark', args, { stdio: 'pipe' }))
          .split(/[,\n]/)
          .filter(Boolean),
      ),
    ].sort();
  };
  const ours = 'ip.src == 127.29.5.2';
  t.same(field(`${ours} && m3ua`, 'sctp.data_payload_proto_id'), ['3']);
  t.same(field(`${ours} && m3ua.protocol_data_si`, 'm3ua.protocol_data_si'), ['14', '5']);
  t.same(field(`${ours} && h248`, 'm3ua.protocol_data_opc'), ['100', '201', '202']);
  t.same(field(`${ours} && h248`, 'h248.mtpaddress.pc'), ['100', '201', '202'], 'the MIDs are MTP addresses');
  t.ok(field('ip.src == 127.29.5.1 && h248.addReq_element', 'frame.number').length >= 4, 'calls pass through');
  t.ok(
    field('ip.src == 127.29.5.1 && m3ua.message_class == 3 && m3ua.message_type == 6', 'frame.number').length > 0,
    'heartbeats are answered',
  );
  const relayed = field('ip.src == 127.29.5.1 && m3ua.protocol_data_opc == 8000 && isup', 'isup.message_type');
  t.same(
    relayed,
    Object.keys(sent)
      .map((name) => String(TYPES[name]))
      .sort(),
    'each type of ISUP message is relayed',
  );
  t.same(
    field(`${ours} && m3ua.message_class == 3 && m3ua.message_type == 2`, 'sctp.srcport'),
    ['2910', '2913'],
    'ASP Down',
  );
  t.same(field(`${ours} && (_ws.malformed || (m3ua.protocol_data_si && !h248 && !isup))`, 'frame.number'), []);
}

scene(
  'throughStp',
  'M3UA carries H.248 and ISUP through osmo-stp',
  (t, { refused, summary, first, second, calls, captureTrouble }) => {
    t.match(refused.reasons[1], /^No link came up.*ASP Active was refused.*invalid routing context/);
    t.match(
      first,
      { linkUp: 1, gateways: 2, circuitsUnblocked: 62, callsFailed: 0, undecodable: 0 },
      'two gateways behind one association',
    );
    t.ok(first.callsCompleted >= 2);
    t.match(summary, {
      gateways: { registered: 2 },
      links: { refused: 0, faults: 0, setUpMs: { count: 2 } },
      notices: { linkLost: { example: /DUNA/ } },
    });
    t.ok(
      summary.procedures['communication-up'].transactions.answered >= 2 && second.gateways === 2,
      'DAVA brings Communication Up',
    );
    const { attempts, sent } = calls.trunkCalls;
    t.match(calls.trunkCalls, { answered: attempts, incoming: attempts, noBearer: 0 }, JSON.stringify(calls.notices));
    t.match([attempts >= 3, sent.GRS, calls.server.callsCompleted], [true, 1, attempts]);
    const skip = HOST_HAS_SCTP && captureTrouble && 'dumpcap may not capture on loopback';
    t.test('tshark dissects a capture of it', { skip }, async (t) => judgeCapture(t, calls.trunkCalls));
  },
  { missing: STP_MISSING },
);

for (const [name, transport, groups] of [
  ['fuzzSctp', 'SCTP', ['link-drops']],
  ['fuzzM3ua', 'M3UA', ['framing', 'link-drops']],
]) {
  scene(name, `the fuzzer drops links over ${transport}, and comes back`, (t, { summary, server }) => {
    t.match(summary, { verdict: 'pass', fuzz: { cases: 24, withheld: 0 } });
    const sent = summary.fuzz.coverage.groups.map((row) => row.name);
    t.same(sent, groups);
    t.ok(server.linkUp > 12 && server.registrations > 16, JSON.stringify(server));
    if (groups.includes('framing')) t.ok(server.linkFault > 0, 'and its changed frames arrive');
  });
}

// An emulated processor on a busy machine.
t.setTimeout(900_000);
const names = scenes.filter(({ missing, skip }) => !missing && !skip).map(({ name }) => name);
const otp = !SCTP_MISSING &&
  !OTP_MISSING && {
    msc: otpOn('sctp', 'otp_msc', 'native_ber'),
    controller: otpOn('sctp', 'otp_controller', 'native_ber', 'abort'),
    gateways: otpOn('sctp', 'otp_mgw', 'native_ber', 'PORT', 2),
  };
writeFileSync(join(directory, 'given.json'), JSON.stringify({ names, otp }));
const log = names.length > 0 ? await runWithSctp(projectPath('test/guest/scenes.js'), directory) : '';

for (const { name, title, judge, missing, skip } of scenes) {
  const path = join(directory, `${name}.json`);
  const body = async (t) =>
    existsSync(path) ? judge(t, JSON.parse(readFileSync(path, 'utf8'))) : t.fail('the scene did not end', { log });
  if (skip) t.skip(`${title}: ${skip}`);
  else testWithPeer(t, missing, title, body);
}
