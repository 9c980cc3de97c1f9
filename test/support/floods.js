// What a wild peer can send to make us keep or do too much. The tests play these in virtual time, and the benchmark
// over sockets. `body` makes the nth transaction, and `key` is the limit that must stop the flood, if one has to.
const many = (count, item) => Array.from({ length: count }, (_, index) => item(index)).join(',');
const LONG = 'x'.repeat(58_000);
const request = (actions) => (n) => `T=${n}{${typeof actions === 'string' ? actions : actions(n)}}`;
const add = (descriptors) => request(`C=\${A=\${${descriptors}}}`);
const modify = (descriptors) => request((n) => `C=-{MF=TDM_${1 + (n % 64)}/${1 + ((n >> 6) % 31)}{${descriptors(n)}}}`);
const nested = (depth) => (depth === 0 ? 'dd/*' : `dd/*{NBRN{EM{E=1{${nested(depth - 1)}}}}}`);
const fillGroups = (n) => many(124, (index) => `C=\${A=TDM_${1 + 4 * n + Math.floor(index / 31)}/${1 + (index % 31)}}`);
const afterFilling = (actions) => request((n) => (n <= 1024 ? fillGroups(n - 1) : actions));
const RESTART = 'SC=ROOT{SV{MT=RS,RE="901",V=3}}';

export const GATEWAY_FLOODS = {
  '58 kB of SDP in each Add': { key: 'memory', body: add(`M{L{v=0\na=${LONG}\n}}`) },
  'a 58 kB event parameter in each Add': { key: 'memory', body: add(`E=1{g/cause{a="${LONG}"}}`) },
  '14,000 short parameters in each Add': { key: 'memory', body: add(`E=1{g/cause{${many(14_000, () => 'a=b')}}}`) },
  'Adds that are never subtracted': {
    key: 'memory',
    gateways: { realms: [{ firstPort: 2000, ports: 30_000 }] },
    body: request(many(100, () => 'C=${A=$}')),
  },
  'descriptors that replace each other': { body: modify(() => `E=1{g/cause{a="${LONG}"}}`) },
  'a 58 kB signal list on each circuit': {
    key: 'memory',
    body: modify((n) => `SG{SL=${n % 60_000}{cg/rt{SY=OO,a="${LONG}"}}}`),
  },
  'event wildcards nested six deep': { body: modify(() => `E=1{${nested(6)}}`) },
  'heartbeats that get no reply': {
    key: 'memory',
    body: request(many(100, () => 'C=${A=${E=1{hangterm/thb{timerx=1}}}}')),
  },
  'signals that restart each other': {
    key: 'work',
    body: modify(() => {
      const signals = `SG{${many(50, () => 'cg/rt{DR=1,NC={TO}}')}}`;
      return `E=1{g/sc{NBNN,EM{${signals}}}},${signals}`;
    }),
  },
  'requests that wait for answer.delay': {
    key: 'memory',
    gateways: { answer: { delay: '4s' } },
    body: add(`E=1{g/cause{${many(14_000, () => 'a=b')}}}`),
  },
  'orders to register again': {
    key: 'memory',
    body: request(`C=-{${many(100, () => 'SC=ROOT{SV{MT=HO,RE="903"}}')}}`),
  },
  '255 audits of full groups': {
    key: 'work',
    gateways: { trunks: { count: 4096 } },
    body: afterFilling(`C=*{${many(255, (index) => `AV=TDM_${1 + (index % 4)}/*{AT{}}`)}}`),
  },
  'Modify of every termination, 255 times': {
    key: 'work',
    gateways: { trunks: { count: 4096 } },
    body: afterFilling(`C=*{${many(255, () => 'W-MF=*')}}`),
  },
};

export const MSC_FLOODS = {
  'hanging terminations whose Subtracts get no reply': {
    key: 'memory',
    // Each Notify gets error 411, which would end the transaction if they were not optional.
    body: request((n) => many(100, (index) => `C=${100 * n + index}{O-N=TDM_1/1{OE=9{hangterm/thb}}}`)),
  },
  'a new MID in each registration': { key: 'memory', mid: (n) => `mgw${n}`, body: request(`C=-{${RESTART}}`) },
  'requests that wait for answer.delay': {
    key: 'memory',
    msc: { answer: { delay: '4s' } },
    body: request(`C=-{N=TDM_1/1{OE=9{g/cause{${many(14_000, () => 'a=b')}}}}}`),
  },
  'reports on all of 4,096 groups': {
    key: 'work',
    msc: { trunks: 4096 },
    body: request(`C=-{${many(1500, () => 'SC=*{SV{MT=FO,RE="905"}}')}}`),
  },
  'delayed reports on each circuit': {
    key: 'memory',
    mid: (n) => `mgw${n >> 1}`,
    body: request((n) =>
      n % 2 ? `C=-{${many(31, (index) => `SC=TDM_1/${index + 1}{SV{MT=RS,RE="900",DL=9999}}`)}}` : `C=-{${RESTART}}`,
    ),
  },
};
