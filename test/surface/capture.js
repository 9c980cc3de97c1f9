export { CaptureReader, readCapture } from '../../dist/capture/read/capture-reader.js';
export { decodeContents, decodeFile } from '../../dist/capture/read/decode-file.js';
export { CaptureFile } from '../../dist/capture/record/capture-file.js';
export { RunCapture } from '../../dist/capture/record/run-capture.js';
export { WorkerCapture } from '../../dist/capture/record/worker-capture.js';
export { captureOf } from '../../dist/capture/write/capture-writer.js';
