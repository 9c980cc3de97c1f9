// Calls from the command line, on real sockets and threads.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { quietly, TSHARK_MISSING } from '../interop/tshark.js';
import { fileWith, freeUrl, mcstorm, profileFile, run, startMsc } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { isRunning } from '../support/processes.js';
import { anyBody, body, m3ua, m3uaData, m3uaServer, TYPES, withCic } from './wire.js';

t.jobs = 3;
const ONE_GROUP = { count: 1, trunks: { count: 1 } };

testWithPeer(t, TSHARK_MISSING, 'two workers place calls, and tshark reads all that they count', async (t) => {
  const profile = profileFile({
    gateways: { count: 4, trunks: { count: 40 } },
    isup: { hold: '100ms', called: '49301XXXF', unblockWithin: '30s' },
    stages: [{ rate: 50, duration: '2s' }],
    incidents: [{ kind: 'trunk-loss', at: '1s', for: '300ms' }],
    mix: { 'trunk-call': 9, 'circuit-flap': 1 },
  });
  const { summary, stdout, out } = await run(profile, '--workers', 2, '--pcap');
  const { attempts, sent, received } = summary.trunkCalls;
  t.equal(summary.verdict, 'pass', stdout);
  t.match(stdout, /ISUP from point codes 8000 to 8001 to 1/);

  const fields = [
    'm3ua.protocol_data_opc',
    'isup.message_type',
    'e164.called_party_number.digits',
    '_ws.expert.severity',
  ];
  const args = ['-n', '-r', join(out, 'capture.pcapng'), '-Y', 'isup || _ws.malformed', '-T', 'fields'];
  const frames = quietly('tshark', [...args, ...fields.flatMap((field) => ['-e', field])])
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split('\t'));
  const counts = { sent: {}, received: {} };
  for (const [opc, type] of frames) {
    const [side, name] = [opc === '1' ? 'received' : 'sent', Object.keys(TYPES).find((key) => TYPES[key] === +type)];
    counts[side][name] = (counts[side][name] ?? 0) + 1;
  }
  t.strictSame(counts, { sent, received });
  t.ok(sent.IAM >= attempts && attempts > 70 && received.CGB > 0 && sent.BLA > 0, JSON.stringify(counts));
  const WARNING = 0x600000;
  t.same(
    frames.filter(([, , , severities]) => severities.split(',').some((each) => each >= WARNING)),
    [],
  );
  const numbers = frames.flatMap(([opc, , called]) => (opc !== '1' && called) || []);
  t.equal(new Set(numbers.filter((each) => /^49301\d{3}F$/.test(each))).size, sent.IAM, 'no number is used twice');
});

t.test('check calls against a server in another process', async (t) => {
  const isup = `tcp://127.0.0.1:${(await freeUrl()).port}`;
  const profile = profileFile({ gateways: { count: 1, mid: 'mgw{n}' }, isup: { blockWithin: '20s' } });
  const msc = await startMsc(profile, '--isup', isup);
  const { code, stdout } = await mcstorm('check', profile, '--target', msc.url, '--isup', isup, '--observe', '100ms')
    .done;
  await msc.stop();
  t.equal(code, 0, stdout);
  for (const title of ['An ISUP call', 'Circuits are blocked with', 'No call is put', 'Graceful spares', 'Forced cuts'])
    t.match(stdout, new RegExp(`^(?=.*${title}).*pass`, 'im'));
});

t.test('a peer that sends damaged ISUP and M3UA is reported, and the run ends', async (t) => {
  const bodies = fc.sample(anyBody, { seed: 2905, numRuns: 2000 });
  let connections = 0;
  const url = await m3uaServer(t, (socket) => {
    const isFirst = ++connections === 1;
    let heard = 0;
    return () => {
      if (++heard > 1) return;
      const messages = [
        ...bodies.map((each, index) => m3uaData(1, 8000, withCic(index % 40, each))),
        m3uaData(1, 8000, Buffer.alloc(0)),
        m3uaData(1, 8000, withCic(3, [...body('IAM', '0020010a00 02 04 02 0310'), ...Array(60_000).fill(1)])),
        m3uaData(77, 8000, withCic(1, body('RSC'))),
        m3uaData(1, 9999, withCic(1, body('IAM'))),
        m3uaData(1, 8000, withCic(1, body('RSC')), 3),
        m3ua(1, 1),
        m3ua(1, 1, [0x210, [1, 2, 3]]),
        m3ua(99, 1),
      ];
      // The stream then claims a message of 4 GB.
      socket.write(Buffer.concat([...messages, Buffer.from(isFirst ? '01000101ffffffff' : '', 'hex')]));
    };
  });
  const profile = profileFile({
    gateways: ONE_GROUP,
    isup: { timeout: '200ms', unblockWithin: '1s' },
    transactions: { tMax: '2s' },
    stages: [{ rate: 10, duration: '2s' }],
  });
  const { code, summary, stderr } = await run(profile, '--isup', url);
  t.match([code, summary.verdict], [1, 'fail']);
  t.match(summary.reasons.join('\n'), /ISUP [\da-f]+: .*\[undecodable\]/);
  t.match(summary.notices, { isupLink: { count: Number }, unknownCircuit: { count: Number } });
  t.ok(connections > 1, 'the link is set up again');
  t.notMatch(stderr, /\bat .*\.js/);
});

t.test('with nothing at the ISUP address, the reason says so', async (t) => {
  const isup = `tcp://127.0.0.1:${(await freeUrl()).port}`;
  const stages = [{ rate: 10, duration: '300ms' }];
  const profile = profileFile({ gateways: ONE_GROUP, isup: {}, link: { connectTimeout: '500ms' }, stages });
  const { summary } = await run(profile, '--isup', isup);
  t.match([summary.verdict, summary.reasons.join()], ['fail', /The ISUP link was down for 3 of 3 calls.*refused/]);
});

t.test('a command is the source of calls', async (t) => {
  const withCommand = (callCommand, rest) =>
    run(profileFile({ gateways: ONE_GROUP, callCommand, stages: [{ rate: 5, duration: '1s' }], ...rest }));

  const log = fileWith('');
  const stages = [
    { rate: 10, duration: '500ms' },
    { rate: 0, duration: '100ms' },
    { pacer: 'ramp', from: 10, to: 20, duration: '1s' },
  ];
  // The embedded server makes the calls, as a real one would for the command.
  const echo = `echo $MCSTORM_RATE $MCSTORM_SECONDS $MCSTORM_CALLS >> ${log}`;
  const served = await withCommand(echo, { stages, msc: { callRate: 40, hold: '10ms' } });
  t.equal(served.summary.verdict, 'pass', served.stdout);
  t.same(readFileSync(log, 'utf8').trim().split('\n').sort(), ['10 0.5 5', '15 1 15']);
  t.match(served.stdout, /callCommand runs: echo/);

  const failed = await withCommand('echo no route >&2; exit 3');
  t.match(failed.summary, { verdict: 'inconclusive', reasons: [/The callCommand of stage 1 .*3/] });

  const stuck = await withCommand(`echo $$ > ${log}; exec sleep 60`, { drain: '1s' });
  t.match(stuck.summary, { verdict: 'inconclusive', reasons: [/asked for 5 calls, and the gateways saw 0/] });
  t.notOk(isRunning(Number(readFileSync(log, 'utf8'))), 'a command that does not end is stopped');
});

t.test('gateways --circuits lists what to provision', async (t) => {
  const profile = profileFile({
    gateways: { count: 2, mid: 'mgw{n}', trunks: { count: 2, type: 'T1' } },
    isup: { firstPointCode: 20, firstCics: [101, 301, 201] },
  });
  const { stdout } = await mcstorm('gateways', profile, '--circuits').done;
  t.same(stdout.trim().split(/\r?\n/), [
    'n,mid,firstCircuit,lastCircuit,pointCode,firstCic,lastCic',
    '1,mgw1,TDM_1/1,TDM_1/24,20,101,124',
    '1,mgw1,TDM_2/1,TDM_2/24,20,301,324',
    '2,mgw2,TDM_1/1,TDM_1/24,20,201,224',
    '2,mgw2,TDM_2/1,TDM_2/24,21,101,124',
  ]);
});
