// The built-in seeds, in compact text. The sender's ids replace theirs.
import type { Codec } from '../h248/codec.js';
import { decode } from '../h248/codecs.js';
import { EncodeError } from '../h248/errors.js';
import { NULL_CONTEXT, type Message } from '../h248/model/message.js';
import { isRoot, LONG_ROOT, ROOT } from '../h248/model/termination-id.js';
import type { Seed } from './case.js';
import { spelled } from './change.js';

const TIME = '20240229T12000000';
const SDP = 'v=0\nc=IN IP4 127.0.0.1\nm=audio 4000 RTP/AVP 96\na=rtpmap:96 AMR/8000\na=ptime:20\n';
const IPBCP = Buffer.from(
  '  v=0\no=- 0 0 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\na=ipbcp:1 Request\nm=audio 4000 RTP/AVP 96\na=rtpmap:96 VND.3GPP.IUFP/16000\n'.replaceAll(
    '\n',
    '\r\n',
  ),
).toString('hex');

const serviceChange = (context: string, id: string, services: string): string =>
  `T=1{C=${context}{SC=${id}{SV{${services}}}}}`;
const onRoot = (services: string): string => serviceChange('-', 'ROOT', services);
const notify = (context: string, id: string, event: string): string =>
  `T=1{C=${context}{N=${id}{OE=1{${TIME}:${event}}}}}`;
const inCall = (event: string): string => notify('1', 'Ephemeral_1', event);
const OFFER = `V=2,PF=threegbicsn/2,${TIME}`;

/** The requests that a gateway starts on Mc (TS 29.232 14). A field gets most changes in the first seed that has it. */
const GATEWAY_REQUESTS = {
  congestion: notify('-', 'ROOT', 'chp/mgcon{reduction=10}'),
  register: onRoot(`MT=RS,RE="901",${OFFER}`),
  'bearer-released': inCall('g/cause{Generalcause=FT,Failurecause=0206}'),
  'group-restoration': serviceChange('-', 'TDM_1/*', 'MT=RS,RE="900"'),
  'circuit-lock': serviceChange('-', 'TDM_1/1', 'MT=GR,RE="905",DL=10'),
  'termination-failure': serviceChange('1', 'Ephemeral_1', 'MT=FO,RE="904"'),
  lock: onRoot('MT=GR,RE="905",DL=10'),
  failure: onRoot('MT=FO,RE="908"'),
  'communication-up': onRoot('MT=DC,RE="900"'),
  failover: onRoot(`MT=FL,RE="909",${OFFER}`),
  're-register': onRoot(`MT=HO,RE="903",${OFFER}`),
  'capability-update': onRoot('MT=RS,RE="917"'),
  tunnel: inCall(`BT/TIND{BIT=${IPBCP}}`),
  dtmf: inCall('dd/etd{tid=d5,dur=100}'),
  heartbeat: notify('-', 'TDM_1/1', 'hangterm/thb'),
};

const GATEWAY_ANSWERS = {
  'packages-reply': 'P=1{C=-{AV=ROOT{PG{g-1,root-2,threegup-1}}}}',
  'state-reply': 'P=1{C=-{AV=TDM_1/1{M{TS{SI=IV}}}}}',
  'add-reply': `P=1{C=1{A=Ephemeral_1{M{ST=1{O{threegiptra/ipv4trans=7F000001,threegiptra/UDport=4000},L{${SDP}}}}}}}`,
  'subtract-reply': 'P=1{C=1{S=TDM_1/1{SA{nt/dur=60,rtp/ps=3000}}}}',
  'modify-reply': 'P=1{C=1{MF=Ephemeral_1}}',
  'move-reply': 'P=1{C=1{MV=Ephemeral_1}}',
  'service-change-reply': `P=1{IA,C=-{SC=ROOT{SV{${OFFER}}}}}`,
  'service-change-refusal': 'P=1{C=-{SC=ROOT{ER=501{"Not implemented"}}}}',
  'capabilities-reply': 'P=1{C=-{AC=ROOT{M{TS{root/maxNumberOfContexts=[1:100]}}}}}',
  'command-error': 'P=1{C=1{A=TDM_1/1{ER=433{"In a context"}}}}',
  'action-error': 'P=1{C=1{ER=411{"Unknown context"}}}',
  'transaction-error': 'P=1{ER=510{"No resources"}}',
};

/** A target handles these messages even if it has sent no request. */
const TRANSACTION_LAYER = {
  pending: 'PN=1{}',
  ack: 'K{1}',
  'ack-range': 'K{1-2}',
  'message-error': 'ER=400{"Syntax error"}',
};

/** The rest of the protocol, most of which only an MSC Server should send. */
const OTHERS = {
  'audit-value': 'T=1{C=-{AV=ROOT{AT{PG}}}}',
  add: `T=1{C=\${A=\${M{O{MO=SR,threegup/mode=Supp},L{${SDP}},R{${SDP}}},E=1{g/cause},SG{an/apf{an=1,NC={TO},DR=10}}}}}`,
  modify:
    'T=1{C=1{MF=TDM_1/1{E=1{dd/ce{DM={T:10,(0|[1-9]xx)},EM{SG{cg/dt},E=2{al/on{strict=exact}}}}},DM=x0001{(1|2)},EB{g/sc}}}}',
  move: 'T=1{C=1{PR=1,EG,TP{TDM_1/1,TDM_1/2,IS},MV=TDM_1/1{MX=H221{TDM_1/2},MD=V18{nt/jit=40},SG{SL=1{cg/rt,cg/bt}}}}}',
  subtract: 'T=1{C=1{O-W-S=*{AT{SA}}}}',
  'audit-capability': 'T=1{C=*{CA{TP,EG,PR},AC=TDM_1/1{AT{M{TS{SI}}}}}}',
  'register-elsewhere': onRoot('MT=RS,RE="902 Warm Boot",AD=[127.0.0.1]:2945,DL=0'),
  handoff: onRoot('MT=HO,RE="903",MG=<msc.invalid>:2944'),
  several:
    'K{1}T=1{C=-{N=ROOT{OE=1{it/ito}},SC=TDM_1/1{SV{MT=RS,RE="900"}}},C=1{N=Ephemeral_1{OE=1{g/sc{SigID=cg/rt,Meth=TO},GB/BNCChange{Type=Est}},ER=500{"a"}}}}T=2{C=-{N=ROOT{OE=1{it/ito}}}}',
  'notify-reply': 'P=1{C=1{N=Ephemeral_1}}',
  'events-reply': `P=1{C=1{AV=Ephemeral_1{E=1{g/cause},SG{cg/rt},OE=1{${TIME}:g/sc}}}}`,
  'contexts-reply': 'P=1{C=1{AV=C{TDM_1/1,TDM_1/2},AC=C{TDM_1/1}}}',
  'audit-error': 'P=1{C=1{AV=C{ER=431{}},AC=C{ER=431{}}}}',
  'list-reply': 'P=1{C=-{AV=[TDM_1/1,TDM_1/2]{M{TS{SI=IV}}},AC=[TDM_1/1,TDM_1/2]{PG{g-1}}}}',
  segment: 'P=1/2/&{C=1{MF=Ephemeral_1}}',
  'segment-reply': 'SM=1/1/&',
};

export interface RankedSeed extends Seed {
  /** A target acts on a central seed. It only decodes and rejects the others. */
  readonly isCentral: boolean;
}

function stateFor({ transactions }: Message): Seed['from'] {
  const [first] = transactions ?? [];
  const [action] = first && 'actions' in first ? (first.actions ?? []) : [];
  if (!action) return 'registered';
  if (action.contextId !== NULL_CONTEXT) return 'call';
  const [command] = action.commands;
  const isOffer = first?.kind === 'request' && command?.kind === 'serviceChange' && command.terminations.some(isRoot);
  return isOffer && command.services?.version !== undefined ? 'unregistered' : 'registered';
}

export function seedFrom(name: string, message: Message, isCentral: boolean): RankedSeed {
  return { name, message, from: stateFor(message), isCentral };
}

export interface SeedSettings {
  readonly profile: string;
  readonly rootOctets: 4 | 8;
  /** ServiceChange reasons, by procedure. */
  readonly reasons: Readonly<Partial<Record<string, number | string>>>;
}

/** The key in `reasons` for each seed that is not named after its procedure. */
const REASON_KEYS: Partial<Record<string, string>> = {
  'group-restoration': 'termination-restoration',
  'circuit-lock': 'termination-out-of-service',
  'termination-failure': 'termination-out-of-service',
  'register-elsewhere': 'warm-register',
  several: 'termination-restoration',
};

function messageOf(name: string, body: string, settings?: SeedSettings): Message {
  const text = body
    .replace(/(?<=PF=)[^,]+/, (profile) => (settings?.profile.includes('/') ? settings.profile : profile))
    .replace(/(?<=RE=")\d+/, (reason) => String(settings?.reasons[REASON_KEYS[name] ?? name] ?? reason));
  const message = decode(Buffer.from(`!/3 [127.0.0.1]:2945\n${text}`));
  if (settings?.rootOctets !== 8) return message;
  return JSON.parse(JSON.stringify(message), (_, value: unknown) => (value === ROOT ? LONG_ROOT : value)) as Message;
}

export function builtInSeeds(settings?: SeedSettings): RankedSeed[] {
  const seeds = (bodies: Record<string, string>, isCentral: boolean): RankedSeed[] =>
    Object.entries(bodies).map(([name, body]) => seedFrom(name, messageOf(name, body, settings), isCentral));
  return [
    ...seeds({ ...GATEWAY_REQUESTS, ...TRANSACTION_LAYER }, true),
    ...seeds({ ...GATEWAY_ANSWERS, ...OTHERS }, false),
  ];
}

/** Returns a key that is equal for two values with the same fields, kinds and package items. */
export function fieldsOf(value: unknown): string {
  if (Array.isArray(value)) return [...new Set(value.map(fieldsOf))].join();
  if (typeof value !== 'object' || value === null) return '';
  const parts = Object.entries(value)
    .filter(([, part]) => part !== undefined)
    .map(([key, part]) =>
      key === 'kind' || key === 'method' || (key === 'name' && !('wildcards' in value))
        ? String(part)
        : key + fieldsOf(part),
    );
  return `{${parts.join()}}`;
}

export interface UserSeed {
  readonly name: string;
  readonly message: Message;
}

export interface UnusableSeed {
  readonly name: string;
  readonly reason: string;
}

export interface SeedChoice {
  readonly seeds: RankedSeed[];
  readonly unusable: UnusableSeed[];
}

/** A capture repeats the same few messages, so these limit the seeds of one kind, and in all. */
const MAX_ALIKE = 3;
const MAX_USER_SEEDS = 200;

function refusalOf(codec: Codec, message: Message): string | undefined {
  try {
    codec.encode(message);
    return undefined;
  } catch (error) {
    if (error instanceof EncodeError) return error.message;
    throw error;
  }
}

/** The user's seeds are central, and come straight after the built-in central ones. */
export function chooseSeeds(codec: Codec, offered: readonly UserSeed[], settings?: SeedSettings): SeedChoice {
  const unusable: UnusableSeed[] = [];
  const counts = new Map<string, number>();
  const byRank: RankedSeed[][] = Array.from({ length: MAX_ALIKE }, () => []);
  for (const { name, message } of offered) {
    const reason = refusalOf(codec, message);
    if (reason !== undefined) {
      unusable.push({ name, reason });
      continue;
    }
    const fields = fieldsOf(message.transactions);
    const count = counts.get(fields) ?? 0;
    counts.set(fields, count + 1);
    byRank[count]?.push(seedFrom(name.replace(/[^!-~]/g, spelled), message, true));
  }
  const builtIn = builtInSeeds(settings).filter(({ message }) => refusalOf(codec, message) === undefined);
  const seeds = [
    ...builtIn.filter(({ isCentral }) => isCentral),
    ...byRank.flat().slice(0, MAX_USER_SEEDS),
    ...builtIn.filter(({ isCentral }) => !isCentral),
  ];
  return { seeds, unusable };
}
