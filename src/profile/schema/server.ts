// How a load run starts and watches the target's server.
import { z } from 'zod';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { shellCommand } from './fuzz.js';
import { duration, listOf, quantity, text, textTakenBy, wholeNumber } from './quantities.js';

export const metricsUrl = quantity('an http:// or https:// URL, like http://127.0.0.1:9100/metrics', (value) =>
  /^https?:\/\//i.test(value) && URL.canParse(value) ? value : undefined,
);
export const watchedPid = wholeNumber(1, 2 ** 31 - 1);

const linePattern = textTakenBy((value) => {
  try {
    return new RegExp(value);
  } catch (error) {
    throw new UsageError(reasonOf(error));
  }
});

export const serverSchema = z.strictObject({
  start: shellCommand.optional(),
  health: shellCommand.optional(),
  startWithin: duration.default(60_000),
  watchPid: watchedPid.optional(),
  watchUrl: metricsUrl.optional(),
  watchCommand: shellCommand.optional(),
  logs: listOf(text, 'files').default([]),
  alarms: listOf(linePattern, 'regular expressions').default([String.raw`\b(?:ALARM|CRITICAL|FATAL|ERROR)\b`]),
  silence: listOf(linePattern, 'regular expressions').default([]),
});

export type ServerSettings = z.output<typeof serverSchema>;

export interface ServerOverrides extends Pick<ServerSettings, 'start' | 'watchPid' | 'watchUrl' | 'watchCommand'> {
  log?: string[];
}

/** The logs add to the profile's, and the other flags replace its keys. */
export function serverWith(server: ServerSettings, flags: ServerOverrides): ServerSettings {
  const { start = server.start, watchPid = server.watchPid, watchUrl = server.watchUrl, log = [] } = flags;
  const { watchCommand = server.watchCommand } = flags;
  return { ...server, start, watchPid, watchUrl, watchCommand, logs: [...server.logs, ...log] };
}
