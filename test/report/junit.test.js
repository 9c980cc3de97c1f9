import fc from 'fast-check';
import t from 'tap';
import { junitXml } from '../surface/report.js';
import { holds } from '../support/conditions.js';
import { parseJunit } from './junit-reader.js';

t.test('cases are counted by outcome', async (t) => {
  const cases = ['pass', 'failure', 'failure', 'error', 'skipped'].map((outcome) => ({ name: outcome, outcome }));
  const parsed = parseJunit(junitXml([{ name: 'true', cases, seconds: 1.5, properties: { seed: 7 } }]));
  const counts = { tests: '5', failures: '2', errors: '1', skipped: '1' };
  t.hasStrict(parsed, counts);
  t.hasStrict(parsed.testsuite[0], { name: 'true', time: '1.500', ...counts });
  t.strictSame(parsed.testsuite[0].properties.property, [{ name: 'seed', value: '7' }]);
  t.strictSame(
    parsed.testsuite[0].testcase.map((each) => Object.keys(each).find((key) => key === each.name)),
    [undefined, 'failure', 'failure', 'error', 'skipped'],
  );
});

t.test('text stays text', async (t) => {
  const write = (text) =>
    junitXml([{ name: text, cases: [{ name: text, outcome: 'failure', message: text, detail: text }] }]);
  const markup = `"/><x a='1'>&amp;]]><!--`;
  t.hasStrict(parseJunit(write(markup)).testsuite[0].testcase, [
    { name: markup, failure: { message: markup, '#text': `${markup}\n${markup}` } },
  ]);
  const unit = fc.oneof(
    fc.constantFrom(...'<>&"\'\0\x1b\r\n\ufffe\uffff', '\ud800', '\udc00', ']]>'),
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  const isWellFormed = (xml) =>
    /^[\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]*$/u.test(xml) && parseJunit(xml).tests === '1';
  holds(t, 'whatever it holds', fc.string({ unit }), (text) => isWellFormed(write(text)), 300);
});
