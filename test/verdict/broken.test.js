// Each broken server must fail for the right reason, whichever command meets it.
import t from 'tap';
import { compareRuns } from '../surface/report.js';
import { merge, RunDirectory } from '../surface/results.js';
import { newPath, store } from '../results/scenes.js';
import {
  asking,
  calling,
  checkAgainst,
  isNotify,
  NOTIFYING,
  replacing,
  runAgainst,
  searchAgainst,
  SILENCE,
} from './servers.js';

const refusing = (result, more) => ({ answer: ({ body }) => (isNotify(body) ? result : undefined), ...more });
const FEW = { ...NOTIFYING, gateways: { count: 4 }, stages: [{ rate: 40, duration: '5s' }] };

function forgetting() {
  const known = new Map();
  return {
    answer({ body, gateway, now }) {
      if (/RE="90[12]"/.test(body)) known.set(gateway, now);
      else if (now > 3000 && known.get(gateway) < 3000) return 'ER=504{}';
    },
  };
}

/** By name: what makes the server, and the reason. */
const BROKEN = {
  'refuses every Notify with 500': [
    () => refusing('ER=500{}'),
    /error 500 \(internal software failure\) in reply to notify-unarmed/,
  ],
  'refuses every Notify with 430': [() => refusing('ER=430{}'), /error 430.*expectedErrors\.unarmedEvent/],
  'refuses every Notify as a whole message': [
    () => replacing(/P=\d+{C=-{N=.*/, 'ER=400{}'),
    /whole messages with error 400/,
  ],
  'forgets its gateways': [forgetting, /forgot gateways.*error 504.*\[forgotten-gateway\]/],
  'names another termination': [() => replacing(/N=TDM_\d+/, 'N=TDM_99'), /names termination TDM_99.*\[wrong-reply\]/],
  'names another context': [() => replacing(/C=-{N=/, 'C=7{N='), /names context 7, and the request named -/],
  'registers a gateway in a context': [
    () => replacing(/C=-{SC=ROOT/, 'C=7{SC=ROOT'),
    /the reply to register names context 7/,
  ],
  'leaves the termination open': [() => replacing(/N=TDM_[\d/]+/, 'N=$'), /leaves CHOOSE open in termination/],
  'leaves the context open': [() => replacing(/C=-{N=/, () => 'C=${N='), /leaves CHOOSE open in the context id/],
  'adds a command to its replies': [
    () => replacing(/{(N=[^}]+)}/, '{$1,MF=TDM_1/1}'),
    /not asked for: Modify=TDM_1\/1/,
  ],
  'answers a command twice': [() => replacing(/{(N=[^}]+)}/, '{$1,$1}'), /not asked for: Notify=/],
  'sends what cannot be decoded': [() => asking('C=-{AV=ROOT{AT{?}}}'), /could not be decoded.*\[undecodable\]/],
  'adds circuits that the gateway lacks': [
    () => asking('C=${A=TDM_900/1}'),
    /Add=TDM_900\/1.*error 430.*gateways\.trunks.*\[wrong-request\]/,
  ],
  'modifies terminations that do not exist': [() => asking('C=-{MF=Ephemeral_77}'), /Modify=Ephemeral_77.*error 430/],
  'modifies in contexts that do not exist': [() => asking('C=77{MF=TDM_1/1}'), /in context 77 got error 411/],
  'subtracts contexts that do not exist': [() => asking('C=77{S=*}'), /Subtract=\*.*error 411/],
  'adds a circuit that is in a call': [() => asking('C=${A=TDM_2/1}'), /already in use.*error 433/],
  'arms an event where it cannot occur': [() => asking('C=-{MF=ROOT{E=1{g/cause}}}'), /error 512/],
  'releases each call twice': [
    () => calling(() => 100, { release: (id) => `C=${id}{S=*},C=${id}{S=*}` }),
    /what was gone.*error 411/,
  ],
  'never releases a third of its calls': [
    () => calling((n) => (n % 3 === 0 ? Infinity : 100)),
    /never released \d+ calls.*\[unreleased-call\]/,
  ],
};

const baseline = store(runAgainst({}, FEW).records);

for (const [name, [server, reason]] of Object.entries(BROKEN)) {
  t.test(`a server that ${name}`, async (t) => {
    const run = runAgainst(server(), FEW);
    t.match([run.verdict, run.reasons.join(' ')], [/^fail$/, reason], 'run');
    const search = searchAgainst(server(), FEW);
    t.match([search.verdict, search.reasons.join(' ')], [/^fail$/, reason], 'capacity');
    t.match(checkAgainst(server()), [{ outcome: /^fail$/ }], 'check');
    t.equal((await compareRuns(baseline, store(run.records))).verdict, 'fail', 'compare');
    const paths = [0, 1].map((index) =>
      store(runAgainst(server(), FEW, { replan: (plan) => ({ ...plan, shard: { index, count: 2 } }) }).records),
    );
    const merged = await merge({ paths, directory: new RunDirectory(newPath()), command: [] });
    t.match([merged.verdict, merged.reasons.join(' ')], [/^fail$/, reason], 'merge');
  });
}

t.test('one wrong reply is enough, and a waiver is repeated with its reason', async (t) => {
  const once = () => {
    let replies = 0;
    return {
      rewrite: (message) => (/{N=/.test(message) && ++replies === 700 ? message.replace('C=-', 'C=9') : message),
    };
  };
  const profile = { ...NOTIFYING, stages: [{ rate: 400, duration: '5s' }] };
  const run = runAgainst(once(), profile);
  t.match(run, { verdict: /^fail$/, reasons: [/^1 reply did not match.*gateway \[127.0.0.1\]:100\d\d/] });
  t.ok(run.thresholds.every(({ passed }) => passed));
  t.hasStrict(runAgainst(once(), { ...profile, waive: { 'wrong-reply': 'ticket 4711' } }), {
    verdict: 'pass',
    rules: [{ name: 'wrong-reply', outcome: 'waived', waiver: 'ticket 4711' }],
    transactions: { unusable: 0 },
  });
});

t.test('a gateway that the server has forgotten is not in service, and registers again', async (t) => {
  const run = runAgainst(forgetting());
  t.match(run.drift.outages.longest, [{ kind: 'gateways', startSeconds: 3 }]);
  t.hasStrict(run.procedures['warm-register'].transactions, { answered: 20 });
  const never = runAgainst({ answer: ({ now }) => (now > 3000 ? 'ER=504{}' : undefined) });
  t.hasStrict(never.gateways, { registered: 0, inService: 0 });
  t.match(runAgainst(forgetting(), { ...NOTIFYING, waive: { 'forgotten-gateway': 'it has no memory' } }), {
    verdict: /^pass$/,
    warnings: [/forgotten-gateway is waived \(it has no memory\), and was broken/],
  });
});

t.test('an error that a state of ours can explain is expected only in that state', async (t) => {
  const inCalls = {
    answer: ({ body }) => (/^C=\d+{N=.*thb/.test(body) ? 'ER=411{}' : undefined),
    callRate: 20,
    msc: { hold: 60_000 },
  };
  t.match(runAgainst(inCalls), {
    verdict: /^fail$/,
    reasons: [/got an error/, /procedure notify-heartbeat fails/, /error 411/],
  });
  const armed = runAgainst(refusing('ER=458{}', { msc: { armEvents: true } }), {
    ...NOTIFYING,
    mix: { congestion: 1 },
  });
  t.match(armed.reasons.join(' '), /error 458.*in reply to notify-congestion/);
  const audits = { ...NOTIFYING, mix: { 'audit-value': 1 } };
  t.equal(runAgainst({ answer: ({ body }) => (/AV=/.test(body) ? 'ER=500{}' : undefined) }, audits).verdict, 'fail');
});

t.test('a call whose bearer is gone must be released', async (t) => {
  const deaf = {
    answer: ({ body }) => (/g\/cause/.test(body) ? body.replace(/{OE=.*/, '}') : undefined),
    callRate: 2,
    msc: { hold: 60_000 },
  };
  const profile = { ...FEW, mix: { 'bearer-released': 1 }, stages: [{ rate: 4, duration: '8s' }] };
  t.match(runAgainst(deaf, profile).reasons, [/its bearer was reported as released.*\[unreleased-call\]/]);
});

t.test('with thresholds.contextAge, a server that releases no call at all fails', async (t) => {
  t.match(
    runAgainst(
      calling(() => Infinity),
      { ...FEW, thresholds: { contextAge: '3s' } },
    ).reasons,
    [/never released.*contextAge, is 3 s/],
  );
});

t.test('what the gateways are not set up for leaves the verdict open, and names the key', async (t) => {
  const vendor = asking('C=-{MF=TDM_1/1{M{O{acme/gain=3}}}}');
  t.match(runAgainst(vendor, FEW), { verdict: /^inconclusive$/, reasons: [/error 440.*gateways\.unknownPackages/] });
  t.match(checkAgainst(vendor), [{ outcome: 'inconclusive', detail: /error 440/ }]);
  t.equal(searchAgainst(vendor, FEW).verdict, 'inconclusive');
  t.equal(runAgainst(vendor, { ...FEW, gateways: { count: 4, unknownPackages: 'ignore' } }).verdict, 'pass');
});

t.test('a part that fails does not hide in the allowance', async (t) => {
  const only = (run, reason, name) => {
    t.match([run.verdict, run.reasons[0]], [/^fail$/, reason], name);
    t.same(
      run.thresholds.filter(({ passed }) => !passed),
      [],
      'though every threshold holds',
    );
  };
  const storm = (rate, duration) => ({ gateways: { count: 2000 }, stages: [{ rate, duration }] });
  const ignoring = (isHit) => ({
    answer: (request) => (isHit(request) ? SILENCE : undefined),
    msc: { trunks: { type: 'E1', first: 1, count: 0 } },
  });
  const oneGateway = ignoring(({ gateway }) => gateway === 777);
  const run = runAgainst(oneGateway, storm(2000, '2s'));
  only(run, /^Gateway \[127.0.0.1\]:10777 was never served/, 'one gateway of 2,000');
  const counts = { sent: 2, rejected: 0, unusable: 0, timedOut: 2 };
  t.same(run.worstGateways, [{ mid: '[127.0.0.1]:10777', ...counts, latencyMs: null, isSlow: false }]);
  only(runAgainst(oneGateway, storm(2000, '1s')), /10777 was never served/, 'even if each had only one turn');
  only(
    runAgainst(
      ignoring(({ gateway, now }) => gateway === 777 && now > 2000),
      storm(2000, '4s'),
    ),
    /10777.*the last 2 in a row/,
    'or only in the end',
  );
  const rare = {
    ...NOTIFYING,
    mix: { heartbeat: 3000, 'capability-update': 1 },
    stages: [{ rate: 2000, duration: '5s' }],
  };
  only(
    runAgainst(
      ignoring(({ body }) => /RE="917"/.test(body)),
      rare,
    ),
    /^The procedure capability-update fails/,
    'a rare procedure',
  );
  const loop = (duration) => ({ gateways: { count: 5 }, stages: [{ rate: 'max', duration }] });
  only(
    runAgainst(
      ignoring(({ now }) => now > 4500),
      loop('5s'),
    ),
    /stopped serving 4.5 s into the run, and did not come back/,
    'death in a closed loop',
  );
  only(
    runAgainst(
      ignoring(({ now }) => now > 2000 && now < 7500),
      loop('10s'),
    ),
    /stopped serving from 2 s to 7 s/,
    'an outage in it',
  );
  const busy = { answer: ({ now }) => (now > 50_000 && now < 51_400 ? 'ER=511{}' : undefined) };
  only(
    runAgainst(busy, { ...FEW, stages: [{ rate: 5, duration: '25m' }] }),
    /stopped serving from 50.*\[outage\]/,
    'a second of refusals',
  );
  const search = searchAgainst(
    ignoring(({ gateway }) => gateway === 77),
    { gateways: { count: 100 } },
  );
  t.match([search.verdict, search.reasons[0]], [/^fail$/, /10077 was never served/], 'nor in a search');
});

t.test('a request that must be refused fails when it is accepted', async (t) => {
  const templates = (expect) => ({
    ...FEW,
    mix: { stray: 1 },
    templates: { stray: { actions: 'C=9{N=TDM_1/1{OE=5{g/sc}}}', expect } },
  });
  t.match(runAgainst({}, templates([411])), {
    verdict: /^fail$/,
    reasons: [/unusable/, /stray fails/, /stray was accepted, though it expects error 411/],
  });
  t.equal(runAgainst(refusing('ER=411{}'), templates([411])).verdict, 'pass');
  t.equal(runAgainst({}, templates([411, 'success'])).verdict, 'pass');
});

t.test('a stretch of failures is an outage only if most gateways may have had it', async (t) => {
  const profile = { ...NOTIFYING, gateways: { count: 3 }, stages: [{ rate: 60, duration: '5s' }] };
  const busy = { answer: ({ now }) => (now > 2000 && now < 4000 ? 'ER=511{}' : undefined) };
  const reasonsWith = async (...servers) => {
    const paths = servers.map((server, index) =>
      store(runAgainst(server, profile, { replan: (plan) => ({ ...plan, shard: { index, count: 3 } }) }).records),
    );
    return (await merge({ paths, directory: new RunDirectory(newPath()), command: [] })).reasons.join(' ');
  };
  t.notMatch(await reasonsWith(busy, {}, {}), /\[outage\]/);
  t.match(await reasonsWith(busy, busy, {}), /\[outage\]/);
});
