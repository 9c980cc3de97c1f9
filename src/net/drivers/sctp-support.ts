// What to say when SCTP cannot be had.

export const NO_PORTABLE_SCTP =
  'SCTP and M3UA need the Linux driver, because Node itself has no SCTP. Leave out --driver portable, and driver in the profile';

/** `code` is what opening a socket failed with. */
export function noKernelSctp(code: string): string {
  if (code === 'EPERM' || code === 'EACCES')
    return `this process may not open SCTP sockets (${code}). Allow them in its seccomp, SELinux or AppArmor policy`;
  return (
    `this kernel has no SCTP (${code}). Load it with "sudo modprobe sctp", on the host if this is a container.\n` +
    'If the module is missing, install kernel-modules-extra (RHEL, Fedora) or linux-modules-extra-$(uname -r) (Ubuntu), ' +
    'and take it off any blacklist in /etc/modprobe.d. Or use tcp:// or udp://.'
  );
}
