import { readFileSync } from 'node:fs';
import { decodeRecords, RunTotals, summarise } from '../surface/results.js';
import { plain } from '../support/messages.js';

export function summaryOfLog(path, length = Infinity) {
  const [{ header }, ...records] = decodeRecords(readFileSync(path).subarray(0, length));
  const totals = new RunTotals(header);
  records.forEach((record) => totals.add(record));
  return plain(summarise(totals));
}
