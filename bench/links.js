// What each transport costs the generator, as a share of its rate on UDP.
import { chooseDriver } from '../dist/net/drivers/open-driver.js';
import { median, printTable } from './support.js';
import { inTurn, stormCost } from './window.js';

const ROUNDS = 5;

export async function benchLinks() {
  const hasSctp = await chooseDriver('linux', () => {}, 'sctp').catch(() => false);
  const transports = ['udp', 'tcp', ...(hasSctp ? ['sctp', 'm3ua'] : [])];
  const sides = transports.map((transport) => [transport, () => stormCost('ber', 200, { transport })]);
  const rounds = await inTurn(ROUNDS, Object.fromEntries(sides));
  const percent = (share) => `${Math.round(100 * share)}%`;
  const rows = transports.map((transport) => {
    const shares = rounds.map((round) => round[transport].rate / round.udp.rate);
    return [
      transport,
      Math.round(median(rounds.map((round) => round[transport].rate))).toLocaleString('en-US'),
      percent(median(shares)),
      `${percent(Math.min(...shares))}-${percent(Math.max(...shares))}`,
      percent(median(rounds.map((round) => round[transport].responderBusy))),
    ];
  });
  const title = `Transactions a second on one core by transport, in BER (medians of ${ROUNDS} rounds)`;
  printTable(title, ['transport', 'mcstorm', 'of UDP', 'range', 'responder busy'], rows);
  if (!hasSctp) console.log('This kernel has no SCTP, so sctp and m3ua are left out.');
}
