export * from '../../dist/isup/codec.js';
export { SignallingPoint } from '../../dist/isup/signalling-point.js';
