// TS 23.205 clause 10, between our own gateway and MSC Server.
import t from 'tap';
import { local, midAt } from '../support/virtual-network.js';
import { SECONDARY, TARGET } from '../support/virtual-run.js';
import { pair } from './pair.js';

const BLOCKED = ['circuitsBlocked TDM_1 31', 'circuitsBlocked TDM_2 31'];
const UNBLOCKED = ['circuitsUnblocked TDM_1 31', 'circuitsUnblocked TDM_2 31'];
const ROOT_AUDIT = 'C=-{AV=ROOT{AT{}}}';
const groupAudit = (pcm) => `C=-{W-AV=TDM_${pcm}/*{AT{M{TS{SI}}}}}`;
const onRoot = (services) => `C=-{SC=ROOT{SV{${services}}}}`;

function withCall(options) {
  const both = pair(options);
  both.call();
  both.after(1000);
  return both;
}

for (const encoding of ['compact', 'ber']) {
  t.test(`in ${encoding}`, async (t) => {
    t.test('10.3 after a cold boot each group is audited before it is unblocked', async (t) => {
      const { boot, gateway, after, act, contexts } = withCall({ encoding });
      t.same(boot.requests.slice(1), [groupAudit(1), groupAudit(2)]);
      t.same(boot.events, ['gateways', 'registrations register', 'gatewayAvailable announced', ...UNBLOCKED]);
      gateway.service.markCircuits({ pcm: 2, timeslot: 5 }, false);
      act(gateway.control, 'boot', 'register');
      t.same(after(100).events, [
        'registrations register',
        'callsCleared cold boot',
        ...BLOCKED,
        UNBLOCKED[0],
        'circuitsUnblocked TDM_2 30',
      ]);
      t.equal(contexts(), 0);
    });

    t.test('10.3 a warm boot keeps calls and circuits', async (t) => {
      const { gateway, after, act, contexts } = withCall({ encoding });
      act(gateway.control, 'boot', 'warm-register');
      t.match(after(100), { events: { length: 1 }, requests: [/RE="902"/] });
      t.equal(contexts(), 1);
    });

    t.test('10.3 the reply can give a signalling address', async (t) => {
      for (const signallingAddress of [{ kind: 'port', port: 3000 }, midAt(local(3000))]) {
        const { gateway, after, act } = pair({ encoding, msc: { signallingAddress } });
        act(gateway.service, 'setCircuits', { pcm: 1 }, 'forced');
        t.same(after(10).all[0].to, local(3000));
      }
      const { gateway } = pair({ encoding, msc: { signallingAddress: { kind: 'ip4', address: '192.0.2.1' } } });
      t.same(gateway.control.route.peer, TARGET, 'but not one outside loopback');
    });

    t.test('10.3 a look-up of it that outlasts the next registration changes nothing', async (t) => {
      const { gateway, after, act, network } = pair({ encoding, msc: { signallingAddress: midAt(local(3000)) } });
      const lookUps = [];
      gateway.fleet.host.locate = (_mid, _now, found) => lookUps.push(found);
      for (let boots = 0; boots < 2; boots++) {
        act(gateway.control, 'boot', 'warm-register');
        after(100);
      }
      const ports = lookUps.map((found, index) => {
        found(local(3001 + index), network.now);
        return gateway.control.route.peer.port;
      });
      t.same(ports, [TARGET.port, 3002]);
    });

    t.test('10.1 a lost link makes it unavailable, and 10.2 Communication Up available', async (t) => {
      const { gateway, after, call, network } = pair({ encoding });
      gateway.control.cutLink();
      call();
      t.same(after(6000).events.slice(0, 4), ['callsStarted', 'gatewayUnavailable linkDown', ...BLOCKED]);
      t.equal(call(), false);
      after(0);
      gateway.control.restoreLink(network.now);
      const { events, requests } = after(100);
      t.equal(requests[0], onRoot('MT=DC,RE="900"'));
      t.same(events, ['gatewayAvailable announced', ...UNBLOCKED]);
    });

    t.test(
      '10.1 unanswered audits make it unavailable and go on, and 10.2 an answered one makes it available',
      async (t) => {
        const { gateway, after, contexts } = withCall({ encoding, msc: { hold: 600_000 } });
        gateway.link.cut();
        t.same(after(15_000).events, ['gatewayUnavailable silent', ...BLOCKED]);
        const later = after(30_000);
        t.same(
          later.requests,
          [ROOT_AUDIT, ROOT_AUDIT, onRoot('MT=HO,RE="903",MG=[127.0.0.1]:2945'), ROOT_AUDIT],
          'with an order to register again after three',
        );
        gateway.link.isCut = false;
        t.same(after(10_000).events, ['gatewayAvailable auditAnswered', ...UNBLOCKED]);
        t.equal(contexts(), 1, 'and the call is still up');
      },
    );

    for (const [procedure, reason, state] of [
      ['failure', 908, 'failed'],
      ['lock', 905, 'locked'],
    ]) {
      t.test(`10.1 a graceful ${procedure} lets calls end, and 10.2 Restoration makes it available`, async (t) => {
        const { gateway, after, act, call, contexts } = withCall({ encoding });
        act(gateway.service, 'setOutage', { procedure, method: 'graceful' });
        t.match(after(50_000), {
          events: [`gatewayUnavailable ${state}`, ...BLOCKED],
          requests: [onRoot(`MT=GR,RE="${reason}"`), ROOT_AUDIT],
        });
        t.same([call(), contexts()], [false, 1], 'though it answers audits');
        t.same([after(20_000).events, contexts()], [['callsRefused', 'callsCompleted'], 0]);
        act(gateway.service, 'setOutage', undefined);
        t.match(after(100), {
          events: ['gatewayAvailable announced', ...UNBLOCKED],
          requests: [onRoot('MT=RS,RE="900"')],
        });
        t.equal(call(), true);
      });

      t.test(`10.1 a forced ${procedure} clears calls at once`, async (t) => {
        const { gateway, server, after, act, contexts } = withCall({ encoding });
        act(gateway.service, 'setOutage', { procedure, method: 'forced' });
        const { events, requests } = after(10);
        t.same(events, [`gatewayUnavailable ${state}`, ...BLOCKED, `callsCleared forced ${procedure}`]);
        t.same([requests, contexts(), server.calls], [[onRoot(`MT=FO,RE="${reason}"`)], 0, 0]);
      });
    }

    const recovery = [onRoot('MT=RS,RE="901"'), 'C=*{W-S=*{AT{}}}'];

    t.test('10.4 a restarted MSC Server waits Tw, audits, and then releases what is left', async (t) => {
      const { server, network, after, contexts } = withCall({ encoding });
      server.restart(network.now);
      t.match(after(19_990), {
        requests: { length: 0 },
        events: ['restarts', 'gatewayUnavailable awaited', ...BLOCKED, /callsCleared/],
      });
      t.equal(contexts(), 1);
      t.match(after(100), {
        requests: [ROOT_AUDIT, ...recovery, /AV=TDM_1/, /AV=TDM_2/],
        events: ['gatewayAvailable auditAnswered', ...UNBLOCKED],
      });
      t.equal(contexts(), 0);
    });

    t.test('10.4 it acknowledges a recovery indication before it sends its own', async (t) => {
      const { server, gateway, network, after, act } = withCall({ encoding });
      server.restart(network.now);
      after(5000);
      act(gateway.control, 'reconnect');
      const { all, requests } = after(100);
      t.match(
        all.map(({ body }) => body),
        [/^T=.*MT=DC/, /^P=\d+{C=-{SC=ROOT}}$/, /^T=.*RE="901"/],
      );
      t.same(requests.slice(1, 3), recovery);
    });

    t.test('10.5 and 10.6 an ordered gateway re-registers, here or where it is sent', async (t) => {
      const { server, gateway, network, after } = withCall({ encoding });
      const other = network.addMsc(SECONDARY);
      server.gateways[0].supervision.orderReregistration(undefined, network.now);
      t.match(after(6000), {
        requests: [/MT=HO,RE="903",MG=/, onRoot('MT=HO,RE="903",V=2,PF=threegbicsn/2')],
        events: [/Ordered/, 'registrations re-register'],
      });
      server.gateways[0].supervision.orderReregistration(midAt(SECONDARY), network.now);
      t.match(after(20_000).events, [/Ordered/, 'gatewayUnavailable silent'], 'the first may no longer command it');
      t.same(
        [gateway.control.controller, other.counts.registrations, other.counts.strayContextsReleased],
        [SECONDARY, 1, 1],
      );
    });

    t.test('10.6 a gateway that the MSC Server does not know is ordered to register', async (t) => {
      const { gateway, network, after, act } = pair({ encoding });
      const fresh = network.addMsc(TARGET);
      act(gateway.service, 'setCircuits', { pcm: 1 }, 'forced');
      after(5000);
      t.match(fresh.counts, { reregistrationsOrdered: 1, registrations: 1, circuitsUnblocked: 0 });
    });

    t.test('failover to a secondary', async (t) => {
      const { server, gateway, network, after, act } = pair({ encoding, secondaries: ['udp://127.0.0.1:2946'] });
      const secondary = network.addMsc(SECONDARY);
      server.link.cut();
      act(gateway.service, 'setCircuits', { pcm: 1, timeslot: 1 }, 'forced');
      t.match(after(15_000).requests, [
        /SC=TDM_1\/1/,
        /MT=DC/,
        onRoot('MT=FL,RE="909",V=2,PF=threegbicsn/2'),
        /AV=TDM_1/,
      ]);
      t.match([gateway.control.controller, secondary.counts], [SECONDARY, { registrations: 1, circuitsUnblocked: 30 }]);
    });

    t.test('10.7 and 10.8 for one circuit and for a group', async (t) => {
      const { gateway, after, act, contexts, call } = withCall({ encoding });
      const change = (circuits, method) => act(gateway.service, 'setCircuits', circuits, method) ?? after(100);
      t.match(change({ pcm: 1, timeslot: 1 }, 'graceful'), {
        requests: ['C=-{SC=TDM_1/1{SV{MT=GR,RE="904"}}}'],
        events: ['circuitsBlocked TDM_1'],
      });
      t.equal(contexts(), 1, 'a graceful one leaves the call');
      t.match(change({ pcm: 1 }, 'forced'), {
        requests: [/SC=TDM_1\/\*{SV{MT=FO/, 'C=1{S=*{AT{}}}'],
        events: ['circuitsBlocked TDM_1 30', /callsCleared/],
      });
      t.equal(contexts(), 0, 'a forced one clears it');
      call();
      t.match(after(100).requests[1], 'A=TDM_2/1', 'they are not used meanwhile');
      t.match(change({ pcm: 1, timeslot: 9 }), {
        requests: ['C=-{SC=TDM_1/9{SV{MT=RS,RE="900"}}}'],
        events: ['circuitsUnblocked TDM_1'],
      });
      t.same(change({ pcm: 1 }).events, ['circuitsUnblocked TDM_1 30']);
    });

    t.test('10.7 and 10.8 start again after a random time, until they are acknowledged', async (t) => {
      for (const method of ['forced', undefined]) {
        const { gateway, network, after, act } = pair({ encoding });
        network.hold = ({ bytes, to }, at) =>
          to === TARGET && at < 40_000 && /SC=TDM|@\0\0 .*90[04]/s.test(bytes.toString('latin1')) ? Infinity : at;
        act(gateway.service, 'setCircuits', { pcm: 1 }, method);
        const reports = after(120_000).all.filter(({ body }) => /^T=.*SC=TDM/.test(body));
        const starts = [...new Set(reports.map(({ body }) => body))].map(
          (body) => reports.find((report) => report.body === body).at,
        );
        const gaps = starts.slice(1).map((at, index) => at - starts[index]);
        t.ok(
          gaps.length >= 5 && new Set(gaps).size === gaps.length && starts.at(-1) < 50_000,
          `${gaps.map(Math.round)}`,
        );
        t.notOk(gateway.service.isReporting(1));
      }
    });

    t.test('new trunks are audited before they are unblocked', async (t) => {
      const { server, network, after } = pair({ encoding });
      server.addTrunks(1, network.now);
      t.match(after(100), { requests: [groupAudit(3)], events: ['circuitsUnblocked TDM_3 31'] });
    });

    t.test('a version 1 gateway is audited by token', async (t) => {
      t.match(pair({ encoding, gateways: { version: 1 } }).boot, {
        requests: [/V=1/, 'C=-{W-AV=TDM_1/*{AT{M}}}'],
        events: { 3: UNBLOCKED[0] },
      });
    });
  });
}

t.test('a locked gateway says so again to an MSC Server that has restarted', async (t) => {
  const { server, gateway, network, after, act } = pair();
  act(gateway.service, 'setOutage', { procedure: 'lock', method: 'graceful' });
  after(100);
  server.restart(network.now);
  after(120_000);
  t.equal(server.gateways[0].availability, 'locked');
});
