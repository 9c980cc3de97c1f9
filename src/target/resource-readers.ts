// Reads what the target uses from its process, its Prometheus page, or a command of the user's.
import { get as getHttp, type IncomingMessage } from 'node:http';
import { get as getHttps } from 'node:https';
import { isIP } from 'node:net';
import type { Readable } from 'node:stream';
import { ProcessGroup } from './process-group.js';
import { commandLineOf, isAlive, sampleProcess, successorWith, type ProcessSample } from './processes.js';

/** A source may lack some of the figures. */
export interface Usage extends Partial<ProcessSample> {
  /** The process is another than at the last reading. */
  readonly isRestarted?: boolean;
}

/** Takes one reading, or throws an error that says why it could not. */
export type ResourceReader = (signal: AbortSignal) => Promise<Usage>;

const TIME_LIMIT_MS = 5000;
const MAX_TEXT_LENGTH = 16 << 20;

/** Each figure has its standard name in Prometheus, a short one for commands, and a factor to our unit. */
const FIGURES = [
  ['rssBytes', 'process_resident_memory_bytes', 'rssBytes', 1],
  ['cpuMs', 'process_cpu_seconds_total', 'cpuSeconds', 1000],
  ['descriptors', 'process_open_fds', 'descriptors', 1],
] as const;

/** Reads lines like `name 12`, `name{labels} 12` and `name=12`, or JSON. Series with the same name add up. */
function usageIn(text: string): Usage {
  const figures = FIGURES.flatMap(([key, standard, short, factor]) => {
    const name = `(?:^[ \\t]*(?:${standard}|${short})(?:\\{.{0,2000}\\})?|"(?:${standard}|${short})")`;
    const matches = text.matchAll(new RegExp(`${name}[ \\t=:]{1,80}(\\d[\\d.e+-]{0,40})(?=[\\s,}]|$)`, 'gim'));
    const values = Array.from(matches, ([, value]) => factor * Number(value)).filter((value) => value < 2 ** 53);
    return values.length > 0 ? [[key, values.reduce((sum, value) => sum + value)] as const] : [];
  });
  if (figures.length > 0) return Object.fromEntries(figures);
  throw new Error(`it gave none of ${FIGURES.map(([, standard]) => standard).join(', ')}`);
}

async function textOf(stream: Readable): Promise<string> {
  let text = '';
  for await (const chunk of stream.setEncoding('latin1')) {
    if ((text += chunk as string).length > MAX_TEXT_LENGTH) throw new Error('it gave more than 16 MiB');
  }
  return text;
}

/** Gives `read` a signal that also aborts at the time limit. */
function limited(read: ResourceReader): ResourceReader {
  return async (stopped) => {
    const limit = new AbortController();
    const abort = (): void => limit.abort();
    const timer = setTimeout(abort, TIME_LIMIT_MS);
    stopped.addEventListener('abort', abort);
    try {
      return await read(limit.signal);
    } catch (error) {
      throw limit.signal.aborted ? new Error(`it did not answer within ${TIME_LIMIT_MS / 1000} s`) : error;
    } finally {
      clearTimeout(timer);
      stopped.removeEventListener('abort', abort);
    }
  };
}

/** `ip` is the address of the URL's host, which the caller has checked. No redirect is followed, since it could lead elsewhere. */
export function urlReader(url: URL, ip: string): ResourceReader {
  const get = url.protocol === 'https:' ? getHttps : getHttp;
  const servername = isIP(url.hostname.replace(/^\[|\]$/g, '')) ? '' : url.hostname;
  const options = { hostname: ip, servername, agent: false, headers: { host: url.host, accept: 'text/plain' } };
  return limited(async (signal) => {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      get(url, { ...options, signal }, resolve).on('error', reject);
    });
    if (response.statusCode === 200) return usageIn(await textOf(response));
    response.destroy();
    throw new Error(`it answered with HTTP status ${response.statusCode}`);
  });
}

export function commandReader(command: string): ResourceReader {
  return limited(async (signal) => {
    const group = new ProcessGroup(command, ['ignore', 'pipe', 'pipe']);
    const aborted = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(new Error())));
    try {
      const { stdout, stderr } = group.child;
      const [output, errors] = await Promise.race([
        Promise.all([textOf(stdout!), textOf(stderr!), group.ended]),
        aborted,
      ]);
      if (group.hasSucceeded) return usageIn(output);
      throw new Error(`it ${group.ending}${errors && ` (${errors.trim().slice(-200)})`}`);
    } finally {
      if (group.hasSucceeded && !signal.aborted) group.release();
      else await group.stop();
    }
  });
}

/** Follows a process and its children. Once it has ended, a new process with the same command line takes its place. */
export function pidReader(first: number): ResourceReader {
  const commandLine = commandLineOf(first);
  let pid = first;
  return () => {
    const before = pid;
    if (commandLine && !isAlive(pid)) pid = successorWith(commandLine) ?? pid;
    const sample = sampleProcess(pid);
    if (sample) return Promise.resolve({ ...sample, isRestarted: pid !== before });
    return Promise.reject(new Error(commandLine ? 'the process has ended' : "this host's /proc shows no such process"));
  };
}
