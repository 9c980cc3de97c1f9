import { entryOf } from '../support/maps.js';
import { StepPage } from './step-page.js';
import type { LiveStep, Step } from './step.js';

/** With its reply and the request that it answers. Longer steps than this make the history shorter. */
const BYTES_PER_STEP = 1024;
const MAX_PAGE_STEPS = 512;
const MAX_PAGE_BYTES = 1 << 18;
/** Of one gateway's forgotten steps, those that made its state are kept, up to this many. */
const MAX_STATE_STEPS = 64;

/** The latest steps, and before them the valid ones that put each gateway into the state that it then had. */
export class History {
  private readonly pages: StepPage[];
  private page: StepPage;
  private readonly states = new Map<number, Step[]>();

  constructor(private readonly maxSteps: number) {
    this.pages = [(this.page = new StepPage(Math.min(MAX_PAGE_STEPS, Math.ceil(maxSteps / 8))))];
  }

  /** Gives the step's place, for `addReply`. */
  add(step: LiveStep): number {
    if (this.page.length === this.page.capacity || this.page.size > MAX_PAGE_BYTES) this.turnPage();
    const { page } = this;
    page.add(step);
    return page.first + page.length - 1;
  }

  addReply(place: number, bytes: Uint8Array): void {
    const page = place >= this.page.first ? this.page : this.pages.findLast(({ first }) => first <= place);
    page?.setReply(place - page.first, bytes);
  }

  all(): Step[] {
    const steps = [...this.states.values()].flat().sort((a, b) => a.at - b.at);
    for (const page of this.pages) for (let index = 0; index < page.length; index++) steps.push(page.stepAt(index));
    return steps;
  }

  private turnPage(): void {
    const { pages, maxSteps } = this;
    const first = this.page.first + this.page.length;
    let bytes = pages.reduce((sum, { size }) => sum + size, 0);
    let spare: StepPage | undefined;
    while (pages.length > 1 && (first - pages[1]!.first >= maxSteps || bytes > (maxSteps + 1000) * BYTES_PER_STEP)) {
      this.keepStates((spare = pages.shift()!));
      bytes -= spare.size;
    }
    const page = (this.page = spare ?? new StepPage(this.page.capacity));
    page.first = first;
    page.length = page.size = page.textCount = 0;
    pages.push(page);
  }

  private keepStates(page: StepPage): void {
    const lastBoots = new Map<number, number>();
    for (let index = 0; index < page.length; index++)
      if (page.roleAt(index) === 'boot') lastBoots.set(page.gatewayAt(index), index);
    for (const gateway of lastBoots.keys()) this.states.delete(gateway);
    for (let index = 0; index < page.length; index++) {
      const gateway = page.gatewayAt(index);
      if (page.roleAt(index) === 'case' || index < (lastBoots.get(gateway) ?? 0)) continue;
      const state = entryOf(this.states, gateway, () => []);
      if (state.length < MAX_STATE_STEPS) state.push(page.stepAt(index));
    }
  }
}
