import { timerFor, type Timer, type TimerQueue } from '../transaction/timers.js';

/** A procedure of several steps, written as a generator. Unlike an async function, it also runs in virtual time. */
export type Script<Result = void> = Generator<void, Result, void>;

export class ScriptRunner {
  /** The time at which the script was last resumed. */
  now = 0;
  private script: Script | undefined = undefined;
  private isRunning = false;
  private alarm: Timer | undefined = undefined;

  constructor(private readonly timers: TimerQueue) {}

  get isActive(): boolean {
    return this.script !== undefined;
  }

  start(script: Script, now: number): void {
    this.script = script;
    this.wake(now);
  }

  /** Drops the script where it waits. */
  cancel(): void {
    if (this.alarm) this.timers.cancel(this.alarm);
    this.script = undefined;
  }

  /** Resumes the script, which then tests again what it is waiting for. */
  wake(now: number): void {
    const { script } = this;
    if (!script || this.isRunning) return;
    this.now = now;
    this.isRunning = true;
    const { done } = script.next();
    this.isRunning = false;
    if (done && this.script === script) this.script = undefined;
  }

  /** Waits for a condition, which is tested at each `wake`. Returns false if the time ran out first. */
  *until(isMet: () => boolean, timeout: number): Script<boolean> {
    const deadline = this.now + timeout;
    const alarm = (this.alarm ??= timerFor((now) => this.wake(now)));
    this.timers.schedule(alarm, deadline);
    while (!isMet() && this.now < deadline) yield;
    this.timers.cancel(alarm);
    return isMet();
  }

  *sleep(duration: number): Script {
    yield* this.until(() => false, duration);
  }

  /** Waits for something that reports through a callback. */
  *outcomeOf<Value>(begin: (finish: (value: Value, now: number) => void) => void): Script<Value> {
    let outcome: { value: Value } | undefined;
    begin((value, now) => {
      outcome = { value };
      this.wake(now);
    });
    while (!outcome) yield;
    return outcome.value;
  }
}
