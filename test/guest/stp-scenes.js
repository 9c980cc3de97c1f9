// M3UA through Osmocom's signalling gateway, which takes only the ASPs in osmo-stp.cfg.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openMsc } from '../surface/serve.js';
import { fileWith } from '../support/cli.js';
import { projectPath, start } from '../support/processes.js';
import { IDLE, patientProfile, runInThread, until } from './in-thread.js';

const [STP, OWN] = ['127.29.5.1', '127.29.5.2'];
const URL = `m3ua://${STP}:29050`;
const M3UA = { mscPointCode: 100, trafficMode: 'loadshare', heartbeat: '3s', mscVia: URL, mscRoutingContext: 10 };

const inventoryWith = (...contexts) =>
  fileWith(
    [
      'address,port,pointCode,routingContext',
      ...contexts.map((each, n) => `${OWN},${2911 + n},${201 + n},${each}`),
    ].join('\n'),
    'gateways.csv',
  );

async function attachMsc(makesCalls) {
  const profile = patientProfile({ link: { m3ua: M3UA }, msc: { trunks: 1, callRate: 1, hold: '100ms' } });
  const service = await openMsc({ profile, listen: `m3ua://${OWN}:2910`, warn: console.error });
  const stop = new AbortController();
  let isUp = false;
  service.onLinkNotice = (kind) => (isUp ||= kind === 'linkUp');
  const totals = service.serve(stop.signal);
  await until(() => isUp);
  if (makesCalls) service.scheduleTraffic([performance.now(), Infinity]);
  return { counts: service.server.counts, stop: () => (stop.abort(), totals) };
}

async function startCapture(path) {
  const { child, done } = start(['dumpcap', '-q', '-i', 'lo', '-f', `host ${STP}`, '-w', path]);
  let said = '';
  child.stderr.on('data', (text) => (said += text));
  await until(() => said.includes('File:') || child.exitCode !== null);
  return async () => (child.kill('SIGINT'), (await done).code === 0 ? '' : said);
}

/** The trunk peer and the MSC Server both attach to the signalling gateway. H.248 goes direct, on SCTP. */
async function placeCalls() {
  const isup = { target: URL, address: OWN, port: 2913, routingContext: 30, mscVia: URL, mscRoutingContext: 11 };
  const shared = {
    gateways: { count: 1, mid: 'mgw{n}', trunks: { count: 1 } },
    isup: { ...isup, trafficMode: 'loadshare', hold: '100ms', timeout: '90s' },
  };
  const service = await openMsc({ profile: patientProfile(shared), listen: `sctp://${OWN}:0`, warn: console.error });
  const stop = new AbortController();
  const served = service.serve(stop.signal);
  const { trunkCalls, notices } = await runInThread(
    { ...shared, target: service.url, stages: [{ rate: 2, duration: '5m' }] },
    { script: (totals) => until(() => totals.trunkCalls?.counts.answered >= 3) },
  ).finally(() => stop.abort());
  return { trunkCalls, notices, server: await served };
}

export async function throughStp({ directory }) {
  const stp = start(['osmo-stp', '-c', projectPath('test/guest/osmo-stp.cfg')]);
  const stopCapture = await startCapture(join(directory, 'm3ua.pcapng'));
  try {
    await until(() => readFileSync('/proc/net/sctp/eps', 'utf8').includes(STP));
    const common = { target: URL, link: { m3ua: M3UA } };
    const refused = await runInThread(
      { ...common, ...IDLE, gateways: { inventory: inventoryWith(99) }, transactions: { tMax: '2s' } },
      { script: (totals) => until(() => totals.notices.has('linkRefused')) },
    );
    const first = await attachMsc(true);
    const facts = { refused };
    // The MSC Server leaves and another takes its place, while the gateways' own associations stay up.
    const script = async (totals) => {
      await until(() => first.counts.gateways === 2 && first.counts.callsCompleted >= 4);
      facts.first = await first.stop();
      await until(() => totals.gateways('registered') === 0).catch((error) => {
        throw new Error(`no DUNA after ${JSON.stringify([facts.first, ...totals.notices])}`, { cause: error });
      });
      const second = await attachMsc(false);
      await until(() => second.counts.gateways === 2 && totals.gateways('registered') === 2);
      facts.stopSecond = second.stop;
    };
    facts.summary = await runInThread(
      { ...common, ...IDLE, gateways: { inventory: inventoryWith(21, 22) } },
      { script },
    );
    const second = await facts.stopSecond();
    return { ...facts, second, calls: await placeCalls(), captureTrouble: await stopCapture() };
  } catch (error) {
    stp.child.kill();
    throw new Error(`osmo-stp said: ${(await stp.done).stderr}`, { cause: error });
  } finally {
    stp.child.kill();
    await stopCapture();
  }
}
