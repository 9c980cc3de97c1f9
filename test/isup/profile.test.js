import t from 'tap';
import { prepare } from '../surface/runtime.js';
import { parseProfile } from '../surface/profile.js';
import { udpPeer } from '../support/cli.js';
import { m3uaServer } from './wire.js';

const parse = (profile) => parseProfile(JSON.stringify(profile), 'test');
const prepared = (profile) => prepare({ profile: parse(profile), profileName: 'test', allowRemote: false, warn() {} });

t.test('a mistake is refused with its key', async (t) => {
  const many = { count: 10, trunks: { count: 100 } };
  for (const [profile, message] of [
    [{ isup: { cicsPerGroup: 24 } }, /isup.cicsPerGroup: the groups overlap/],
    [{ isup: { firstCics: [1, 20] } }, /isup.firstCics: the groups overlap/],
    [{ isup: { firstCic: 4090 } }, /isup.firstCic: .* would pass CIC 4095/],
    [{ isup: { groupsPerPointCode: 150 } }, /isup.groupsPerPointCode: .* would pass CIC 4095/],
    [{ gateways: many, isup: { firstPointCode: 16_380 } }, /isup.firstPointCode: .*16380 to 16387/],
    [{ gateways: many, isup: { mscPointCode: 8003 } }, /isup.mscPointCode: .*8000 to 8007/],
    [{ isup: { called: '+49' } }, /isup.called: .*digits/],
    [{ isup: { target: 'udp://127.0.0.1' } }, /isup.target: .*ISUP needs m3ua/],
    [{ isup: { target: 'tcp://127.0.0.1', listen: 'tcp://127.0.0.1' } }, /isup.listen: expected either/],
    [{ isup: {}, role: 'msc', mix: { call: 1 } }, /isup: this is only for role mgw/],
    [{ thresholds: { rules: ['postDial<1s'] } }, /needs a trunk peer/],
    [{ callCommand: 'true', stages: [{ rate: 'max', duration: '1s' }] }, /callCommand: .*not max/],
    [{ callCommand: 'true', mix: { notify: 1 } }, /callCommand: .*no mix/],
  ])
    t.throws(() => parse(profile), message, String(message));
});

t.test('the ISUP address is required with a target, and is guarded like it', async (t) => {
  const [{ url: target }, isup] = [await udpPeer(t), await m3uaServer(t, () => t.fail('nothing may connect'))];
  await t.rejects(prepared({ target, isup: {} }), /give --isup or isup.target/);
  // The wildcard is not a loopback address, and could only ever lead to the test's own server.
  for (const key of ['target', 'listen'])
    await t.rejects(prepared({ target, isup: { [key]: isup.replace('127.0.0.1', '0.0.0.0') } }), /--allow-remote/);
  const { plan } = await prepared({ target, gateways: { count: 4 }, isup: { target: isup } });
  t.equal(plan.workers, 1, 'gateways that share a point code share a worker');
});
