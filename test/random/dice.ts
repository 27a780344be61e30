// A seeded source of choices: the same seed gives the same program on every machine.

export class Dice {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1);
  }

  /** A whole number from `low` to `high`, both included. */
  between(low: number, high: number) {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) | 0;
    const mixed = Math.imul(this.state ^ (this.state >>> 15), 0x2c1b3c6d) >>> 0;
    return low + Math.floor((mixed / 2 ** 32) * (high - low + 1));
  }

  chance(percent: number) {
    return this.between(1, 100) <= percent;
  }

  pick<T>(choices: readonly T[]) {
    return choices[this.between(0, choices.length - 1)] as T;
  }

  /** Runs one of the makers. */
  oneOf<T>(...makers: readonly (() => T)[]) {
    return this.pick(makers)();
  }

  several<T>(low: number, high: number, make: (at: number) => T) {
    return Array.from({ length: this.between(low, high) }, (_, at) => make(at));
  }
}
