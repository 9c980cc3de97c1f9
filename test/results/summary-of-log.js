import { readFileSync } from 'node:fs';
import { decodeRecords } from '../../dist/results/log/run-log.js';
import { RunTotals } from '../../dist/results/totals/run-totals.js';
import { summarise } from '../../dist/results/summary.js';
import { plain } from '../support/messages.js';

export function summaryOfLog(path, length = Infinity) {
  const [{ header }, ...records] = decodeRecords(readFileSync(path).subarray(0, length));
  const totals = new RunTotals(header);
  records.forEach((record) => totals.add(record));
  return plain(summarise(totals));
}
