// Runs a Node program where the kernel has SCTP: here if it does, and otherwise in a QEMU guest that has no network
// card and sees this host's files read-only.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { chooseDriver } from '../surface/net.js';
import { hasCommand, projectPath, scratchDirectory, start } from '../support/processes.js';

const KERNEL =
  process.env.MCSTORM_GUEST_KERNEL ??
  join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'mcstorm/guest-kernel');
const BUSYBOX = '/bin/busybox';
/** Not under /tmp, which may hold the project. */
const SHARED = '/run/shared';

export const HOST_HAS_SCTP = await chooseDriver('linux', () => {}, 'sctp').then(
  () => true,
  () => false,
);

function guestMissing() {
  if (process.platform !== 'linux' || process.arch !== 'x64') return 'needs SCTP, or Linux on x64 for a guest';
  if (!['qemu-system-x86_64', 'cpio', BUSYBOX].every(hasCommand))
    return 'needs SCTP (modprobe sctp), or a guest (Debian: qemu-system-x86 busybox-static cpio)';
  return existsSync(join(KERNEL, 'vmlinuz')) ? undefined : "needs the guest's kernel: run test/guest/fetch-kernel.sh";
}

export const SCTP_MISSING = HOST_HAS_SCTP ? undefined : guestMissing();

const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

function initScript(program) {
  const modules = readFileSync(projectPath('test/guest/modules.txt'), 'utf8').trim().split('\n');
  const options = 'trans=virtio,version=9p2000.L,msize=512000';
  return `#!/busybox sh
/busybox mkdir /bin /host
/busybox --install -s /bin
for module in ${modules.join(' ')}; do [ ! -f /$module.ko ] || insmod /$module.ko; done
mount -t 9p -o ${options},ro,cache=loose host /host
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t devtmpfs dev /host/dev
mount -t tmpfs tmpfs /host/run
mkdir /host${SHARED}
mount -t 9p -o ${options} shared /host${SHARED}
ip link set lo up
ulimit -n 8192
env HOME=/run TMPDIR=/run PATH=${quoted(process.env.PATH)} /bin/chroot /host ${quoted(process.execPath)} ${quoted(program)} ${SHARED}
poweroff -f
`;
}

function initramfs(program) {
  const root = join(scratchDirectory(), 'root');
  mkdirSync(root);
  for (const file of readdirSync(KERNEL)) if (file.endsWith('.ko')) copyFileSync(join(KERNEL, file), join(root, file));
  copyFileSync(BUSYBOX, join(root, 'busybox'));
  writeFileSync(join(root, 'init'), initScript(program), { mode: 0o755 });
  const input = readdirSync(root).join('\n');
  writeFileSync(
    `${root}.cpio`,
    execFileSync('cpio', ['-o', '-H', 'newc', '--quiet'], { cwd: root, input, maxBuffer: 1 << 28 }),
  );
  return `${root}.cpio`;
}

/** The program gets `directory`, which it may write to, as its argument. Gives what it printed. */
export async function runWithSctp(program, directory) {
  const share = (path, tag) => ['-virtfs', `local,path=${path},mount_tag=${tag},security_model=none,multidevs=remap`];
  const command = HOST_HAS_SCTP
    ? [process.execPath, program, directory]
    : [
        ...'qemu-system-x86_64 -accel tcg -smp 2 -m 1536 -nodefaults -nic none -display none -no-reboot -serial stdio'.split(
          ' ',
        ),
        ...['-kernel', join(KERNEL, 'vmlinuz'), '-initrd', initramfs(program)],
        ...['-append', 'console=ttyS0 quiet panic=-1 mitigations=off'],
        ...share('/', 'host,readonly=on'),
        ...share(directory, 'shared'),
      ];
  const { stdout, stderr } = await start(command).done;
  return stdout + stderr;
}
