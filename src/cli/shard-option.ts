import { InvalidArgumentError, Option } from 'commander';
import { moment } from '../profile/quantities.js';
import { parseShard } from '../support/shard.js';
import { reasonOf } from '../support/usage-error.js';
import { parsedOption } from './flags.js';

export function shardOption(): Option {
  const help = 'run stripe I of N, counted from 0; auto takes it from Slurm or a Kubernetes Indexed Job';
  return new Option('--shard <I/N|auto>', help).argParser((text) => {
    try {
      return parseShard(text, process.env);
    } catch (error) {
      throw new InvalidArgumentError(reasonOf(error));
    }
  });
}

export function startAtOption(): Option {
  const help = 'wait for this moment, like 2030-01-31T14:00:00Z or seconds since 1970';
  return parsedOption('--start-at <time>', help, moment);
}
