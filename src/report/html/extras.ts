// The sections that only some runs have.
import { formatCount, formatDuration } from '../../support/format.js';
import { formatShard } from '../../support/shard.js';
import { noData, note, PERCENTILE_HEADS, percentileCells, table, trouble, type Page, type Section } from './parts.js';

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
    shard.lateSeconds === null ? noData : formatDuration(1000 * shard.lateSeconds),
  ]);
  return { id: 'shards', title: 'Shards', body: table(['<Shard', '<Started late by'], rows) };
}
