import { XMLParser, XMLValidator } from 'fast-xml-parser';

const PARSER = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: '',
  isArray: (name) => ['testsuite', 'testcase', 'property'].includes(name),
});

/** The root element. A document that is not well formed throws. */
export function parseJunit(xml) {
  const { err } = XMLValidator.validate(xml);
  if (err) throw new Error(`line ${err.line}: ${err.msg}`);
  return PARSER.parse(xml).testsuites;
}
