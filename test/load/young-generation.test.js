import { readFileSync } from 'node:fs';
import t from 'tap';
import { fileWith, profileFile, run } from '../support/cli.js';

t.test("a worker's young generation has one size, however much outlives its collections", async (t) => {
  const sizes = fileWith('');
  const own = fileWith(
    `import { appendFileSync } from 'node:fs';
    import { getHeapSpaceStatistics } from 'node:v8';
    const kept = Array(200_000).fill();
    export default function* () {
      const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
      appendFileSync(${JSON.stringify(sizes)}, Math.round((young.space_used_size + young.space_available_size) / 2 ** 20) + ' ');
      for (let index = 0; index < 2_000_000; index++) kept[index % kept.length] = { index, list: [index] };
      yield { actions: 'C=-{N=ROOT{OE=0{it/ito}}}' };
    }`,
    'own.mjs',
  );
  const { stderr } = await run(
    profileFile({
      gateways: { count: 1 },
      procedures: { own },
      mix: { own: 1 },
      stages: [{ rate: 2, duration: '3s' }],
    }),
  );
  const megabytes = readFileSync(sizes, 'utf8').trim().split(' ');
  t.ok(megabytes.length >= 3, 'the procedure ran', { stderr });
  t.same([...new Set(megabytes)], ['16']);
});
