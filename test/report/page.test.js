/* global document, dispatchEvent, getComputedStyle */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { decode, encode } from '../../dist/index.js';
import { withOverloadSteps } from '../surface/load.js';
import { writeReports } from '../surface/report.js';
import { queueing } from '../planted/queues.js';
import { notifying, scene, store } from '../results/scenes.js';
import { fileWith, run, udpPeer } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { projectPath, scratchDirectory } from '../support/processes.js';
import { CHROMIUM_MISSING, launchChromium } from './browser.js';
import { around, bucketsOf, fuzzRun, searchRun, series, storedRun } from './stored-run.js';

const MARKUP = `"'></code></script><script>document.title='x'</script><img src=x.png><b id="injected">&amp;<!--`;

/** For each chart, whether its canvas has the colour of each of its lanes, and of the line that is drawn last. */
function chartsInPage() {
  return [...document.querySelectorAll('[data-chart]')].map((chart) => {
    const { lines, lanes, namesLanes } = JSON.parse(chart.dataset.chart);
    const canvas = chart.querySelector('canvas');
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const has = ({ colour }) => {
      const hex = getComputedStyle(chart).getPropertyValue(`--${colour}`).trim();
      const rgb = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
      for (let at = 0; at < data.length; at += 4)
        if (data[at + 3] > 100 && rgb.every((part, index) => Math.abs(data[at + index] - part) < 12)) return true;
      return false;
    };
    return [chart.ariaLabel, [lines.at(-1), ...(namesLanes ? lanes : [])].every(has)];
  });
}

testWithPeer(t, CHROMIUM_MISSING, 'report.html', async (t) => {
  const browser = await launchChromium();
  t.teardown(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1100, height: 800 } });
  const events = [];
  page.on('console', (message) => events.push(message.text()));
  page.on('pageerror', ({ message }) => events.push(message));
  page.on('request', (request) => events.push(request.url()));
  const text = (selector) => page.locator(selector).first().innerText();

  /** Checks what must hold for every page. */
  async function open(t, directory, charts) {
    const url = pathToFileURL(join(directory, 'report.html')).href;
    events.length = 0;
    await page.goto(url);
    t.strictSame(
      await page.evaluate(chartsInPage),
      charts.map((title) => [title, true]),
      'the charts are drawn',
    );
    t.strictSame(events, [url], 'nothing in the console, and no request');
    t.equal(await page.locator('#injected, img').count(), 0);
    t.notMatch(await text('body'), /NaN|undefined|Infinity|null\b|\[object/);
  }
  const openStored = async (t, directory, charts) => (await writeReports(directory)) && open(t, directory, charts);

  await t.test("a real run, with markup in the peer's error text and in the profile", async (t) => {
    const peer = await udpPeer(t, (bytes) => {
      const transactions = decode(bytes).transactions.map(({ id }) => ({
        kind: 'reply',
        id,
        error: { code: 502, text: MARKUP },
      }));
      return [encode({ version: 1, mid: { kind: 'device', name: 'msc' }, transactions }, 'ber')];
    });
    const source = `# ${MARKUP}\ngateways:\n  count: 5\nthresholds: { sendLag: 5s }\n`;
    const profile = fileWith(source, '<b id=injected>.yaml');
    const { out, stdout, summary } = await run(
      profile,
      '--target',
      peer.url,
      '--rate',
      20,
      '--duration',
      '2s',
      '--quiet',
    );
    await open(t, out, ['Rate', 'Latency', 'Failures', 'Gateways in service', 'Latency by percentile', 'Headroom']);
    t.equal(`FAIL: ${(await page.locator('#verdict > div > p').allInnerTexts()).join('\n')}`, stdout.trim());
    t.match(await text('.example p'), `rejected with error 502 (not ready): ${MARKUP}`);
    t.match(await text('.failure[open] .pair'), /ServiceChange = ROOT.*Error = 502/s);
    for (const viewport of [
      { width: 390, height: 750 },
      { width: 1100, height: 800 },
    ]) {
      await page.setViewportSize(viewport);
      const { y, height } = await page.locator('.example').boundingBox();
      t.ok(y + height <= viewport.height, `the cause and an example are on the first screen, ${viewport.width} wide`);
    }
    const cells = await page.locator('#errors tbody tr').first().locator('td').allInnerTexts();
    t.strictSame(cells, ['502 not ready', String(summary.errors[0].count), MARKUP]);
    t.equal(await text('h1'), '<b id=injected>');
    const [command, shown] = await page.locator('#set-up pre').allTextContents();
    t.match(command, `mcstorm run '${profile}' --target ${peer.url} --rate 20`);
    t.equal(shown, source);
  });

  await t.test('a soak with incidents', async (t) => {
    const isDown = (second) => second >= 300 && second < 320;
    const soak = storedRun({
      seconds: 700,
      profile: {
        thresholds: { timeouts: '10%' },
        incidents: [
          { kind: 'link-loss', at: '30s', for: '10s', every: '2m' },
          { kind: 'lock', at: '0s', every: '1s' },
        ],
      },
      each: (second) => ({
        series: [
          isDown(second) ? series('notify', [], { timedOut: 10 }) : series('notify', around(1 + second / 100, 10)),
        ],
        provoked: [{ procedure: 'audit-root', received: 1, answerTime: bucketsOf([0.2]), errors: [] }],
        contexts: { open: 9, old: 4, olderThanMs: 300_000, oldestMs: 690_000 },
      }),
    });
    await openStored(t, soak, [
      'Rate',
      'Latency',
      'Failures',
      'Gateways in service',
      'Latency by percentile',
      'Headroom',
    ]);
    t.match(await text('header'), /PASS.*p50 rose.*1 outage, 20 s in all, scripted ones included/s);
    t.match(await text('#time'), 'link-loss\t100% of the gateways\t0:30\t10 s\t2 min\t6');
    t.match(await text('#drift'), /p50\trising.*5:00–5:02.*5:00\tno replies\t20 s/s);
    t.match(await text('#provoked'), 'audit-root\t700\t0\t0.2');
    t.match(await text('#latency'), 'p99.999');

    const widths = () => [document.documentElement.scrollWidth, document.querySelector('.u-wrap').offsetWidth];
    await page.setViewportSize({ width: 360, height: 800 });
    await page.waitForFunction(() => document.querySelector('.u-wrap').offsetWidth < 360);
    t.equal((await page.evaluate(widths))[0], 360, 'a narrow window does not scroll sideways');
    await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
    t.equal((await page.evaluate(widths))[1], 680, 'the charts are drawn again for paper');
    await page.setViewportSize({ width: 1100, height: 800 });
    t.equal(events.length, 1);

    await page.evaluate(() =>
      document.body.append(Object.assign(document.createElement('script'), { text: 'document.title = 1' })),
    );
    t.match(await page.title(), /^PASS/, 'the policy lets no other script run');
    t.match(await page.content(), 'Copyright (c) 2022 Leon Sorokin');
  });

  await t.test('a run that was killed before its first second', async (t) => {
    await openStored(t, storedRun({ end: null }), []);
    t.match(await text('#verdict'), /^INCONCLUSIVE incomplete run\s+The run did not finish/);
    t.match(await text('.tiles'), /Latency p99\s+no data/);
    t.strictSame([...new Set(await page.locator('figure .empty').allInnerTexts())], ['no data']);
  });

  await t.test('a capacity search', async (t) => {
    const charts = ['Latency against load', 'Answered against load', 'Rate', 'Latency', 'Gateways in service'];
    await openStored(t, searchRun({ capacity: 1000 }), [...charts, 'Latency by percentile', 'Headroom']);
    t.match(await text('.tiles'), /^Capacity\s+(?:1,000|99\d)\/s\s+confirmed/);
  });

  await t.test('an overload test', async (t) => {
    const profile = notifying([{ rate: 20, duration: '3s' }], { overload: {} });
    const prepare = queueing({ capacity: 40, room: 5, whenFull: 'refuse' });
    const charts = ['Goodput against load', 'Goodput over time', 'Rate', 'Latency', 'Failures', 'Gateways in service'];
    const { records } = scene(profile, { prepare, replan: withOverloadSteps });
    await openStored(t, store(records), [...charts, 'Latency by percentile', 'Headroom']);
    t.match(await text('.tiles'), /^Capacity\s+4[01]\/s[^]*it shed load/);
  });

  await t.test('a fuzz run', async (t) => {
    await openStored(t, fuzzRun({ text: MARKUP }), []);
    t.equal(await text('.finding p'), MARKUP);
    t.match(await text('#coverage'), `${MARKUP}\t900\t100\t700\t100`);
  });

  await t.test('a run of format 1', async (t) => {
    const out = scratchDirectory();
    await writeReports(projectPath('test/fixtures/format-1'), { out });
    await open(t, out, ['Rate', 'Latency', 'Failures', 'Gateways in service', 'Latency by percentile', 'Headroom']);
    t.match(await text('#set-up'), 'Every setting');
  });
});
