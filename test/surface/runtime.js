export { locatorFor } from '../../dist/runtime/locator.js';
export { prepare } from '../../dist/runtime/prepare.js';
export { Recorder } from '../../dist/runtime/recorder.js';
export { checkSourceAddresses } from '../../dist/runtime/source-addresses.js';
export { openSharedSockets } from '../../dist/runtime/shared-sockets.js';
