import type { Command } from 'commander';
import type { Encoding } from '../h248/codec.js';
import { MAX_VERSION } from '../h248/limits.js';
import type { Mid } from '../h248/model/mid.js';
import type { DriverName } from '../net/driver.js';
import { resolveHost } from '../net/guard.js';
import { chooseDriver } from '../net/open-driver.js';
import { defaultPort, formatUrl, parseUrl } from '../net/url.js';
import { duration } from '../profile/quantities.js';
import { driver, encoding, mid, protocolVersion, url } from '../profile/schema.js';
import { MscService } from '../serve/msc-service.js';
import { counted, formatCount } from '../support/format.js';
import { parsedBy } from './flags.js';
import { complain, interruptSignal } from './terminal.js';

interface Flags {
  listen: string;
  encoding?: Encoding;
  mid?: Mid;
  maxVersion: number;
  redirect?: Mid;
  duration?: number;
  driver?: DriverName;
}

async function mscCommand(flags: Flags): Promise<void> {
  const signal = interruptSignal();
  const { host, port = defaultPort(flags.encoding ?? 'ber') } = parseUrl(flags.listen);
  const service = await MscService.open({
    listen: { ip: await resolveHost(host), port },
    driver: await chooseDriver(flags.driver, complain),
    version: flags.maxVersion,
    mid: flags.mid,
    encoding: flags.encoding,
    redirectTo: flags.redirect,
  });
  console.log(`The reference MSC Server is listening on ${formatUrl(service.address)}`);
  const { requests, registrations, gateways, undecodable, evictedReplies } = await service.serve(
    signal,
    flags.duration,
  );
  console.log(
    `Executed ${counted(requests, 'request')}: ${counted(registrations, 'registration')} from ${counted(gateways, 'gateway')}. ` +
      `Undecodable messages: ${formatCount(undecodable)}. Replies dropped early from the full duplicate cache: ${formatCount(evictedReplies)}.`,
  );
}

export function addMscCommand(program: Command): void {
  program
    .command('msc')
    .description('serve the reference MSC Server')
    .option('--listen <url>', 'udp://HOST:PORT; port 0 takes a free one', parsedBy(url), 'udp://127.0.0.1')
    .option('--encoding <name>', 'answer in ber, text or compact; by default, as each request came', parsedBy(encoding))
    .option('--mid <mid>', 'its own MID; by default its address and port', parsedBy(mid))
    .option('--max-version <n>', 'the highest protocol version to agree to', parsedBy(protocolVersion), MAX_VERSION)
    .option('--redirect <mid>', 'answer registrations with this MgcIdToTry, like "[127.0.0.1]:2946"', parsedBy(mid))
    .option('--duration <time>', 'stop after this long; by default at Ctrl-C', parsedBy(duration))
    .option('--driver <name>', 'linux (the default where it loads) or portable', parsedBy(driver))
    .addHelpText('after', '\nExample:\n  mcstorm msc --listen udp://127.0.0.1:2945')
    .action(mscCommand);
}
