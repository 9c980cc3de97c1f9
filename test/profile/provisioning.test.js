import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { decode } from '../../dist/index.js';
import { formatMid } from '../surface/h248.js';
import { loadInventory, parseInventory, parseProfile, provisioningOf } from '../surface/profile.js';
import { listGateways } from '../surface/report.js';
import { controlledGateway } from '../mgw/controlled.js';
import { fileWith, mcstorm, profileFile, run, udpPeer } from '../support/cli.js';
import { projectPath } from '../support/processes.js';

const INVENTORY = projectPath('test/fixtures/inventory/gateways.csv');
const CLEAN = readFileSync(INVENTORY, 'utf8');

function listOf(gateways, rest) {
  const profile = parseProfile(JSON.stringify({ gateways, ...rest }), 'my.yaml');
  const numbers = Array.from({ length: profile.gateways.count }, (_, index) => index + 1);
  return [...listGateways(provisioningOf(profile), numbers)];
}

function messageOf(action) {
  try {
    action();
  } catch (error) {
    return `${error.name} ${error.message}`;
  }
  return 'no error';
}

t.test('MID patterns of every form', async (t) => {
  const patterns = {
    '[{ip:10.0.0.250}]:2945': '[10.0.1.3]:2945',
    '[{ip:2001:db8::fffa}]': '[2001:db8::1:3]',
    '<mgw{n:03}.example.net>:{n+2000}': '<mgw010.example.net>:2010',
    'site/mgw_{n:x}': 'site/mgw_a',
    'MTP{{n+256:04x}}': 'MTP{010a}',
  };
  for (const [mid, last] of Object.entries(patterns)) t.equal(listOf({ count: 10, mid }).at(-1).mid, last);
  const link = { m3ua: { firstPointCode: '2-100-5', networkIndicator: 2 } };
  t.match(listOf({ count: 2 }, { transport: 'm3ua', link })[1], { pointCode: 4902, mid: 'MTP{00004C9A}' });
});

t.test('gateways take the addresses in turn, and each round the next port', async (t) => {
  const places = (gateways) => listOf(gateways).map(({ mid }) => mid);
  t.same(places({ count: 4, addresses: ['127.0.0.255-127.0.1.0', '127.9.9.9'], ports: [2945, '3000-3001'] }), [
    '[127.0.0.255]:2945',
    '[127.0.1.0]:2945',
    '[127.9.9.9]:2945',
    '[127.0.0.255]:3000',
  ]);
  t.same(places({ count: 2, addresses: '127.1.0.0/30', ports: 9 }), ['[127.1.0.1]:9', '[127.1.0.2]:9']);
  t.same(places({ count: 2, addresses: '2001:DB8:0::/32', ports: 9 }), ['[2001:db8::1]:9', '[2001:db8::2]:9']);
});

t.test('gateways that cannot be told apart are refused', async (t) => {
  const cases = [
    [{ count: 3, addresses: '127.1.0.0/30', ports: 9 }, 'gateways.ports: these addresses and ports are enough for 2'],
    [{ count: 3, ports: ['9-10', 10] }, 'gateways 2 and 3 would both have port 10'],
    [{ count: 3, addresses: '127.0.0.1-127.0.0.2', mid: '[{address}]' }, 'gateways 1 and 3 would both have the MID'],
    [{ count: 3, addresses: '127.0.0.1-127.0.0.3', mid: 'mgw{port}' }, 'every gateway needs a MID of its own'],
    [{ mid: 'mgw{number}' }, 'The fields are {n}'],
    [{ count: 9, mid: '[{ip:255.255.255.250}]' }, 'it gives no MID for gateway 9'],
    [{ addresses: '127.0.0.9-127.0.0.1' }, 'gateways.addresses[0]: expected an IP address, a range'],
    [{ adresses: '127.0.0.1' }, 'gateways.adresses: unknown key; did you mean addresses?'],
    [{ inventory: INVENTORY, count: 4 }, 'gateways.count: 4 gateways are wanted'],
    [{ terminations: { circuit: 'a{pcm}{timeslot}' } }, 'expected a name with {pcm} and then {timeslot}'],
    [{ terminations: { circuit: 'a{pcm}/{timeslot}', ephemeral: 'a1/{n}' } }, 'names that no circuit can have'],
  ];
  for (const [gateways, message] of cases)
    t.match(
      messageOf(() => listOf(gateways)),
      message,
    );
  const link = { m3ua: { firstPointCode: 10, mscPointCode: 50 } };
  t.match(
    messageOf(() => listOf({ count: 99 }, { transport: 'm3ua', link })),
    "gateway 41 has the MSC Server's point code",
  );
});

t.test('an inventory reads the same however it was saved', async (t) => {
  const withoutLines = ({ rows }) => rows.map((row) => ({ ...row, line: 0 }));
  const expected = withoutLines(loadInventory(INVENTORY));
  t.match(expected[1], { name: 'Köln 2', port: 29_452, trunkType: 'T1', firstTrunk: 100, profile: 'vendor_mc/7' });
  const [header, ...rows] = CLEAN.trim().split('\n');
  const forms = {
    'a byte-order mark': `\ufeff${CLEAN}`,
    'UTF-16 with tabs': Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le'),
    'UTF-16, big-endian': Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16(),
    'a code page': Buffer.from(CLEAN, 'latin1'),
    'semicolons and CRLF': `sep=;\r\n${CLEAN.replaceAll(',', ';').replaceAll('\n', '\r\n')}`,
    'CR alone': CLEAN.replaceAll('\n', '\r'),
    'other headings': ['Name,MID,IP address,PORT,Profile,Trunk Type,first_trunk,Trunks', ...rows].join('\n'),
    'titles, blanks and comments': ['Gateways of 12" rack, by name,,', '', header, ',,,', '# a', ...rows, header].join(
      '\n',
    ),
    'quotes and spaces': CLEAN.replace(/[^,\n]+/g, ' "$&"'),
    'spaces after quotes': CLEAN.replace(/[^,\n]+/g, '"$&"  '),
    'wrapped headings': ['Name,MID,"IP\naddress",Port,Profile,"Trunk\ntype","First\ntrunk",Trunks', ...rows].join('\n'),
    'a quoted comment, and Ctrl-Z': `${CLEAN}"# spare, for later",,\n\x1a`,
    'empty columns around it': CLEAN.replace(/^.+$/gm, ',$&,,'),
  };
  for (const [form, contents] of Object.entries(forms))
    t.same(withoutLines(loadInventory(fileWith(contents))), expected, form);
});

t.test('a short header is told from its title, and a short row from a note', async (t) => {
  const midsOf = (source) => parseInventory(source, 'a.csv').rows.map(({ mid }) => mid);
  t.same(midsOf('Name:,Lab A\nmid\n<a>'), ['<a>']);
  t.same(midsOf('mid,port\na,1\nb,2\nc,3\n<d>,\nmgw5,'), ['a', 'b', 'c', '<d>', 'mgw5']);
});

t.test('what is wrong with an inventory is named, with its line', async (t) => {
  const cases = {
    '': 'a.csv: no line is a header',
    'mid\n': 'a.csv: there is no gateway below the header on line 1',
    'mid,ip,address\na,,': 'a.csv:1: there are two columns for address',
    'title\n\nmid,port\na,70000': "a.csv:4: port: expected a whole number from 1 to 65535, found '70000'",
    'mid;port\na;20.000': "a.csv:2: port: '20.000' could be read in two ways",
    'mid,port\na,2,945': 'a.csv:2: there are 3 cells, and the header has 2',
    'mid,port,trunks\na,2': 'a.csv:2: there are only 2 cells',
    'mid,port\na,1\n"b,2\nc,3': 'a.csv:3: a quote is never closed',
    'port,mid\n#REF!,a': 'a.csv:2: port: expected a whole number',
    'mid,trunks\na,1\nb,2\nTotal,3': "a.csv:4: 'Total' looks like a note",
    'mid,port\na,1\nb,2\nend': "a.csv:4: 'end' looks like a note",
    'name,mid\nA,a\nBy Bob\nIn May': "a.csv:3: 'By Bob' looks like a note",
    'no,mid\n1,a\n2,\n3,': "a.csv:3: '2' looks like a note",
  };
  for (const [source, message] of Object.entries(cases))
    t.match(
      messageOf(() => parseInventory(source, 'a.csv')),
      `UsageError ${message}`,
    );
  t.same(parseInventory('mid,prot\na,1', 'a.csv').remarks, [
    "a.csv:1: the column 'prot' is ignored; did you mean port?",
  ]);
});

t.test('nothing is sent for a duplicate MID, or an address that the host lacks', async (t) => {
  const peer = await udpPeer(t);
  const withRows = (rows) => run('--target', peer.url, '--inventory', fileWith(`mid,address\n${rows}`, 'a.csv'));
  const [twice, foreign, ip6] = await Promise.all([
    withRows('<mgw.net>,127.0.0.1\nb,127.0.0.1\n<MGW.net>,127.0.0.2'),
    withRows('a,127.0.0.1\nb,192.0.2.77'),
    withRows('a,127.0.0.1\nb,::1'),
  ]);
  t.match(twice, { code: 2, stderr: /a.csv:4: duplicate: the gateway on line 2 has the MID <MGW.net> too\n$/ });
  t.match(foreign, { code: 2, stderr: /a.csv:3: gateway 2 cannot send from 192.0.2.77: .*this host/ });
  t.match(ip6, { code: 2, stderr: /a.csv:3: gateway 2 cannot send from ::1: the target 127.0.0.1 is IPv4/ });
  t.same(peer.heard, []);
});

t.test('the gateways on the wire are those of the list', async (t) => {
  const { socket, url } = await udpPeer(t);
  const seen = new Set();
  socket.on('message', (bytes, { address, port }) => {
    const { mid, transactions } = decode(bytes);
    seen.add([formatMid(mid), address, port, transactions[0].actions[0].commands[0].services.profile].join());
  });
  const profile = profileFile({ gateways: { inventory: 'rows.csv' }, transactions: { tMax: '100ms' } });
  writeFileSync(join(dirname(profile), 'rows.csv'), CLEAN);
  await run(profile, '--target', url, '--rate', 30, '--duration', '300ms', '--workers', 2);
  const listed = JSON.parse((await mcstorm('gateways', profile, '--json').done).stdout);
  t.equal(listed.length, 3);
  t.same([...seen].sort(), listed.map((one) => [one.mid, one.address, one.port, one.profile].join()).sort());
});

t.test('the reference MSC Server audits the trunks of the inventory', async (t) => {
  // A run that only registers would end before the audits.
  const load = { mix: { 'audit-value': 1 }, stages: [{ rate: 5, duration: '600ms' }] };
  const { summary } = await run(profileFile({ gateways: { inventory: INVENTORY }, ...load }));
  t.match(summary, { transactions: { timedOut: 0 }, provoked: { errors: { length: 0 } } });
  t.equal(summary.msc.circuitsUnblocked, 2 * 31 + 3 * 24 + 31);
});

t.test('the list reads back as an inventory, and holds no formula', async (t) => {
  const list = (contents) => mcstorm('gateways', '--inventory', fileWith(contents)).done;
  const first = await list(CLEAN.replace('Malmö', '=1+1'));
  t.match(first.stdout, "\n3,'=1+1,mgw3,udp,127.0.1.3,29453,threegbicsn/1,2,E1,7,1,TDM_7/1,TDM_7/31\n");
  t.has(await list(first.stdout), { code: 0, stdout: first.stdout, stderr: '' });
});

t.test("a gateway answers to a vendor's termination names, and to no others", async (t) => {
  const terminations = { circuit: 'ds/e1-{pcm}/{timeslot:02}', ephemeral: 'rtp/{n}' };
  const { ask, gateway, network, requestsAfter } = controlledGateway({ terminations });
  t.equal(
    ask('C=-{AV=DS/E1-2/7{AT{M{TS{SI}}}}}').toLowerCase().replace('/07', '/7'),
    'c=-{av=ds/e1-2/7{m{ts{si=iv}}}}',
  );
  t.match(ask('C=-{AV=ds/e1-2/*{AT{}}}'), /^C=-{AV=ds\/e1-2\/01,.*AV=ds\/e1-2\/31}$/);
  t.equal(ask('C=-{W-AV=ds/*{AT{}}}'), 'C=-{AV=ds/*{ER=410}}');
  t.match(ask('C=${A=ds/e1-1/$,A=rtp/$}'), /^C=\d+{A=ds\/e1-1\/01,A=rtp\/\d+/);
  t.match(ask('C=-{AV=TDM_1/1{AT{}}}'), 'ER=430');
  gateway.service.setCircuits({ pcm: 3, timeslot: 4 }, 'forced', network.now, network.now);
  t.match(requestsAfter(1), [/SC=ds\/e1-3\/04{/]);
});
