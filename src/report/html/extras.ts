// The sections that only some runs have.
import { formatCount } from '../../support/format.js';
import { formatShard } from '../../support/shard.js';
import { formatSeconds, PERCENTILE_HEADS } from '../wording.js';
import { facts, noData, note, percentileCells, table, trouble, type Page, type Section } from './parts.js';

export function connectionsSection({ summary: { links } }: Page): Section | undefined {
  if (!links) return undefined;
  const { transport, up, refused, lost, backPressure, overflow, noLink, faults, setUpMs } = links;
  return {
    id: 'connections',
    title: 'Connections',
    body: [
      facts([
        ['transport', transport.toUpperCase()],
        ['came up', formatCount(up)],
        ['tries that failed', trouble(refused)],
        ['lost', trouble(lost)],
        ['messages held by back-pressure', trouble(backPressure, true)],
        ['messages with no room to wait', trouble(overflow)],
        ['messages with no link', trouble(noLink)],
        ['faults below H.248', trouble(faults)],
      ]),
      table(
        ['<Milliseconds', 'Count', ...PERCENTILE_HEADS],
        [['connection set-up', formatCount(setUpMs?.count ?? 0), ...percentileCells(setUpMs)]],
      ),
    ],
  };
}

export function mutatedSection({ summary: { mutated } }: Page): Section | undefined {
  if (!mutated) return undefined;
  const rows = Object.entries({ 'among mutated messages': mutated.during, 'in the pauses': mutated.between }).map(
    ([name, { latencyMs, timedOut }]) => [
      name,
      formatCount(latencyMs?.count ?? 0),
      trouble(timedOut),
      ...percentileCells(latencyMs),
    ],
  );
  return {
    id: 'mutated',
    title: 'Mutated messages',
    body: [
      note(
        `${formatCount(mutated.sent)} were mixed into the load. This is how the valid requests fared, in milliseconds.`,
      ),
      table(['<Valid requests', 'Replies', 'Timed out', ...PERCENTILE_HEADS], rows),
    ],
  };
}

export function shardsSection({ summary: { shards } }: Page): Section | undefined {
  if (!shards) return undefined;
  const rows = shards.map((shard) => [
    formatShard(shard),
    shard.lateSeconds === null ? noData : formatSeconds(shard.lateSeconds),
  ]);
  return { id: 'shards', title: 'Shards', body: table(['<Shard', '<Started late by'], rows) };
}
