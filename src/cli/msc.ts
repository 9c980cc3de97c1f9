import type { Command } from 'commander';
import { withCapture, type CaptureFile } from '../capture/record/capture-file.js';
import type { Encoding } from '../h248/codec.js';
import type { Mid } from '../h248/model/mid.js';
import type { DriverName } from '../net/drivers/driver.js';
import type { Tap } from '../net/links/link-end.js';
import { listTransports, type Transport } from '../net/transport.js';
import { loadProfile } from '../profile/load-profile.js';
import { withMscOverrides, type MscOverrides } from '../profile/overrides.js';
import { groupCount, protocolVersion } from '../profile/schema/gateways.js';
import { isupUrl } from '../profile/schema/isup.js';
import { url } from '../profile/schema/link.js';
import { callRate, capacity } from '../profile/schema/msc.js';
import { encoding, mid, workers, type Profile } from '../profile/schema/profile.js';
import { duration, durationOrZero, share } from '../profile/schema/quantities.js';
import { linkLog, mscEventLine, mscReport } from '../report/terminal/msc-report.js';
import { locatorOfServer } from '../runtime/locator.js';
import { MscService, type MscTotals } from '../serve/msc-service.js';
import { resolveMsc } from '../serve/open-msc.js';
import { clock } from '../support/clock.js';
import { tuneForLoad } from '../support/v8-flags.js';
import {
  captureRequest,
  driverOption,
  parsedBy,
  pcapFileOption,
  pcapLimitOption,
  transportOption,
  type CaptureFlags,
} from './flags.js';
import type { OutputFlags } from './output.js';
import { complain, interruptSignal } from './terminal.js';

interface Flags extends CaptureFlags, MscOverrides, OutputFlags {
  listen?: string;
  transport?: Transport;
  allowRemote?: boolean;
  encoding?: Encoding;
  mid?: Mid;
  redirect?: Mid;
  signallingAddress?: Mid;
  events?: boolean;
  duration?: number;
  driver?: DriverName;
  workers?: number;
}

async function serve(profile: Profile, flags: Flags, tap: Tap | undefined, capture?: CaptureFile): Promise<void> {
  const signal = interruptSignal();
  // In a profile for gateways, `workers` is theirs.
  const { allowRemote = false, duration, workers = profile.role === 'msc' ? (profile.workers ?? 1) : 1 } = flags;
  const options = await resolveMsc({
    profile,
    listen: flags.listen,
    transport: flags.transport,
    driver: flags.driver,
    allowRemote,
    warn: complain,
    mid: flags.mid,
    encoding: flags.encoding,
    redirectTo: flags.redirect,
    signallingAddress: flags.signallingAddress,
  });
  const say = flags.json ? console.error : console.log;
  let [url, startedAt] = ['', 0];
  const onOpen = (opened: string): void => {
    [url, startedAt] = [opened, clock()];
    if (!flags.quiet) say(`The reference MSC Server is ${options.via ? 'attaching to' : 'listening on'} ${url}`);
  };
  const onEvent = flags.events
    ? (event: { at: number; kind: string }) => say(mscEventLine(event, startedAt))
    : undefined;
  const onLinkNotice = linkLog(onEvent, complain);
  let counts: MscTotals;
  if (workers > 1) {
    const { servePooled } = await import('../runtime/pooled-msc.js');
    counts = await servePooled({
      options,
      workers,
      allowRemote,
      capture,
      signal,
      duration,
      onOpen,
      onEvent,
      onLinkNotice,
    });
  } else {
    const service = await MscService.open({ ...options, tap });
    service.server.settings.locate = locatorOfServer({ ...options, listen: service.address }, allowRemote);
    onOpen(service.url);
    if (!flags.quiet && service.isupUrl) say(`It takes ISUP over M3UA at ${service.isupUrl}`);
    service.server.listener = onEvent;
    service.onLinkNotice = onLinkNotice;
    service.scheduleTraffic([startedAt, Infinity]);
    counts = await service.serve(signal, duration);
  }
  if (flags.json) console.log(JSON.stringify({ formatVersion: 1, url, counts }, undefined, 2));
  else if (!flags.quiet) console.log(mscReport(counts));
}

function mscCommand(profileName: string | undefined, flags: Flags): Promise<void> {
  const profile = withMscOverrides(loadProfile(profileName, 1), flags);
  return withCapture(captureRequest(flags, profile), (tap, file) => serve(profile, flags, tap, file));
}

export function addMscCommand(program: Command): void {
  program
    .command('msc')
    .description('serve the reference MSC Server')
    .argument('[profile]', "a profile, for its listen, msc, link and packages, and its MSC Server's incidents")
    .option(
      '--listen <url>',
      `${listTransports('://')}HOST:PORT; by default the profile's, or 127.0.0.1. Port 0 takes a free one`,
      parsedBy(url),
    )
    .addOption(transportOption())
    .option(
      '--isup <url>',
      "route ISUP calls on the circuits of the profile's gateways, listening here",
      parsedBy(isupUrl),
    )
    .option('--call-rate <n>', 'calls a second over all gateways', parsedBy(callRate))
    .option('--hold <time>', 'how long a call lasts', parsedBy(durationOrZero))
    .option('--delay <time>', 'wait this long before each answer', parsedBy(durationOrZero))
    .option('--loss <share>', 'lose this share of messages in each direction, like 2%', parsedBy(share))
    .option('--capacity <n>', 'serve at most this many requests a second', parsedBy(capacity))
    .option('--trunks <n>', 'the TDM groups that it takes every gateway to have', parsedBy(groupCount))
    .option('--audit-every <time>', 'the period of its audit of each gateway', parsedBy(duration))
    .option('--events', 'print each event as a line of JSON')
    .option('--encoding <name>', "speak ber, text or compact; by default each gateway's own", parsedBy(encoding))
    .option('--mid <mid>', 'its own MID; by default its address and port', parsedBy(mid))
    .option('--max-version <n>', 'the highest protocol version to agree to', parsedBy(protocolVersion))
    .option('--redirect <mid>', 'answer registrations with this MgcIdToTry, like "[127.0.0.1]:2946"', parsedBy(mid))
    .option('--signalling-address <mid>', 'answer registrations with this ServiceChangeAddress', parsedBy(mid))
    .option('--duration <time>', 'stop after this long; by default at Ctrl-C', parsedBy(duration))
    .option('--workers <n>', 'threads that divide the gateways among them; 1 by default', parsedBy(workers))
    .addOption(driverOption())
    .addOption(pcapFileOption())
    .addOption(pcapLimitOption())
    .option(
      '--allow-remote',
      "let the profile's listen or link.m3ua.mscVia be outside loopback, on systems that are yours to test",
    )
    .option('--json', 'print the counts at the end as JSON, and all else on standard error')
    .option('--quiet', 'print neither its address nor the table of counts')
    .addHelpText('after', '\nExample:\n  mcstorm msc --listen udp://127.0.0.1:2945 --call-rate 100 --delay 5ms')
    .hook('preAction', tuneForLoad)
    .action(mscCommand);
}
