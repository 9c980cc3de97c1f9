import t from 'tap';
import { offerCalls } from '../surface/msc.js';
import { notifying, scene } from '../results/scenes.js';
import { TARGET } from '../support/virtual-run.js';

const [FROM, END] = [3000, 35_000];

/** The stalled side runs no timers, and then finds what was sent to it, or nothing if its buffer has overflowed. */
function stalled(side, milliseconds, isLost) {
  const until = FROM + milliseconds;
  const isStalled = (time) => time >= FROM && time < until;
  let server;
  const prepare = (network, msc) => {
    const advance = (server = msc).layer.advance.bind(msc.layer);
    if (side === 'msc') msc.layer.advance = (now) => (isStalled(now) ? until : advance(now));
    network.hold = ({ to }, at) =>
      isStalled(at) && (side === 'msc') === (to.port === TARGET.port) ? (isLost ? 10 * END : until) : at;
    offerCalls(msc, 5, { call: 1 }, [1000, END - 5000]);
  };
  const isAwake = (now) => side === 'msc' || !isStalled(now);
  return { ...scene(notifying([{ rate: 20, duration: `${END}ms` }]), { prepare, isAwake }), server };
}

for (const side of ['msc', 'gateways'])
  for (const [milliseconds, isLost] of [
    [12_000, false],
    [12_000, true],
  ])
    t.test(
      `all is well again after ${milliseconds} ms without the ${side}${isLost ? ', with loss' : ''}`,
      async (t) => {
        const { summary, records, server } = stalled(side, milliseconds, isLost);
        const { series } = records.find(({ interval }) => interval?.endMs >= END - 2000).interval;
        t.not(summary.transactions.retransmitted + summary.transactions.unsent, 0, 'the stall was felt');
        t.match(series, [{ answered: 20, unsent: 0 }]);
        t.equal(summary.gateways.registered, 10);
        t.equal(server.gateways.filter(({ isUsable }) => isUsable).length, 10);
        t.equal(server.calls, 0);
      },
    );
