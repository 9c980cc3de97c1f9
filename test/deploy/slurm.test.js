import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { erlang, OTP_MISSING, otpCodec } from '../interop/otp.js';
import { profileFile } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { projectPath, scratchDirectory } from '../support/processes.js';
import { SLURM_MISSING, startSlurm } from './slurm.js';

/** On a busy machine the shards may start too far apart, which the merge then says. */
function passes(t, { code, log, summaryOf }) {
  const { verdict, reasons } = summaryOf('merged');
  const expected = /^Started late/.test(reasons[0]) ? ['inconclusive', 3] : ['pass', 0];
  t.same([verdict, code], expected, "the job has the merge's exit code", { log });
}

testWithPeer(t, SLURM_MISSING ?? OTP_MISSING, 'the batch script under Slurm', async (t) => {
  const onNode = await startSlurm(t);
  const cwd = scratchDirectory();
  const results = join(cwd, 'my results');

  async function submit(...args) {
    const script = projectPath('docs/deploy/mcstorm.sbatch');
    const env = { MCSTORM_RESULTS: results, MCSTORM_LEAD_SECONDS: '3' };
    const { stdout } = await onNode(['sbatch', '--parsable', '--ntasks=2', script, ...args.map(String)], { cwd, env })
      .done;
    return Number(stdout);
  }

  /** `sbatch --wait` would look only every few seconds. */
  async function outcomeOf(id) {
    let job = '';
    for (; !/JobState=(?:COMPLETED|FAILED|CANCELLED)/.test(job); await sleep(200))
      job = (await onNode(['scontrol', 'show', 'job', String(id)]).done).stdout;
    const summaryOf = (name) => JSON.parse(readFileSync(join(results, `slurm-${id}`, name, 'summary.json'), 'utf8'));
    return {
      code: Number(/\bExitCode=(\d+)/.exec(job)[1]),
      log: readFileSync(join(cwd, `slurm-${id}.out`), 'utf8'),
      summaryOf,
    };
  }

  t.test('two tasks load the OTP peer, and the merged counts are its counts', async (t) => {
    const peer = onNode(erlang('otp_msc', 'main', otpCodec('ber')));
    const target = `udp://127.0.0.1:${await peer.nextLine()}`;
    const job = await submit(
      'run',
      profileFile(),
      '--target',
      target,
      '--gateways',
      101,
      '--rate',
      333,
      '--duration',
      '1s',
    );
    const outcome = await outcomeOf(job);
    const { log, summaryOf } = outcome;
    peer.child.stdin.end();
    const counts = JSON.parse(await peer.nextLine());
    passes(t, outcome);
    t.match(counts, { requests: 333, gateways: 101, syntax_errors: 0, wrong_requests: 0 });
    t.match(summaryOf('merged'), {
      gateways: { total: 101, registered: counts.gateways },
      transactions: { planned: 333, sent: counts.requests, answered: counts.requests },
    });
    const shards = ['shard-0', 'shard-1'].map(summaryOf);
    t.same(
      shards.map(({ gateways }) => gateways.registered),
      [51, 50],
    );
    if (!/is late/.test(log)) t.equal(shards[0].startedAt, shards[1].startedAt, 'they start together');
  });

  t.test("whatever the shards' exit codes, the job's is the merge's", async (t) => {
    const gateways = { count: 10 };
    const stages = [{ rate: 50, duration: '500ms' }];
    const failing = await submit('run', profileFile({ gateways, stages, msc: { answer: { errorRate: '100%' } } }));
    // One request in all: the shard that has none is inconclusive by itself.
    const lopsided = await submit('run', profileFile({ gateways, stages: [{ rate: 1, duration: '1s' }] }));
    const fuzzed = await submit('fuzz', '--cases', 41, '--gateways', 5);
    const cancelled = await submit('run', profileFile({ gateways, stages: [{ rate: 20, duration: '2m' }] }));
    const refused = await submit('run', 'no-such-profile');

    const failed = await outcomeOf(failing);
    t.same([failed.summaryOf('shard-0').verdict, failed.summaryOf('merged').verdict, failed.code], ['fail', 'fail', 1]);
    const passed = await outcomeOf(lopsided);
    t.equal(passed.summaryOf('shard-1').verdict, 'inconclusive');
    passes(t, passed);
    const fuzz = await outcomeOf(fuzzed);
    t.match([fuzz.code, fuzz.summaryOf('merged').fuzz], [0, { cases: 41 }]);
    const hasStarted = (name) => existsSync(join(results, `slurm-${cancelled}`, name, 'run.pb'));
    while (!['shard-0', 'shard-1'].every(hasStarted)) await sleep(200);
    await onNode(['scancel', String(cancelled)]).done;
    t.match((await outcomeOf(cancelled)).summaryOf('merged'), { verdict: 'inconclusive' }, 'a cancelled job is merged');
    t.match(await outcomeOf(refused), { code: 2, log: /there is no file no-such-profile/ });

    mkdirSync(join(results, `slurm-${refused + 1}`));
    const stale = await submit('run', profileFile({ gateways, stages }));
    t.match(await outcomeOf(stale), { code: 2, log: /exists/ }, "an earlier job's directory is not used");
    t.notOk(existsSync(join(results, `slurm-${stale}`, 'shard-0')));
  });
});
