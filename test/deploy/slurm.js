// A Slurm cluster of one node. It runs jobs for anyone who asks, and srun listens on every address, so all of it lives
// in a network namespace that has only loopback.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCommand, scratchDirectory, start } from '../support/processes.js';
import { environmentWithMcstorm } from '../support/on-path.js';
import { LOOPBACK_UP } from '../support/own-loopback.js';

const NAMESPACES = ['--net', '--uts'];
const SET_UP = `${LOOPBACK_UP} && hostname localhost && echo ready && exec cat`;

function whatIsMissing() {
  if (!['slurmctld', 'slurmd', 'sbatch', 'ip'].every(hasCommand))
    return 'needs Slurm (Debian: slurmctld slurmd slurm-client iproute2)';
  return spawnSync('unshare', [...NAMESPACES, 'true']).status === 0 ? undefined : 'needs root, for a namespace';
}

export const SLURM_MISSING = whatIsMissing();

const configuration = (directory) => `ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
StateSaveLocation=${directory}/state
SlurmdSpoolDir=${directory}/spool
SlurmctldPidFile=${directory}/slurmctld.pid
SlurmdPidFile=${directory}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16
PartitionName=test Nodes=localhost Default=YES State=UP
`;

/** Gives a function that starts a command on the node. */
export async function startSlurm(t) {
  const directory = scratchDirectory();
  const SLURM_CONF = join(directory, 'slurm.conf');
  writeFileSync(SLURM_CONF, configuration(directory));
  const holder = start(['unshare', ...NAMESPACES, 'sh', '-c', SET_UP]);
  await holder.nextLine();
  const onNode = (command, { cwd, env } = {}) =>
    start(['nsenter', `--target=${holder.child.pid}`, ...NAMESPACES, ...command], {
      cwd,
      env: environmentWithMcstorm({ SLURM_CONF, ...env }),
    });
  const daemons = [onNode(['slurmctld', '-D']), onNode(['slurmd', '-D'])];
  t.teardown(async () => {
    await onNode(['scancel', '--partition=test']).done;
    for (const { child } of [...daemons, holder]) child.kill();
  });
  for (let tries = 0; tries < 150; tries++) {
    if ((await onNode(['sinfo', '--noheader', '--format=%t']).done).stdout.trim() === 'idle') return onNode;
    const ended = await Promise.race([...daemons.map(({ done }) => done), sleep(200)]);
    if (ended) throw new Error(`a Slurm daemon ended: ${ended.stderr}`);
  }
  throw new Error('the Slurm node did not come up');
}
