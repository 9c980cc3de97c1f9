export { AlarmReader, alarmsIn } from '../../dist/target/alarm-reader.js';
export { describeAlarm } from '../../dist/target/crash-reports.js';
export { ManagedTarget } from '../../dist/target/managed-target.js';
export { ProcessGroup } from '../../dist/target/process-group.js';
