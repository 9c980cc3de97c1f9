// Link ends on a real driver, with what they hear written down.
import { DEFAULT_LINK, openDriver, openEnd } from '../surface/net.js';

const PATIENCE_MS = 60_000;

export function linkWith({ sctp, m3ua, ...rest } = {}) {
  return {
    ...DEFAULT_LINK,
    connectTimeout: PATIENCE_MS,
    backOff: { first: 20, max: 80 },
    ...rest,
    sctp: { ...DEFAULT_LINK.sctp, ...sctp },
    m3ua: { ...DEFAULT_LINK.m3ua, ...m3ua },
  };
}

/** Gives `driver` a meter, and opens ends on it that keep their `messages` and `events`. */
export function benchOn(driver, transport, ip = '127.0.0.1') {
  const counts = {};
  const details = {};
  const setUps = [];
  driver.meter = {
    note(kind, detail) {
      counts[kind] = (counts[kind] ?? 0) + 1;
      details[kind] = detail;
    },
    reacted: (_, milliseconds) => setUps.push(milliseconds),
  };
  async function open(side, { link, local, ...rest } = {}) {
    const spec = { transport, link: linkWith(link), holdFor: PATIENCE_MS, local: { ip, port: 0, ...local }, ...rest };
    const end = Object.assign(await openEnd(driver, side, spec), { messages: [], events: [] });
    end.receiver = (bytes, from) => end.messages.push({ bytes: Buffer.from(bytes), from });
    end.watcher = (event, at) => end.events.push({ ...event, at });
    return end;
  }
  async function until(isDone) {
    const end = performance.now() + PATIENCE_MS;
    await driver.run((now) => {
      if (now > end) throw new Error(`it never came true: ${isDone}; ${JSON.stringify(details)}`);
      return isDone() ? undefined : now + 5;
    });
  }
  return { driver, counts, details, setUps, open, until };
}

export const openBench = async (name, ...rest) => benchOn(await openDriver(name), ...rest);

export const kindsOf = ({ events }) => events.map(({ kind }) => kind);

/** No two stretches of it are alike, so a byte out of place shows. */
export const patterned = (size) => Buffer.from(Uint8Array.from({ length: size }, (_, at) => at + (at >> 8) + size));
