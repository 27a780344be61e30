// Random C expressions with no undefined behaviour. There are three families: signed integers, whose
// size is tracked so that none overflows; unsigned ones, which may wrap; and floating point.
import type { Dice } from './dice.js';

export const ELEMENT_TYPES = [
  'double',
  'float',
  'int',
  'long',
  'unsigned',
  'unsigned long',
  'short',
  'unsigned short',
  'signed char',
  'unsigned char',
] as const;
export type ElementType = (typeof ELEMENT_TYPES)[number];
export type Family = 'signed' | 'unsigned' | 'real';

export function familyOf(type: ElementType): Family {
  if (type === 'double' || type === 'float') return 'real';
  return type === 'unsigned' || type === 'unsigned long' ? 'unsigned' : 'signed';
}

/** Whatever is stored in an `int` or a `long` stays below this, and narrower types do anyway. */
export const STORED_LIMIT = 2 ** 16;

interface Signed {
  readonly text: string;
  /** Its magnitude is at most this. */
  readonly limit: number;
}

/** Something that an expression may read. */
export interface Leaf {
  readonly type: ElementType;
  readonly text: () => string;
  readonly limit?: number;
}

/** Functions that expressions call. */
export const FUNCTIONS = `static int clamp(int x, int low, int high) {
  if (x < low) return low;
  return x > high ? high : x;
}
static unsigned stir(unsigned x, int rounds) {
  for (int r = 0; r < rounds; r++) {
    if ((x & 7) == 3) break;
    x = x * 2654435761u ^ x >> 13;
  }
  return x;
}
static int halvings(unsigned x) {
  int count = 0;
  while (x > 9) x /= 2 + (x & 1), count++;
  return count;
}
static double blend(double x, float y, double weight) { return weight * x + (1 - weight) * y; }
static void order(int *low, int *high) {
  if (*low > *high) { int kept = *low; *low = *high; *high = kept; }
}`;

export class Expressions {
  constructor(
    private readonly dice: Dice,
    private readonly leaves: readonly Leaf[],
  ) {}

  /** A value that may be stored in this type. */
  of(type: ElementType, depth = 2): string {
    const family = familyOf(type);
    if (family === 'real') return this.real(depth);
    if (family === 'unsigned') return this.unsigned(depth);
    return type === 'int' || type === 'long'
      ? this.below(STORED_LIMIT, depth)
      : this.signed(depth).text;
  }

  /** An `int` of smaller magnitude than `limit`. */
  below(limit: number, depth = 2): string {
    const value = this.signed(depth);
    return value.limit < limit ? value.text : `(${value.text} % ${limit - 1})`;
  }

  /** An integer from 0 to `count - 1`. */
  natural(count: number, depth = 1): string {
    return this.dice.oneOf(
      () => `(int)(${this.unsigned(depth)} % ${count}u)`,
      () => `(abs(${this.signed(depth).text}) % ${count})`,
      () => `clamp(${this.signed(depth).text}, 0, ${count - 1})`,
    );
  }

  condition(depth = 1): string {
    const { dice } = this;
    const relation = dice.pick(['<', '<=', '>', '>=', '==', '!=']);
    if (depth > 0 && dice.chance(25)) {
      return `(${this.condition(depth - 1)} ${dice.pick(['&&', '||'])} ${dice.pick(['', '!'])}${this.condition(depth - 1)})`;
    }
    return dice.oneOf(
      () => `(${this.signed(depth).text} ${relation} ${this.signed(0).text})`,
      () => `(${this.signed(0).text} % ${dice.between(2, 5)} ${relation} 1)`,
      () => `(${this.real(depth)} ${relation} ${this.real(0)})`,
      () => `(${this.unsigned(depth)} & ${dice.pick([1, 2, 6])})`,
    );
  }

  private leaf(family: Family): Leaf | undefined {
    const fitting = this.leaves.filter(({ type }) => familyOf(type) === family);
    return fitting.length > 0 && this.dice.chance(85) ? this.dice.pick(fitting) : undefined;
  }

  private signed(depth: number): Signed {
    const { dice } = this;
    if (depth <= 0) {
      const leaf = this.leaf('signed');
      const constant = dice.between(-9, 40);
      if (!leaf) return { text: `(${constant})`, limit: Math.abs(constant) };
      return {
        text: (leaf.type === 'long' ? '(int)' : '') + leaf.text(),
        limit: leaf.limit ?? STORED_LIMIT,
      };
    }
    const [a, b] = [this.signed(depth - 1), this.signed(dice.between(0, depth - 1))];
    const either = Math.max(a.limit, b.limit);
    const made = dice.oneOf<Signed>(
      () => ({ text: `(${a.text} ${dice.pick(['+', '-'])} ${b.text})`, limit: a.limit + b.limit }),
      () => ({ text: `(${a.text} * ${b.text})`, limit: a.limit * b.limit }),
      () => ({ text: `(int)((long)${a.text} * ${b.text} % 1009)`, limit: 1009 }),
      () => ({
        text: `(${a.text} ${dice.pick(['/', '%'])} ${dice.pick([2, 3, 8, -5])})`,
        limit: a.limit,
      }),
      () => ({
        text: `(${b.text} ? ${a.text} ${dice.pick(['/', '%'])} ${b.text} : 1)`,
        limit: a.limit + 1,
      }),
      () => ({
        text: `(${a.text} ${dice.pick(['&', '|', '^'])} ${b.text})`,
        limit: 2 * either + 2,
      }),
      () => ({ text: `(${a.text} >> ${dice.between(1, 4)})`, limit: a.limit }),
      () => ({ text: `(${this.condition(depth - 1)} ? ${a.text} : ${b.text})`, limit: either }),
      () => ({
        text: `(${dice.pick(['signed char', 'unsigned char', 'short'])})${this.unsigned(depth - 1)}`,
        limit: 2 ** 15,
      }),
      () => ({ text: `(int)fmin(fmax(${this.real(depth - 1)}, -500), 500)`, limit: 500 }),
      () => ({ text: `halvings(${this.unsigned(depth - 1)})`, limit: 32 }),
    );
    return made.limit < 2 ** 30 ? made : a;
  }

  private unsigned(depth: number): string {
    const { dice } = this;
    if (depth <= 0) {
      return (
        this.leaf('unsigned')?.text() ??
        `(${dice.pick(['unsigned', 'unsigned long'])})${this.signed(0).text}`
      );
    }
    const [a, b] = [this.unsigned(depth - 1), this.unsigned(dice.between(0, depth - 1))];
    return dice.oneOf(
      () => `(${a} ${dice.pick(['+', '-', '*', '*', '^', '|'])} ${b})`,
      () => `(${a} * ${dice.pick(['2654435761u', '6364136223846793005ul', '31u'])} + ${b})`,
      () =>
        `(${a} ${dice.pick(['/', '%'])} ${dice.oneOf(
          () => `(${b} | 1)`,
          () => `${dice.between(2, 99)}u`,
        )})`,
      () => `(${a} ${dice.pick(['<<', '>>'])} (${b} & 15))`,
      () => `(${this.condition(depth - 1)} ? ~${a} : ${b})`,
      () => `stir(${a}, ${dice.between(1, 4)})`,
    );
  }

  /** Only correctly rounded operations, so that both paths give the same bits. */
  private real(depth: number): string {
    const { dice } = this;
    if (depth <= 0) {
      const other = (): string =>
        dice.chance(50)
          ? dice.pick(['0.1', '0.3f', '1.5', '2.0f', '1e-3'])
          : `(${dice.pick(['float', 'double'])})${this.signed(0).text}`;
      return this.leaf('real')?.text() ?? other();
    }
    const [a, b] = [this.real(depth - 1), this.real(dice.between(0, depth - 1))];
    return dice.oneOf(
      () => `(${a} ${dice.pick(['+', '-'])} ${b})`,
      () => `(${a} * ${dice.pick([b, '0.25', '0.7f'])})`,
      () => `(${a} / (1 + fabs(${b})))`,
      () => `${dice.pick(['sqrt(fabs', 'sqrtf(fabsf', 'floor(-', 'truncf(+'])}(${a}))`,
      () => `(${this.condition(depth - 1)} ? ${a} : -${b})`,
      () => `blend(${a}, ${b}, 0.125)`,
    );
  }
}
