import { clock } from '../../../support/clock.js';
import { checked, libc, Linux, NativeMemory } from './libc.js';

export const MAX_EVENTS = 128;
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

  /** Returns the number of ready descriptors. `ready` returns each. */
  poll(atMost: number = MAX_EVENTS): number {
    return libc.epollWait(this.fd, this.events.address, atMost, 0);
  }

  ready(index: number): number {
    return this.events.view.getInt32(index * EVENT_SIZE + EVENT_DATA, true);
  }

  eventsOf(index: number): number {
    return this.events.view.getUint32(index * EVENT_SIZE, true);
  }

  /** Sleeps for under a second, and returns false on timeout. It uses ppoll because epoll's timeout is too coarse. */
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

/** A shorter sleep gets no early wake-up: it ends nearly on time, and polling through many would hog a core. */
const SHORT_MS = 1;
const MAX_LEAD_MS = 0.25;
/** With steps in this ratio, the lead settles where 70% of wake-ups are in time. */
const STEP_UP_MS = 0.007;
const STEP_DOWN_MS = 0.003;

/**
 * Waits for a deadline or a descriptor. Threads wake late, by 0.2 ms in a virtual machine, so it wakes early by a
 * learned lead and polls for the rest.
 */
export class Sleeper {
  /** Milliseconds spent waiting so far. */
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

  /** Busy-waits without watching any descriptor, so the deadline must be near. */
  spinUntil(deadline: number): void {
    const start = clock();
    let now = start;
    while (now < deadline) now = clock();
    this.idle += now - start;
  }
}
