import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { GatewayRole, WorkerShare } from '../surface/load.js';
import { profileFile, run } from '../support/cli.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { midAt, VirtualNetwork } from '../support/virtual-network.js';
import { gatewayAddress, planOf, runRole, environmentOf, TARGET } from '../support/virtual-run.js';

const notify = (event) => `C=-{N=ROOT{OE=0{${event}}}}`;

/** Ten arrivals on one gateway, against a peer that refuses the event test/bad. */
function runWith(procedure, prepare) {
  const network = new VirtualNetwork({ delay: 1 });
  const peer = scriptedPeer(network, TARGET);
  peer.onRequest = (id) => {
    const { body } = peer.heard.at(-1);
    if (body.includes('test/bad')) return `P=${id}{ER=512{}}`;
    return `P=${id}{C=-{${body.includes('SC=') ? 'SC=ROOT{SV{V=2}}' : 'N=ROOT'}}}`;
  };
  prepare?.(peer, network);
  const plan = planOf({
    encoding: 'compact',
    gateways: { count: 1 },
    procedures: { own: 'own.js' },
    mix: { own: 1 },
    stages: [{ rate: 10, duration: '1s' }],
  });
  const environment = { ...environmentOf(network, plan), procedures: new Map([['own', procedure]]) };
  const role = new GatewayRole(plan, new WorkerShare(0, 1, 1), environment);
  const address = gatewayAddress(0);
  network.attach(address, role.addGateway(midAt(address), network.link(address)));
  return { summary: runRole(network, plan, role), peer };
}

t.test('a procedure sends its steps in turn, sees each reply, and is waited for', async (t) => {
  const { summary, peer } = runWith(function* ({ sequence }) {
    const reply = yield { actions: notify('test/bad'), name: 'first', expect: [512] };
    yield { sleep: 2000 };
    yield { actions: notify(`test/got{code=${reply.error.code},n=${sequence}}`) };
  });
  t.equal(summary.verdict, 'pass');
  t.match(summary.procedures['own/first'].transactions, { sent: 10, rejected: 10, expectedErrors: 10 });
  t.match(summary.procedures.own.transactions, { sent: 10, answered: 10 });
  t.match(peer.heard.at(-1).body, 'test/got{code=512,n=10}');
  t.ok(summary.drainSeconds > 1.8);
});

/** The peer audits a circuit whenever it gets a Notify, just before it replies. */
function auditing(peer) {
  const { onRequest } = peer;
  peer.onRequest = (id) => [
    ...(peer.heard.at(-1).body.includes('N=') ? [`T=${id}{C=-{AV=TDM_1/1{AT{}}}}`] : []),
    onRequest(id),
  ];
}

t.test('a procedure can wait for a request, and choose the answer', async (t) => {
  for (const [answer, reply] of [
    [undefined, /{C=-{AV=TDM_1\/1}}$/],
    [510, /{ER=510/],
    [([{ commands }]) => `C=-{AV=${commands[0].termination}{M{TS{SI=OS}}}}`, /AV=TDM_1\/1{M{TS{SI=OS/],
  ]) {
    const heard = [];
    const { summary, peer } = runWith(function* () {
      heard.push(yield { actions: notify('test/go'), receive: 'auditValue', answer });
    }, auditing);
    t.equal(summary.verdict, 'pass');
    t.match(peer.heard.at(-1).body, reply);
    t.match(
      heard,
      Array(10).fill({ request: [{ commands: [{ termination: 'TDM_1/1' }] }], isSuccess: answer !== 510 }),
    );
  }
});

t.test('a request that is wrong, or never comes, fails the run', async (t) => {
  const outcomeOf = (step) => {
    const { summary } = runWith(function* () {
      yield { actions: notify('test/go'), within: 100, ...step };
    }, auditing);
    return `${summary.verdict}: ${summary.reasons[0]}`;
  };
  t.match(
    outcomeOf({ receive: () => true, assert: () => 'not ROOT' }),
    /^fail: .*10 wrong requests; first: own: not ROOT/,
  );
  t.match(outcomeOf({ receive: 'subtract' }), /^fail: .*no request with subtract came to gateway 1 within 100 ms/);
  t.match(outcomeOf({ receive: 'subtract', optional: true }), /^pass/);
  t.match(outcomeOf({ receive: 'Audit' }), /^fail: .*receive must be/);
  t.match(outcomeOf({ receive: 'auditValue', answer: 'C=' }), /^fail: .*at character/);
});

t.test('a step that expects an error fails the run if the server accepts it', async (t) => {
  const { summary } = runWith(function* () {
    yield { actions: notify('test/good'), expect: [411] };
  });
  t.equal(summary.verdict, 'fail');
  t.match(summary.reasons.join(' '), /own was accepted, though it expects error 411/);
});

t.test('a check that objects makes the reply unusable', async (t) => {
  const { summary } = runWith(function* () {
    yield { actions: notify('test/a'), check: (actions) => `${actions.length} action is too few` };
  });
  t.match(summary, { verdict: 'fail', notices: { unusableReply: { count: 10, example: '1 action is too few' } } });
});

t.test('a fault in a procedure fails the run and is named', async (t) => {
  const faults = [
    [() => ({ actions: 'C=-{' }), /^own: .* at character/],
    [() => 5, 'own: it must yield { actions }, { receive } or { sleep: milliseconds }'],
    [() => ({ sleep: NaN }), 'own: it must yield'],
    [() => ({ actions: notify('a/b'), name: 'a b' }), 'own: its steps can have 16 names'],
    [() => ({ actions: notify('a/b'), expect: 512 }), "own: expect must be 'any' or a list"],
    [() => ({ actions: notify('a/b'), check: () => JSON.parse('') }), /^own: .*JSON/],
    [() => JSON.parse(''), /^own: .*JSON/],
  ];
  for (const [step, example] of faults) {
    const { summary } = runWith(function* () {
      yield { actions: notify('test/a') };
      yield step();
    });
    t.match(summary, { verdict: 'fail', notices: { procedureFault: { count: 10, example } } });
  }
});

t.test('a procedure that never ends does not outlast the drain', async (t) => {
  const { summary } = runWith(function* () {
    yield { actions: notify('test/a') };
    for (;;) yield { sleep: 0 };
  });
  t.equal(summary.drainSeconds, 6.5);
});

t.test('a module is found beside its profile', async (t) => {
  const withModule = (name, source) => {
    const profile = profileFile({ gateways: { count: 5 }, procedures: { 'my-own': name }, mix: { 'my-own': 1 } });
    if (source) writeFileSync(join(dirname(profile), name), source);
    return run(profile);
  };
  const body = `function* () { yield { actions: '${notify('chp/mgcon{reduction=0}')}' }; }`;
  const [commonJs, missing, broken, promised] = await Promise.all([
    withModule('own.cjs', `module.exports = { myOwn: ${body} };`),
    withModule('own.mjs'),
    withModule('own.mjs', 'export default ('),
    withModule('own.mjs', `export default async ${body}`),
  ]);
  t.equal(commonJs.summary.procedures['my-own'].transactions.answered, 500);
  t.match(missing, { code: 2, stderr: /^mcstorm: procedures.my-own: cannot use .*own.mjs: no such file\n$/ });
  t.match(broken, { code: 2, stderr: /own.mjs: Unexpected end of input\n$/ });
  t.match(promised, { code: 2, stderr: /must export a generator function \(function\*, not async\)/ });
});
