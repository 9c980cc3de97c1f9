import t from 'tap';
import { controlledGateway } from './controlled.js';

const STATE = '{AT{M{TS{SI}}}}';
const IN_SERVICE = '{M{TS{SI=IV}}}';

/** Context 1 has TDM_1/1 and Ephemeral_1, and context 2 has TDM_1/2. */
function withCalls(encoding, gateways) {
  const controlled = controlledGateway(gateways, { encoding });
  controlled.ask('C=${A=TDM_1/1,A=$},C=${A=TDM_1/2}');
  return controlled;
}

const circuits = (pcm, from, to, suffix) =>
  Array.from({ length: to - from + 1 }, (_, index) => `AV=TDM_${pcm}/${from + index}${suffix}`).join();

for (const encoding of ['compact', 'ber']) {
  t.test(`in ${encoding}`, async (t) => {
    const { ask } = withCalls(encoding);

    t.test('specific context, wildcard', async (t) => {
      t.equal(ask('C=1{AV=*{AT{}}}'), 'C=1{AV=TDM_1/1,AV=Ephemeral_1}');
      t.equal(ask(`C=1{AV=TDM_1/*${STATE}}`), `C=1{AV=TDM_1/1${IN_SERVICE}}`);
      t.equal(ask(`C=1{W-AV=TDM_1/*${STATE}}`), `C=1{AV=TDM_1/*${IN_SERVICE}}`);
      t.equal(ask('C=1{AV=TDM_2/*{AT{}}}'), 'C=1{AV=TDM_2/*{ER=431}}');
    });

    t.test('specific context, specific termination', async (t) => {
      t.equal(ask(`C=1{AV=Ephemeral_1${STATE}}`), `C=1{AV=Ephemeral_1${IN_SERVICE}}`);
      t.equal(ask('C=1{AV=TDM_1/2{AT{}}}'), 'C=1{AV=TDM_1/2{ER=435}}');
      t.equal(ask('C=9{AV=TDM_1/2{AT{}}}'), 'C=9{ER=411}');
    });

    t.test('Null context, ROOT', async (t) => {
      t.equal(ask('C=-{AV=ROOT{AT{}}}'), 'C=-{AV=ROOT}');
      t.equal(ask(`C=-{AV=ROOT${STATE}}`), `C=-{AV=ROOT${IN_SERVICE}}`);
      t.equal(ask('C=-{MF=ROOT{E=5{it/ito{mit=4000}}},AV=ROOT{AT{E}}}'), 'C=-{MF=ROOT,AV=ROOT{E=5{it/ito{mit=4000}}}}');
    });

    t.test('Null context, wildcard', async (t) => {
      t.equal(ask(`C=-{W-AV=TDM_2/*${STATE}}`), `C=-{AV=TDM_2/*${IN_SERVICE}}`);
      t.equal(ask(`C=-{AV=TDM_1/*${STATE}}`), `C=-{${circuits(1, 3, 31, IN_SERVICE)}}`, 'without the busy circuits');
      t.equal(ask(`C=-{W-AV=TDM_33/*${STATE}}`), 'C=-{AV=TDM_33/*{ER=431}}');
    });

    t.test('Null context, specific termination', async (t) => {
      t.equal(ask(`C=-{AV=TDM_32/31${STATE}}`), `C=-{AV=TDM_32/31${IN_SERVICE}}`);
      t.equal(ask('C=-{AV=TDM_1/3{AT{M}}}'), 'C=-{AV=TDM_1/3{M{TS{SI=IV},O{MO=IN}}}}', 'by the audit token');
      t.equal(ask('C=-{AV=TDM_1/1{AT{}}}'), 'C=-{AV=TDM_1/1{ER=435}}');
      for (const id of ['TDM_1/0', 'TDM_33/1', 'Ephemeral_9', 'x60000001'])
        t.equal(ask(`C=-{AV=${id}{AT{}}}`), `C=-{AV=${id}{ER=430}}`);
    });

    t.test('all contexts, wildcard', async (t) => {
      t.equal(ask('C=*{AV=TDM_1/*{AT{}}}'), 'C=1{AV=TDM_1/1},C=2{AV=TDM_1/2}');
      t.equal(ask(`C=*{W-AV=TDM_1/*${STATE}}`), `C=1{AV=TDM_1/*${IN_SERVICE}},C=2{AV=TDM_1/*${IN_SERVICE}}`);
      t.equal(ask('C=*{AV=TDM_2/*{AT{}}}'), 'C=*{AV=TDM_2/*{ER=431}}');
    });

    t.test('all contexts, specific termination', async (t) => {
      t.equal(ask('C=*{AV=TDM_1/2{AT{}}}'), 'C=2{AV=TDM_1/2}');
      t.equal(ask('C=*{AV=TDM_1/3{AT{}}}'), 'C=*{AV=TDM_1/3{ER=435}}');
      t.equal(ask('C=*{AV=ROOT{AT{}}}'), 'C=1{AV=ROOT},C=2{AV=ROOT}');
    });

    t.test('packages', async (t) => {
      t.match(ask('C=-{AV=ROOT{AT{PG}}}'), /^C=-{AV=ROOT{PG{g-1,.*hangterm-1,.*root-2,.*threegup-1/);
      t.match(ask('C=1{AV=TDM_1/1{AT{PG}}}'), /hangterm-1,.*tdmc-1,ct-1}/);
      t.equal(ask('C=1{AV=Ephemeral_1{AT{PG{hangterm-1}}}}'), 'C=1{AV=Ephemeral_1{PG{hangterm-1}}}');
      t.equal(ask('C=1{AV=Ephemeral_1{AT{PG{tdmc-1}}}}'), 'C=1{AV=Ephemeral_1{ER=532}}');
    });

    t.test('what is not allowed', async (t) => {
      for (const [request, code] of [
        ['C=-{AV=*{AT{}}}', 410],
        ['C=-{AV=TDM_*{AT{}}}', 410],
        ['C=*{AV=*{AT{}}}', 410],
        ['C=1{AV=Ephemeral_*{AT{}}}', 410],
        ['C=-{AV=${AT{}}}', 410],
        ['C=${AV=TDM_1/3{AT{}}}', 410],
        ['C=1{AV=ROOT{AT{}}}', 410],
        ['C=-{AV=TDM_2/*{AT{PG}}}', 447],
        ['C=1{AV=TDM_1/1{AT{SA}}}', 444],
        ['C=1{AV=TDM_1/1{AT{SG}}}', 444],
        ['C=1{AV=TDM_1/1{AT{E}}}', 444],
        ['C=1{AC=TDM_1/1{AT{PG}}}', 447],
      ]) {
        t.match(ask(request), `{ER=${code}}}`, request);
      }
    });

    t.test('AuditCapability', async (t) => {
      t.equal(ask('C=-{AC=ROOT{AT{E}}}'), 'C=-{AC=ROOT{E=*{chp/mgcon,it/ito}}}');
      t.match(ask('C=1{AC=TDM_1/1{AT{E,SG,SA}}}'), /ct\/cmp},SG{cg\/\*.*},SA{nt\/dur/);
    });
  });
}

t.test('circuits that are out of service', async (t) => {
  const { ask, gateway } = withCalls('compact', { trunks: { type: 'T1', first: 1, count: 3 } });
  gateway.service.markCircuits({ pcm: 2 }, false);
  gateway.service.markCircuits({ pcm: 3, timeslot: 24 }, false);
  t.equal(ask(`C=-{W-AV=TDM_2/*${STATE}}`), 'C=-{AV=TDM_2/*{M{TS{SI=OS}}}}');
  t.equal(
    ask(`C=-{W-AV=TDM_3/*${STATE}}`),
    `C=-{${circuits(3, 1, 23, IN_SERVICE)},AV=TDM_3/24{M{TS{SI=OS}}}}`,
    'a mixed T1 is answered one by one',
  );
  t.equal(
    ask(`C=-{SC=TDM_2/*{SV{MT=RS,RE=900}},AV=TDM_2/5${STATE}}`),
    `C=-{SC=TDM_2/*,AV=TDM_2/5${IN_SERVICE}}`,
    "the MSC Server's own ServiceChange",
  );
});

t.test("the root package's timers can be set and audited", async (t) => {
  const { ask } = controlledGateway();
  ask('C=-{MF=ROOT{M{TS{root/normalMGExecutionTime=1000}}}}');
  ask('C=-{MF=ROOT{E=1{chp/mgcon}}}');
  t.equal(
    ask('C=-{AV=ROOT{AT{M{TS{root/normalMGExecutionTime}}}}}'),
    'C=-{AV=ROOT{M{TS{root/normalMGExecutionTime=1000}}}}',
  );
  t.equal(ask('C=-{AV=ROOT{AT{M{TS{root/*}}}}}').match(/root\//g).length, 8);
});

t.test('the most contexts that ROOT tells of follow the type of its trunks', async (t) => {
  const [e1, t1] = ['E1', 'T1'].map((type) => {
    const { ask } = controlledGateway({ trunks: { type, count: 2 } });
    return /maxNumberOfContexts=(\d+)/.exec(ask('C=-{AV=ROOT{AT{M{TS{root/*}}}}}'))[1];
  });
  t.equal(e1 - t1, 2 * (31 - 24));
});
