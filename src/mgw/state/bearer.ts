// The far end of a bearer is emulated too: it agrees after the set-up time, unless `modifyFailureRate` says otherwise.
import type { SignalRequest } from '../../h248/model/events.js';
import { decodeIpbcp, encodeIpbcp, type IpbcpType } from '../../mc/ipbcp.js';
import { octetsOf, parameter } from '../../mc/parameters.js';
import { timerFor } from '../../transaction/timers.js';
import { detect, type Notifier } from './detection.js';
import type { Termination } from './termination.js';

function changeSoon(gateway: Notifier, termination: Termination, change: 'Est' | 'Mod', now: number): void {
  const { layer, settings } = gateway.fleet;
  if (termination.bearerTimer) layer.timers.cancel(termination.bearerTimer);
  termination.bearerTimer = timerFor((at) => {
    termination.isEstablished = true;
    const hasFailed = change === 'Mod' && settings.modifyFailureRate > 0 && layer.random() < settings.modifyFailureRate;
    if (hasFailed && termination.context) termination.context.isDisturbed = true;
    detect(gateway, termination, 'GB/BNCChange', [parameter('Type', hasFailed ? 'MFail' : change)], at);
  });
  layer.timers.schedule(termination.bearerTimer, now + settings.bearerSetup);
}

function tunnelUp(
  gateway: Notifier,
  termination: Termination,
  type: IpbcpType,
  payloadType: string | undefined,
  now: number,
): void {
  const { realm, port } = termination.transport!;
  detect(
    gateway,
    termination,
    'BT/TIND',
    [parameter('BIT', encodeIpbcp(type, { ip: realm.address, port }, payloadType))],
    now,
  );
}

function tunnelDown(gateway: Notifier, termination: Termination, octets: string, now: number): void {
  const message = decodeIpbcp(octets);
  if (!message) return tunnelUp(gateway, termination, 'Confused', undefined, now);
  if (message.type === 'Request') tunnelUp(gateway, termination, 'Accepted', message.payloadType, now);
  if (message.type === 'Request' || message.type === 'Accepted')
    changeSoon(gateway, termination, termination.isEstablished ? 'Mod' : 'Est', now);
  else detect(gateway, termination, 'g/cause', [parameter('Generalcause', 'FP')], now);
}

/** Acts on an Add or Modify of an ephemeral termination, and on the signals that came with it. */
export function advanceBearer(
  gateway: Notifier,
  termination: Termination,
  requests: SignalRequest[],
  isNew: boolean,
  now: number,
): void {
  const find = (name: string): (SignalRequest & { kind: 'signal' }) | undefined =>
    requests.find(
      (request): request is SignalRequest & { kind: 'signal' } => request.kind === 'signal' && request.name === name,
    );
  const data = find('BT/BIT');
  const isTunnelled = termination.type === 'nbIp' && (termination.tunnelOption ?? 'no') !== 'no';
  if (find('GB/RelBNC')) {
    if (termination.bearerTimer) gateway.layer.timers.cancel(termination.bearerTimer);
    termination.isEstablished = false;
  } else if (data) {
    tunnelDown(gateway, termination, octetsOf(data.parameters, 'BIT') ?? '', now);
  } else if (isTunnelled) {
    if (find('GB/EstBNC') ?? find('GB/ModBNC')) tunnelUp(gateway, termination, 'Request', undefined, now);
  } else if (isNew || find('GB/EstBNC')) {
    changeSoon(gateway, termination, 'Est', now);
  } else if (find('GB/ModBNC')) {
    changeSoon(gateway, termination, 'Mod', now);
  }
}
