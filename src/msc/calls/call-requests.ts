// The commands of the call procedures (TS 29.232 14.2, Q.1950).
import type { CommandRequest, Descriptor } from '../../h248/model/commands.js';
import type { RequestedEvent, Signal } from '../../h248/model/events.js';
import type { StreamMode, StreamParms } from '../../h248/model/media.js';
import { ALL_CONTEXTS } from '../../h248/model/message.js';
import type { TerminationId } from '../../h248/model/termination-id.js';
import type { Parameter } from '../../h248/model/values.js';
import { parameter } from '../../mc/parameters.js';
import type { Request } from '../../transaction/exchange.js';

/** What the radio side of a call carries, which decides the conditional properties of table 14.2.41.1. */
export type Service = 'speech' | 'textTelephony' | 'multimedia' | 'anchorData' | 'nonAnchorData' | 'transparentData';

const UMTS_AMR_2 = parameter('annexc/ACodec', '0206');
const MUME = parameter('annexc/ACodec', '02FF');
export const SPEECH_CIRCUIT = parameter('annexc/TMR', '00');
const UNRESTRICTED_64K = parameter('annexc/TMR', '02');
/** A TS 24.008 bearer capability, with its IEI and length: asynchronous data at 9600 bit/s. */
const PLMN_BEARER = parameter('threegcsd/plmnbc', '0407A1B88921156380');

export function media(stream: StreamParms, state?: Parameter[]): Descriptor {
  return { kind: 'media', terminationState: state && { properties: state }, stream };
}

export function control(mode: StreamMode, properties: Parameter[] = []): StreamParms {
  return { localControl: { mode, properties } };
}

export function event(name: string, ...parameters: Parameter[]): RequestedEvent {
  return { name, parameters };
}

export function signals(...all: Signal[]): Descriptor {
  return { kind: 'signals', signals: all.map((signal) => ({ kind: 'signal', ...signal })) };
}

export function modify(termination: TerminationId, ...descriptors: Descriptor[]): CommandRequest {
  return { kind: 'modify', terminations: [termination], descriptors };
}

export function subtract(termination: TerminationId): CommandRequest {
  return { kind: 'subtract', terminations: [termination], audit: {} };
}

/** The initialisation direction belongs to support mode only. */
export function userPlane(
  side: 'RAN' | 'CN',
  bearer: 'IP/RTP' | 'Aal2',
  initialises: 'in' | 'out' | undefined,
): Parameter[] {
  return [
    parameter('BCP/BNCChar', bearer),
    parameter('threegup/mode', initialises ? 'Supp' : 'Trans'),
    { name: 'threegup/upversions', values: ['2'], sublist: true },
    parameter('threegup/delerrsdu', 'NA'),
    parameter('threegup/interface', side),
    ...(initialises ? [parameter('threegup/initdir', initialises)] : []),
  ];
}

export function speechCodec(...more: Parameter[]): Parameter[][] {
  return [[UMTS_AMR_2, ...more]];
}

/** The Media descriptor of Prepare IP Transport. Bearer Service Characteristics go only with a bit rate of 64000. */
export function ipTransport(service: Service, realm: string | undefined): Descriptor {
  const properties = userPlane('RAN', 'IP/RTP', service === 'transparentData' ? undefined : 'in');
  properties.push(parameter('threegiptra/ipv4trans'), parameter('threegiptra/UDport'));
  if (realm !== undefined) properties.push(parameter('ipdc/realm', { quoted: realm }));
  if (service === 'textTelephony')
    properties.push(parameter('threegctm/trpt', 'ctm'), parameter('threegctm/textproto', '1'));
  if (service === 'anchorData') properties.push(PLMN_BEARER);
  if (service === 'nonAnchorData') properties.push(parameter('threegcsden/bitrate', '57600'));
  if (service === 'transparentData') properties.push(parameter('threegcsden/bitrate', '64000'), UNRESTRICTED_64K);
  const local =
    service === 'multimedia'
      ? [[MUME]]
      : service === 'speech' || service === 'textTelephony'
        ? speechCodec()
        : undefined;
  return media(
    { localControl: { mode: 'receiveOnly', properties }, local },
    service === 'textTelephony' ? [parameter('threegctm/connstate', 'Prepare')] : undefined,
  );
}

const AMR_SDP = ['v=0', 'c=IN IP4 $', 'm=audio $ RTP/AVP 96', 'a=rtpmap:96 AMR/8000'].map((line) =>
  parameter(line[0]!, line.slice(2)),
);

/** The tags of H.248.1 annex C are for BER. In text a speech codec is SDP in Local, and a speech circuit needs no tag. */
export function inText(descriptor: Descriptor): Descriptor {
  if (descriptor.kind !== 'media' || !descriptor.stream) return descriptor;
  const { localControl, local, remote } = descriptor.stream;
  const isSpeech = (groups?: Parameter[][]): boolean => groups?.[0]?.every((each) => each === UMTS_AMR_2) ?? false;
  const stream = {
    localControl: localControl && {
      mode: localControl.mode,
      properties: localControl.properties.filter((each) => each !== SPEECH_CIRCUIT),
    },
    local: isSpeech(local) ? [AMR_SDP] : local,
    remote: isSpeech(remote) ? undefined : remote,
  };
  return media(stream, descriptor.terminationState?.properties);
}

/** Subtracts every termination of one context, or of all. The context may be gone already. */
export function releaseContext(contextId: number): Request {
  return {
    procedure: 'release-termination',
    actions: [{ contextId, commands: [{ ...subtract('*'), wildcardReturn: contextId === ALL_CONTEXTS || undefined }] }],
    expect: 'goneContext',
  };
}
