import { checked, libc, Linux, NativeMemory } from './libc.js';

const MAX_EVENTS = 128;
/** struct epoll_event is packed on x64 only. */
const EVENT_SIZE = process.arch === 'x64' ? 12 : 16;
const EVENT_DATA = EVENT_SIZE - 8;
const TIMER_SLACK_NS = 1000;

/** Tells which descriptors are ready (epoll, level-triggered). */
export class Poller {
  private readonly fd = checked(libc.epollCreate(Linux.CLOEXEC), 'epoll_create1');
  private readonly events = new NativeMemory(MAX_EVENTS * EVENT_SIZE);
  private readonly request = new NativeMemory(EVENT_SIZE);
  private readonly pollFd = new NativeMemory(8);
  private readonly timeout = new NativeMemory(16);

  constructor() {
    this.pollFd.view.setInt32(0, this.fd, true);
    this.pollFd.view.setInt16(4, Linux.POLLIN, true);
    // By default the kernel may wake this thread 50 µs late.
    libc.prctl(Linux.PR_SET_TIMERSLACK, TIMER_SLACK_NS, 0, 0, 0);
  }

  add(fd: number, events: number = Linux.POLLIN): void {
    this.control(Linux.EPOLL_CTL_ADD, fd, events);
  }

  change(fd: number, events: number): void {
    this.control(Linux.EPOLL_CTL_MOD, fd, events);
  }

  /** How many descriptors are ready now. `ready` gives each. */
  poll(atMost: number = MAX_EVENTS): number {
    return libc.epollWait(this.fd, this.events.address, atMost, 0);
  }

  ready(index: number): number {
    return this.events.view.getInt32(index * EVENT_SIZE + EVENT_DATA, true);
  }

  eventsOf(index: number): number {
    return this.events.view.getUint32(index * EVENT_SIZE, true);
  }

  /** Sleeps for under a second, and is false if all of it went by with nothing ready. epoll's own timeout is too coarse. */
  sleep(milliseconds: number): boolean {
    this.timeout.view.setUint32(8, Math.ceil(milliseconds * 1e6), true);
    return libc.ppoll(this.pollFd.address, 1, this.timeout.address, 0) !== 0;
  }

  close(): void {
    libc.close(this.fd);
  }

  private control(operation: number, fd: number, events: number): void {
    this.request.view.setUint32(0, events, true);
    this.request.view.setInt32(EVENT_DATA, fd, true);
    checked(libc.epollCtl(this.fd, operation, fd, this.request.address), 'epoll_ctl');
  }
}
