import t from 'tap';
import { mismatchOf } from '../surface/transaction.js';
import { fromText } from '../support/messages.js';

const actionsOf = (text) => fromText(`!/3 a ${text}`).transactions[0].actions;
const match = (request, reply) => mismatchOf(actionsOf(`T=1{${request}}`), actionsOf(`P=1{${reply}}`));

const sdp = (address, port) => `M{L{\nv=0\nc=IN IP4 ${address}\nm=audio ${port} RTP/AVP 8\n}}`;

t.test('these replies answer their requests', async (t) => {
  for (const [request, reply] of [
    ['C=-{AV=TDM_1/1{AT{}}}', 'c=-{av=tdm_01/01}'],
    ['C=${A=$,A=TDM_1/$}', 'C=7{A=rtp/5,A=TDM_1/9}'],
    ['C=${A=$,A=TDM_1/9}', 'C=7{A=TDM_1/9},C=7{A=rtp/5}'],
    ['C=7{S=*}', 'C=7{S=rtp/5,S=TDM_1/9}'],
    ['C=7{S=*}', 'C=7{S=*}'],
    ['C=-{W-AV=TDM_1/*{AT{}}}', 'C=-{AV=TDM_1/1,AV=TDM_1/2}'],
    ['C=*{AV=TDM_1/*{AT{}}}', 'C=7{AV=TDM_1/1},C=9{AV=TDM_1/2}'],
    ['C=*{AV=ROOT{AT{}}}', 'C=7{AV=ROOT},C=9{AV=Context{TDM_1/1,rtp/2}}'],
    ['C=7{MF=[a1,a2]}', 'C=7{MF=a2,MF=a1}'],
    ['C=7{TP{a1,a2,IS}}', 'C=7{PR=0}'],
    [`C=\${A=\${${sdp('$', '$')}}}`, `C=7{A=rtp/5{${sdp('192.0.2.1', 4000)}}}`],
    ['C=${A=${M{O{threegiptra/UDport=$}}}}', 'C=7{A=rtp/5{M{ST=1{O{THREEGIPTRA/udport=2}}}}}'],
  ])
    t.equal(match(request, reply), undefined, `${request} ${reply}`);
});

t.test('these do not', async (t) => {
  for (const [request, reply, reason] of [
    ['C=-{AV=TDM_1/1{AT{}}}', 'C=-{AV=TDM_1/11}', /^names termination TDM_1\/11/],
    ['C=-{AV=TDM_1/1{AT{}}}', 'C=-{AV=TDM_1/*}', /^names termination TDM_1\/\*/],
    ['C=-{AV=TDM_1/*{AT{}}}', 'C=-{AV=TDM_1/1,AV=TDM_11/2}', /^names termination TDM_11\/2/],
    ['C=7{S=*}', 'C=7{S=ROOT}', /^names termination ROOT/],
    ['C=7{S=a1}', 'C=8{S=a1}', /^names context 8, and the request named 7/],
    ['C=7{S=a1,S=a2}', 'C=7{S=a1}', /^has no answer to Subtract=a2/],
    ['C=7{S=a1}', 'C=7{S=a1},C=8{PR=0}', /^names context 8/],
    ['C=7{TP{a1,a2,IS}}', 'C=7{S=a1}', /not asked for: Subtract=a1/],
    ['C=${A=$}', 'C=${A=rtp/5}', /^leaves CHOOSE open in the context id/],
    ['C=${A=$}', 'C=-{A=rtp/5}', /^names context -, and the request named \$/],
    ['C=${A=$}', 'C=7{A=$}', /^leaves CHOOSE open in termination \$/],
    ['C=${A=$}', 'C=7{A=*}', /^names termination \*/],
    ['C=${A=TDM_1/$}', 'C=7{A=TDM_2/1}', /^names termination TDM_2\/1/],
    [
      `C=\${A=\${${sdp('$', '$')}}}`,
      `C=7{A=rtp/5{${sdp('192.0.2.1', '$')}}}`,
      /^leaves CHOOSE open in the SDP line m=/,
    ],
    [`C=\${A=\${${sdp('$', '$')}}}`, 'C=7{A=rtp/5}', /^leaves CHOOSE open in the SDP line c=/],
    ['C=7{MF=a1{M{O{threegiptra/UDport=$}}}}', 'C=7{MF=a1}', /^leaves CHOOSE open in threegiptra\/UDport/],
  ])
    t.match(match(request, reply) ?? '', reason, `${request} ${reply}`);
});
