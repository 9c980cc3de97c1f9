// Each test plants one cause in the target, and looks for it in `worstGateways` and `failures`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { decode, encode, trace } from '../../dist/index.js';
import { terminalReport, writeReports } from '../surface/report.js';
import { merge, RunDirectory } from '../surface/results.js';
import { fromText } from '../support/messages.js';
import { gatewayAddress, TARGET } from '../support/virtual-run.js';
import { delaying, newPath, notifying, scene, store } from './scenes.js';

const midOf = (gateway) => `[127.0.0.1]:${gatewayAddress(gateway).port}`;
const failed = ({ failures }) => failures.filter(({ kind }) => kind !== 'slow');
const send = (network, body, to) => network.link(TARGET).send(encode(fromText(`!/2 msc ${body}`), 'ber'), to);

/** `answer(gateway, id, now)` may give the body that answers a Notify in the server's place, or '' for silence. */
const intercepting = (answer) => (network, server) =>
  network.listen(TARGET, (bytes, from, now) => {
    const [{ id, kind, actions }] = decode(bytes).transactions;
    const isNotify = kind === 'request' && actions[0].commands[0].kind === 'notify';
    const body = isNotify ? answer(from.port - gatewayAddress(0).port, id, now) : undefined;
    if (body === undefined) server.receive(bytes, from, now);
    else if (body) send(network, body, from);
  });

t.test('one failing and one slow gateway stand out among 2,000 with stray errors', async (t) => {
  const prepare = (network, server) => {
    let count = 0;
    const fails = (gateway) => gateway === 1234 || ++count % 401 === 0;
    intercepting((gateway, id) => (fails(gateway) ? `P=${id}{ER=500{"no licence"}}` : undefined))(network, server);
    network.hold = ({ to }, at) => at + (to.port === gatewayAddress(77).port ? 40 : 0);
  };
  const profile = notifying([{ rate: 2000, duration: '6s' }], { gateways: { count: 2000, bootRate: 4000 } });
  const { summary } = scene(profile, { prepare });
  t.hasStrict(summary.worstGateways.slice(0, 3), [
    { mid: midOf(1234), sent: 7, rejected: 6, isSlow: false },
    { mid: midOf(77), rejected: 0, isSlow: true, latencyMs: { count: 7, mean: 42, max: 42 } },
    { rejected: 1, isSlow: false },
  ]);
  const own = failed(summary).findLast(({ mid }) => mid === midOf(1234));
  t.hasStrict(own, { kind: 'rejected', errorCode: 500, procedure: 'notify-congestion', latencyMs: 2 });
  t.match(own.request, new RegExp(`Transaction = ${own.transactionId} .*Notify = ROOT`, 's'));
  t.match(own.reply, new RegExp(`Reply = ${own.transactionId} .*"no licence"`, 's'));
  t.equal(own.flow.length, 8, 'six messages come before the request and the reply');
  t.match(terminalReport(summary), /^Example +At [\d.]+ s, \[127.0.0.1\]:11234, notify-congestion .*no licence\.$/m);
  t.match(
    summary.failures.find(({ kind }) => kind === 'slow'),
    { mid: midOf(77), latencyMs: 42 },
  );
});

t.test('a sound run has only its slowest exchanges, without the warm-up', async (t) => {
  const stages = [true, false].map((warmup) => ({ rate: 50, duration: '10s', warmup }));
  const delayAt = (at) => (at > 2000 && at < 2100 ? 300 : at > 15_000 && at < 15_025 ? 100 : 0);
  const { summary } = scene(notifying(stages), { prepare: delaying(delayAt) });
  t.strictSame([summary.verdict, summary.worstGateways, failed(summary)], ['pass', [], []]);
  t.equal(Math.max(...summary.failures.map(({ latencyMs }) => latencyMs)), 102);
  t.notMatch(terminalReport(summary), /^Example/m);
});

t.test('the sample has every reason, is spread over the run, and stays small', async (t) => {
  const prepare = (network, server) => {
    intercepting((gateway, id, now) => {
      if (gateway === 1 && now > 100_000 && now < 101_000) return `P=${id}{ER=510{}}`;
      if (gateway === 2 && now > 200_000 && now < 201_000) return `P=${id}{C=-{N=TDM_1/9}}`;
      return gateway === 0 ? `P=${id}{ER=500{}}` : undefined;
    })(network, server);
    network.at(300_000, () => send(network, 'T=4242{C=-{MF=TDM_99/1}}', gatewayAddress(3)));
    network.at(400_000, () => network.link(TARGET).send(Buffer.from('!/2 msc \x1b[2J<b>'), gatewayAddress(4)));
  };
  const { summary, records } = scene(notifying([{ rate: 10, duration: '10m' }]), { prepare });
  const of = (gateway) => failed(summary).filter(({ mid }) => mid === midOf(gateway));
  t.hasStrict([1, 2, 3, 4].map(of), [
    [{ kind: 'rejected', errorCode: 510 }],
    [
      {
        kind: 'unusable',
        reason: 'the reply to notify-congestion names termination TDM_1/9, and the request named ROOT',
      },
    ],
    [{ kind: 'refused', transactionId: 4242, errorCode: 430, atSeconds: 300.001 }],
    [{ kind: 'undecodable', transactionId: null, request: null }],
  ]);
  t.match([of(3)[0].request, of(3)[0].reply], [/Modify = TDM_99\/1/, /Error = 430/]);
  t.equal(new Set(of(0).map(({ atSeconds }) => Math.floor(atSeconds / 120))).size, 5, 'each fifth of the run has one');
  t.ok(summary.failures.length <= 65);
  t.ok(records.flatMap(({ interval }) => interval?.failures ?? []).length < 100, 'the log has few of the 600');
  t.notMatch(terminalReport(summary), '\x1b');
});

t.test('a timeout shows what came before its request, however much came after', async (t) => {
  let lostId;
  const prepare = intercepting((gateway, id, now) =>
    gateway === 3 && now > 1000 && id === (lostId ??= id) ? '' : undefined,
  );
  const profile = notifying([{ rate: 1000, duration: '5s' }], { transactions: { tMax: '4s' } });
  const [timeout, ...others] = failed(scene(profile, { prepare }).summary).filter(({ kind }) => kind === 'timedOut');
  t.strictSame(others, []);
  t.match(timeout, {
    mid: midOf(3),
    transactionId: lostId,
    reply: null,
    reason: /^timed out: no reply in 4 s, despite \d retr/,
  });
  t.match(timeout.flow.slice(5, 7), [
    { from: 'msc', text: new RegExp(`P=${lostId - 1}\\{`) },
    { from: 'mgw', text: new RegExp(`T=${lostId}\\{`) },
  ]);
});

t.test('the failures come back from the log, survive a merge, and can be traced', async (t) => {
  const prepare = intercepting((gateway, id) =>
    gateway === 3 || gateway === 4 ? `P=${id}{ER=50${gateway - 3}{"<b>"}}` : undefined,
  );
  const shards = [0, 1].map((index) =>
    scene(notifying([{ rate: 20, duration: '5s' }]), {
      prepare,
      replan: (plan) => ({ ...plan, shard: { index, count: 2 } }),
    }),
  );
  const paths = shards.map(({ records }) => store(records));
  t.strictSame((await writeReports(paths[0])).failures, shards[0].summary.failures);
  const out = newPath();
  const whole = await merge({ paths, directory: new RunDirectory(out), command: [] });
  t.strictSame(whole.worstGateways.map(({ mid }) => mid).sort(), [midOf(3), midOf(4)]);
  const rejected = (summary) => summary.failures.filter(({ kind }) => kind === 'rejected');
  t.strictSame(
    new Set(rejected(whole).map(JSON.stringify)),
    new Set(shards.flatMap(({ summary }) => rejected(summary)).map(JSON.stringify)),
  );
  await writeReports(out);
  t.match(readFileSync(join(out, 'report.html'), 'utf8'), /class="example".*&lt;b&gt;/s);

  const [{ transactionId, mid }] = rejected(whole);
  const steps = [];
  for await (const step of trace(out, { gateway: mid, transaction: transactionId })) steps.push(step);
  t.ok(steps.every(({ gateway }) => gateway === mid));
  t.match(
    steps.find(({ isTrouble, from }) => isTrouble && from === 'msc'),
    { label: new RegExp(`^Reply ${transactionId}: error 50`) },
  );
});
