import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CheckGateway } from '../surface/check.js';
import { decode, encode } from '../../dist/index.js';
import { offerCalls } from '../surface/msc.js';
import { parseJunit } from '../report/junit-reader.js';
import { mcstorm, profileFile, udpPeer } from '../support/cli.js';
import { bodyOf, fromText } from '../support/messages.js';
import { scratchDirectory } from '../support/processes.js';
import { midAt, VirtualNetwork } from '../support/virtual-network.js';
import { gatewayAddress, planOf, environmentOf, TARGET } from '../support/virtual-run.js';

const GATEWAY = gatewayAddress(0);

/**
 * Checks the reference MSC Server with one thing broken. A request that matches `pattern` is answered with `result`,
 * or not at all, without the server hearing of it. `rewrite` changes what the server sends.
 */
function check({ pattern = /^$/, result, rewrite, callRate = 20, hold = 2000 } = {}) {
  const network = new VirtualNetwork();
  const server = network.addMsc(TARGET, { armEvents: true, auditEvery: 1000, hold });
  offerCalls(server, callRate, { call: 1 }, [0, Infinity]);
  network.listen(TARGET, (bytes, from, now) => {
    const message = decode(bytes);
    if (!pattern.test(bodyOf(message))) return server.receive(bytes, from, now);
    if (result)
      network.link(TARGET).send(encode(fromText(`!/2 msc P=${message.transactions[0].id}{${result}}`), 'ber'), from);
  });
  const plan = planOf({});
  const probe = new CheckGateway(plan, midAt(GATEWAY), network.link(GATEWAY), environmentOf(network, plan));
  network.listen(GATEWAY, (bytes, from, now) =>
    probe.receive(
      rewrite ? Buffer.from(String(encode(decode(bytes), 'compact')).replace(...rewrite)) : bytes,
      from,
      now,
    ),
  );
  probe.start(3000, 0);
  network.run((now) => probe.turn(now));
  const having = (wanted) => probe.rows.filter(({ outcome }) => outcome === wanted).map(({ title }) => title);
  return { rows: probe.rows, failed: having('fail'), unobserved: having('not observed') };
}

t.test('a sound target fails nothing, and what it never did is not observed', async (t) => {
  const NEVER = ['Audit of packages', 'MSC Server Restoration', 'Re-registration ordered by the MSC Server'];
  const { failed, unobserved } = check();
  t.same([failed, unobserved], [[], NEVER]);
  t.same(check({ callRate: 0 }).unobserved, [
    ...NEVER,
    'Prepare IP Transport',
    'Other call procedures',
    'Calls are released',
    'Subtract after Bearer Released',
  ]);
});

t.test('a target that refuses or ignores one procedure fails that row, and no other', async (t) => {
  for (const [pattern, ...titles] of [
    [/^T=.*RE="901"/, 'MGW Register, cold boot'],
    [/^T=.*RE="902"/, 'MGW Register, warm boot'],
    [/^T=.*MT=HO/, 'MGW Re-register'],
    [/^T=.*MT=DC/, 'MGW Communication Up'],
    [/^T=.*ROOT{SV{MT=RS,RE="900"/, 'MGW Restoration'],
    [/^T=.*MT=GR,RE="905"/, 'Maintenance lock, graceful'],
    [/^T=.*MT=FO,RE="905"/, 'Maintenance lock, forced'],
    [/^T=.*RE="908"/, 'Failure report, graceful', 'Failure report, forced'],
    [/^T=.*TDM_1\/1{SV{MT=FO/, 'Termination Out-of-Service, one circuit'],
    [/^T=.*TDM_1\/\*{SV{MT=FO/, 'Termination Out-of-Service, a group'],
    [/^T=.*TDM_1\/1{SV{MT=RS/, 'Termination Restoration, one circuit'],
    [/^T=.*TDM_1\/\*{SV{MT=RS/, 'Termination Restoration, a group'],
    [/^T=.*OE=[1-9].*(?:mgcon|thb|dd\/)/, 'Notify of an armed event'],
    [/^T=.*OE=0/, 'Notify of an event that was not armed'],
  ]) {
    for (const result of ['ER=500{}', undefined, 'C=-{S=ROOT}'])
      t.same(check({ pattern, result }).failed, titles, `${pattern}: ${result ?? 'silence'}`);
  }
});

t.test('so does one that answers rightly but acts wrongly', async (t) => {
  for (const [broken, title, detail] of [
    [
      { pattern: /^T=.*MT=GR,RE="905"/, result: 'C=-{SC=ROOT}' },
      'Maintenance lock, graceful',
      /went on setting up calls/,
    ],
    [
      { pattern: /^T=.*TDM_1\/\*{SV{MT=FO/, result: 'C=-{SC=TDM_1/*}', rewrite: [/timerx=600/, 'timerx=900'] },
      'Termination Out-of-Service, a group',
      /did not subtract|went on/,
    ],
    [
      {
        pattern: /^T=.*g\/cause/,
        result: 'C=6{N=TDM_1/6}',
        callRate: 2,
        hold: 60_000,
      },
      'Subtract after Bearer Released',
      /did not subtract/,
    ],
    [{ rewrite: ['UDport=$', 'UDport=$$,annexc/TMR=02,threegcsd/plmnbc=00'] }, 'Prepare IP Transport', /error 473/],
    [{ rewrite: ['threegup/interface=RAN,', ''] }, 'Prepare IP Transport', /has no threegup\/interface$/],
    [{ rewrite: [/W-AV=TDM_1\/\*/, 'W-AV=*'] }, 'Audit of service state', /error 410/],
    [{ rewrite: ['chp/mgcon', 'g/cause'] }, 'Events on ROOT', /error 512/],
    [{ rewrite: ['AV=ROOT{AT{}}', 'AV=ROOT{AT{?}}'] }, 'Every message can be decoded', /offset/],
  ]) {
    const { rows, failed } = check(broken);
    t.same(failed, [title]);
    t.match(
      rows.find((row) => row.title === title),
      { detail, messages: [{}] },
    );
  }
});

t.test('a boot that is accepted with no Version fails, and the check goes on', async (t) => {
  const { rows, failed, unobserved } = check({ rewrite: [/SC=ROOT{SV{V=2}}/, 'SC=ROOT'] });
  t.same(failed.slice(0, 1), ['MGW Register, cold boot']);
  t.match(rows[0], {
    detail: 'the reply has no ServiceChangeVersion',
    messages: [{ isSent: true }, { isSent: false }],
  });
  t.same(failed.slice(1), ['MGW Register, warm boot'], 'only a first reply needs one');
  t.same(unobserved, check().unobserved);
});

t.test('a restart of the embedded MSC Server that comes late meets no step', async (t) => {
  const network = new VirtualNetwork();
  const server = network.addMsc(TARGET, {});
  const heard = [];
  network.listen(TARGET, (bytes, from, now) => {
    heard.push(...(/^T=.*MT=(\w+)/.exec(bodyOf(decode(bytes)))?.slice(1) ?? []));
    server.receive(bytes, from, now);
  });
  const plan = planOf({});
  const probe = new CheckGateway(plan, midAt(GATEWAY), network.link(GATEWAY), environmentOf(network, plan));
  network.listen(GATEWAY, (bytes, from, now) => probe.receive(bytes, from, now));
  probe.start(100, 0, { start: () => heard.push('start'), dropsLink: true });
  const events = ['down', 'up'];
  network.run((now) => {
    if (now >= 1000) for (const kind of events.splice(0)) probe.linkChanged({ kind, peer: TARGET, reason: '' }, now);
    return events.length > 0 ? Math.min(probe.turn(now), 1000) : probe.turn(now);
  });
  t.same(heard.slice(0, 4), ['RS', 'start', 'DC', 'FO']);
});

t.test('the command prints each row with its clause and messages', async (t) => {
  const { code, stdout } = await mcstorm('check', '--observe', '2s').done;
  t.equal(code, 0);
  t.match(stdout, /^pass +23.205 10.2 +MGW Communication Up\n +-> T=\d+{C=-{SC=ROOT{SV{MT=DC,RE="900"}}}}\n +<- P=/m);
  t.match(stdout, /Failed: 0. Not observed: 1.\n$/);
  const absent = await mcstorm(
    'check',
    profileFile({ transactions: { tMax: '100ms' } }),
    '--target',
    (await udpPeer(t)).url,
  ).done;
  t.match(absent, {
    code: 1,
    stdout: /^fail +23.205 10.3 +MGW Register, cold boot\n +the target did not answer.*Passed: 0/ms,
  });
});

t.test('a check that is interrupted says so, and is no pass', async (t) => {
  const silent = await udpPeer(t);
  const { child, done } = mcstorm('check', '--target', silent.url, '--json');
  await once(silent.socket, 'message');
  child.kill('SIGINT');
  const { code, stdout, stderr } = await done;
  t.same([code, JSON.parse(stdout).verdict], [3, 'inconclusive']);
  t.match(stderr, /the check is incomplete/);
});

t.test('--require and --optional choose the rows that count, and --out writes them for CI', async (t) => {
  const { url } = await udpPeer(t, (bytes) => [
    encode(fromText(`!/1 msc P=${decode(bytes).transactions[0].id}{ER=502{"<b>no</b>"}}`), 'ber'),
  ]);
  const out = scratchDirectory();
  const flags = ['--target', url, '--optional', 'all', '--out', out, '--require'];
  t.equal((await mcstorm('check', ...flags, 'syntax').done).code, 0);
  const { code, stdout } = await mcstorm('check', ...flags, 'syntax,calls').done;
  t.match([code, stdout], [1, /^fail .*Other call procedures\n +it is required, and was not observed$/m]);
  const { testcase } = parseJunit(readFileSync(join(out, 'junit.xml'), 'utf8')).testsuite[0];
  const namesWith = (key) => testcase.filter((each) => each[key]).map(({ name }) => name.split(':')[0]);
  t.strictSame([namesWith('failure'), namesWith('skipped').includes('register')], [['verdict', 'calls'], true]);
  t.match(readFileSync(join(out, 'report.html'), 'utf8'), /<h2>FAIL.*&lt;b&gt;no/s);
  t.match(await mcstorm('check', '--require', 'cals').done, { code: 2, stderr: /did you mean calls/i });
});
