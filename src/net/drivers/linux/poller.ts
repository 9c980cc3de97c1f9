import { clock } from '../../../support/clock.js';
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

/** A shorter sleep ends nearly on time, and polling through many of them would keep a core from other threads. */
const SHORT_MS = 1;
const MAX_LEAD_MS = 0.25;
/** With steps in this ratio, the lead settles where seven wake-ups in ten come within it. */
const STEP_UP_MS = 0.007;
const STEP_DOWN_MS = 0.003;

/**
 * Waits for a deadline or a descriptor. A thread wakes late, in a virtual machine by a fifth of a millisecond, so it asks
 * to be woken that much early and polls for what is left.
 */
export class Sleeper {
  /** Milliseconds so far. */
  idle = 0;
  private lead = 0;

  constructor(private readonly poller: Poller) {}

  until(deadline: number): void {
    const { poller, lead } = this;
    const start = clock();
    if (deadline <= start) return;
    if (deadline - start < SHORT_MS) {
      poller.sleep(deadline - start);
    } else if (!poller.sleep(deadline - lead - start)) {
      const step = clock() > deadline ? STEP_UP_MS : -STEP_DOWN_MS;
      this.lead = Math.min(Math.max(lead + step, 0), MAX_LEAD_MS);
      while (clock() < deadline && !poller.sleep(0));
    }
    this.idle += clock() - start;
  }

  /** For a moment only: it watches no descriptor. */
  spinUntil(deadline: number): void {
    const start = clock();
    let now = start;
    while (now < deadline) now = clock();
    this.idle += now - start;
  }
}
