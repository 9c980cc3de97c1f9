import { entryOf } from '../support/maps.js';
import { STEP_KINDS, STEP_ROLES, type Borrowed, type FuzzStep, type LiveStep } from './step.js';

/** The numbers stored for a step. `bytes`, `request`, `reply` and `texts` each take two: a start and an end. */
const enum Column {
  kind,
  role,
  gateway,
  at,
  number,
  id,
  answeredId,
  answeredAt,
  bytes,
  request = bytes + 2,
  reply = request + 2,
  texts = reply + 2,
  count = texts + 2,
}

const enum Text {
  field,
  mutator,
  procedure,
  name,
}

const NONE = -1;
const FIRST_OCTETS_PER_STEP = 256;

/** Packs consecutive steps into arrays. As objects, a long history would keep the garbage collector busy. */
class StepPage {
  /** The place of the page's first step in the session. */
  first = 0;
  length = 0;
  size = 0;
  textCount = 0;
  private octets = Buffer.allocUnsafeSlow(0);
  private readonly numbers: Float64Array;
  private readonly texts: (string | undefined)[] = [];
  private readonly borrowings: (Borrowed | undefined)[] = [];

  constructor(readonly capacity: number) {
    this.numbers = new Float64Array(capacity * Column.count);
  }

  add({ kind, role, gateway, at, number, id, answers, bytes, name, field, mutator, borrowed }: LiveStep): void {
    const { numbers, texts } = this;
    this.borrowings[this.length] = borrowed;
    const row = this.length++ * Column.count;
    numbers[row + Column.kind] = STEP_KINDS.indexOf(kind);
    numbers[row + Column.role] = STEP_ROLES.indexOf(role);
    numbers[row + Column.gateway] = gateway;
    numbers[row + Column.at] = at;
    numbers[row + Column.number] = number;
    numbers[row + Column.id] = id ?? NONE;
    numbers[row + Column.answeredId] = answers?.id ?? NONE;
    numbers[row + Column.answeredAt] = answers?.at ?? NONE;
    let count = (numbers[row + Column.texts] = this.textCount);
    texts[count++] = field;
    texts[count++] = mutator;
    texts[count++] = answers?.procedure;
    if (typeof name === 'string') texts[count++] = name;
    else for (const part of name) texts[count++] = part;
    numbers[row + Column.texts + 1] = this.textCount = count;
    this.put(row + Column.bytes, bytes);
    this.put(row + Column.request, answers?.bytes);
    this.put(row + Column.reply, undefined);
  }

  setReply(index: number, bytes: Uint8Array): void {
    this.put(index * Column.count + Column.reply, bytes);
  }

  roleAt(index: number): FuzzStep['role'] {
    return STEP_ROLES[this.numbers[index * Column.count + Column.role]!]!;
  }

  gatewayAt(index: number): number {
    return this.numbers[index * Column.count + Column.gateway]!;
  }

  stepAt(index: number): FuzzStep {
    const { numbers, octets } = this;
    const get = (column: Column): number => numbers[index * Column.count + column]!;
    const endOf = (column: Column): number => numbers[index * Column.count + column + 1]!;
    const copy = (column: Column): Buffer | undefined =>
      get(column) === NONE ? undefined : Buffer.from(octets.subarray(get(column), endOf(column)));
    const texts = this.texts.slice(get(Column.texts), endOf(Column.texts));
    const procedure = texts[Text.procedure];
    return {
      kind: STEP_KINDS[get(Column.kind)]!,
      bytes: copy(Column.bytes)!,
      id: get(Column.id) === NONE ? undefined : get(Column.id),
      answers:
        procedure === undefined
          ? undefined
          : { id: get(Column.answeredId), procedure, at: get(Column.answeredAt), bytes: copy(Column.request) },
      role: this.roleAt(index),
      gateway: this.gatewayAt(index),
      at: get(Column.at),
      name: texts.slice(Text.name).join(''),
      number: get(Column.number),
      field: texts[Text.field],
      mutator: texts[Text.mutator],
      reply: copy(Column.reply),
      ...(this.borrowings[index] && { borrowed: this.borrowings[index] }),
    };
  }

  private put(cell: number, bytes: Uint8Array | undefined): void {
    const { size, octets, numbers } = this;
    numbers[cell] = bytes ? size : NONE;
    if (!bytes) return;
    numbers[cell + 1] = this.size += bytes.length;
    if (this.size > octets.length) {
      this.octets = Buffer.allocUnsafeSlow(Math.max(2 * this.size, FIRST_OCTETS_PER_STEP * this.capacity));
      octets.copy(this.octets, 0, 0, size);
    }
    this.octets.set(bytes, size);
  }
}

/** The budget for a step with its request and reply. Longer steps make the history shorter. */
const BYTES_PER_STEP = 1024;
const MAX_PAGE_STEPS = 512;
const MAX_PAGE_BYTES = 1 << 18;
const MAX_STATE_STEPS = 64;

/** Keeps the latest steps, and the older valid steps that put each gateway into its state. */
export class History {
  private readonly pages: StepPage[];
  private page: StepPage;
  private readonly states = new Map<number, FuzzStep[]>();

  constructor(private readonly maxSteps: number) {
    this.pages = [(this.page = new StepPage(Math.min(MAX_PAGE_STEPS, Math.ceil(maxSteps / 8))))];
  }

  /** The place of the next step. */
  get end(): number {
    return this.page.first + this.page.length;
  }

  /** Some steps have been dropped. */
  get isCut(): boolean {
    return this.pages[0]!.first > 0;
  }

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

  all(): FuzzStep[] {
    const steps = [...this.states.values()].flat().sort((a, b) => a.at - b.at);
    for (const page of this.pages) for (let index = 0; index < page.length; index++) steps.push(page.stepAt(index));
    return steps;
  }

  /** Returns the cases between two places, with the valid steps of their gateways since these last booted. */
  between(from: number, to: number): FuzzStep[] {
    const steps: FuzzStep[] = [];
    const open = new Set<number>();
    for (const page of this.pages.toReversed()) {
      for (let index = Math.min(page.length, to - page.first) - 1; index >= 0; index--) {
        const [role, gateway, isWithin] = [page.roleAt(index), page.gatewayAt(index), page.first + index >= from];
        if (!isWithin && open.size === 0) break;
        if (isWithin && role === 'case') open.add(gateway);
        if (role === 'case' ? isWithin : role === 'boot' ? open.delete(gateway) : open.has(gateway))
          steps.push(page.stepAt(index));
      }
    }
    return steps.reverse();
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
