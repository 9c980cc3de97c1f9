// Every planted bug in a real process, with the default settings: how soon it is found, and how small its finding is.
import { fuzzPlanted, TARGETS } from '../test/planted/targets.js';
import { printTable } from './support.js';

export async function benchPlanted() {
  const rows = [];
  for (const target of TARGETS) {
    const { name, level, encoding, isOtp } = target;
    const { finding, replayed, control } = await fuzzPlanted(target, { fuzz: { duration: '10s' }, withControl: true });
    const replays = replayed === 1 && control === 0 ? 'yes' : 'NO';
    const result = finding
      ? [finding.kind, (finding.atMs / 1000).toFixed(1), finding.steps, finding.bytes, replays]
      : ['MISSED', '', '', '', ''];
    rows.push([isOtp ? `${name} (OTP)` : name, level, encoding, ...result]);
  }
  const head = ['Bug', 'Level', 'Encoding', 'Found as', 'After (s)', 'Steps', 'Bytes', 'Replays only with the bug'];
  printTable('Planted bugs, with 10 s of fuzzing each', head, rows);
}
