// Plays every scene that needs SCTP, and writes down what happened for sctp.test.js to judge.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import * as fuzzing from './fuzz-scenes.js';
import * as links from './link-scenes.js';
import * as otp from './otp-scenes.js';
import * as stp from './stp-scenes.js';

// An emulated processor takes longer to optimise the code than these short scenes would gain.
setFlagsFromString('--no-opt');

const directory = process.argv[2];
const { names, ...given } = JSON.parse(readFileSync(join(directory, 'given.json'), 'utf8'));
const scenes = { ...links, ...otp, ...stp, ...fuzzing };

for (const name of names) {
  console.log(`${process.uptime().toFixed(1)} s: ${name}`);
  try {
    writeFileSync(join(directory, `${name}.json`), JSON.stringify(await scenes[name]({ directory, ...given })));
  } catch (error) {
    console.log(error);
  }
}
console.log(`${process.uptime().toFixed(1)} s: done`);
// A scene that failed may have left something running.
process.exit();
