// mcstorm's side of the codec benchmark, with the same protocol as otp_codec_bench.erl.
import { createInterface } from 'node:readline';
import { otpMessageSet } from '../test/interop/otp.js';
import { projectPath } from '../test/support/processes.js';

const [encoding, module = projectPath('dist/index.js')] = process.argv.slice(2);
const { decode, encode } = await import(module);
const inputs = (await otpMessageSet())[encoding].map(({ bytes }) => bytes);

function roundTripAll() {
  for (const bytes of inputs) if (encode(decode(bytes), encoding).length === 0) throw new Error('nothing was encoded');
}

for await (const line of createInterface(process.stdin)) {
  const start = performance.now();
  let rounds = 0;
  for (; performance.now() - start < Number(line); rounds++) roundTripAll();
  console.log((1000 * (performance.now() - start)) / (rounds * inputs.length));
}
