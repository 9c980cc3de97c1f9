// Preloaded into mcstorm, this makes m3ua:// run over TCP, as ISUP can. A kernel with no SCTP can then time M3UA.
import { TRAITS } from '../dist/net/transport.js';

Object.assign(TRAITS.m3ua, TRAITS['m3ua-tcp']);
