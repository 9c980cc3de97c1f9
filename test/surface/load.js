export { searchProfile } from '../../dist/load/capacity.js';
export { LoadLoop } from '../../dist/load/load-loop.js';
export { GatewayRole } from '../../dist/load/roles/gateway-role.js';
export { MscRole } from '../../dist/load/roles/msc-role.js';
export { Schedule } from '../../dist/load/schedule/schedule.js';
export { assignmentsOf, ListedShare, WorkerShare, workerShareOf } from '../../dist/load/schedule/worker-share.js';
export { supervisorOf } from '../../dist/load/supervisor.js';
export { MutatedTraffic } from '../../dist/load/traffic/mutated-traffic.js';
export { default as work } from '../../dist/load/worker.js';
