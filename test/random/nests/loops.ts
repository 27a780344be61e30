// Random parallel loop nests that cannot race: each iteration owns the elements that it writes, and
// reads of a written array stay within what it owns.
import type { Dice } from '../dice.js';
import {
  Expressions,
  familyOf,
  STORED_LIMIT,
  type ElementType,
  type Leaf,
} from '../expressions.js';

/** Every call has `n <= ROWS` and `m <= ld <= COLUMNS`. The outer counter stays below `n + 4`. */
export const ROWS = 70;
export const COLUMNS = 36;
const OUTER_LIMIT = ROWS + 4;

/** No subscript reaches this. */
export const REACH = 4096;

/** Data that loops reach by name. `shuffled` is a permutation, and `starts` rises. */
export const GLOBALS = `static int shuffled[${OUTER_LIMIT}], starts[${OUTER_LIMIT + 1}];
static float grid[${OUTER_LIMIT}][${COLUMNS}];
static struct cell { short tag; double mass; int links[3]; } cells[${OUTER_LIMIT}];
static double *rows[${OUTER_LIMIT}];
static unsigned tally[16];`;

export interface Parameter {
  readonly name: string;
  readonly type: ElementType;
  readonly isWritten: boolean;
  /** A written parameter that this one may equal, since it reads only what an iteration owns. */
  readonly mayEqual?: string;
}

export interface Nest {
  readonly parameters: readonly Parameter[];
  /** Statements that use the parameters and the integers `n`, `m` and `ld`. */
  readonly text: string;
  /** How many loops over columns lie one inside the other. */
  readonly depth: number;
}

interface Target {
  readonly type: ElementType;
  /** The element that the iteration owns in a column. */
  readonly at: (column: string) => string;
  /** Whether it owns a whole row, or one element. */
  readonly isRow: boolean;
}

interface Scope {
  /** Counters of inner loops, each from 0 to `m - 1` at most. */
  readonly columns: readonly string[];
  readonly locals: readonly Leaf[];
  readonly depth: number;
}

export function randomNest(dice: Dice, types: readonly ElementType[]): Nest {
  return new NestMaker(dice, types).nest();
}

class NestMaker {
  private readonly parameters: Parameter[] = [];
  private readonly targets: Target[] = [];
  private readonly twins: Target[] = [];
  private readonly clauses: string[] = [];
  private readonly before: string[] = [];
  private readonly after: string[] = [];
  private readonly isCollapsed: boolean;
  private readonly sources: Parameter[];
  private names = 0;
  private depth = 0;

  constructor(
    private readonly dice: Dice,
    private readonly types: readonly ElementType[],
  ) {
    this.isCollapsed = dice.chance(20);
    this.sources = dice.several(1, 3, (at) => ({
      name: 'abc'.charAt(at),
      type: dice.pick(types),
      isWritten: false,
    }));
    this.parameters.push(...this.sources);
    dice.several(1, 2, (at) => this.addPointerTarget('xy'.charAt(at)));
    if (dice.chance(30)) this.targets.push(this.namedTarget());
  }

  nest(): Nest {
    const { dice } = this;
    const outer = this.outerHeader();
    const scope = { columns: this.isCollapsed ? ['j'] : [], locals: [], depth: 0 };
    const body = [...this.statements(scope), this.update(scope)].join('\n');
    this.depth = Math.max(this.depth, scope.columns.length);
    if (this.isCollapsed) this.clauses.push('collapse(2)');
    // GCC 12 runs no iteration of a falling `unsigned` loop under a dynamic or guided schedule.
    if (dice.chance(25) && !/unsigned.*--/.test(outer))
      this.clauses.push(`schedule(${dice.pick(['dynamic', 'static, 3', 'guided'])})`);
    const inner = this.isCollapsed ? `for (int j = ${dice.between(0, 1)}; j < m; j++)` : '';
    const directive = dice.chance(12) ? 'parallel\n#pragma omp for' : 'parallel for';
    const pragma = `#pragma omp ${directive} ${this.clauses.join(' ')}`;
    const lines = [...this.before, pragma, outer, `${inner} {`, body, '}', ...this.after];
    return { parameters: this.parameters, text: lines.join('\n'), depth: this.depth };
  }

  private outerHeader(): string {
    const { dice } = this;
    const [low, step, extra] = [
      dice.pick([0, 0, 0, 1, 3]),
      dice.pick([1, 1, 1, 1, 2, 3]),
      dice.between(0, 3),
    ];
    const type = dice.pick(['int', 'int', 'int', 'long', 'short', 'unsigned', 'size_t']);
    const rising = step === 1 ? 'i++' : `i += ${step}`;
    return dice.oneOf(
      () => `for (${type} i = ${low}; i < n; ${rising})`,
      () => `for (${type} i = 0; i < n; i++)`,
      () => `for (${type} i = ${low}; i <= n + ${extra}; ${rising})`,
      () => `for (int i = n / 3; i < n - ${extra}; ${rising})`,
      () => `for (long i = n - 1; i >= ${low}; i -= ${step})`,
      () => `for (${type} i = n + ${extra}; i > 0; i--)`,
    );
  }

  private addPointerTarget(name: string): void {
    const { dice } = this;
    const type = dice.pick(this.types);
    const rows: ((column: string) => string)[] = [
      (column) => `i * ld + ${column}`,
      (column) => `i * m + ${column}`,
      (column) => `${column} * ${OUTER_LIMIT} + i`,
      (column) => `${column} * (n + 4) + i`,
      (column) => `shuffled[i] * ${COLUMNS} + ${column}`,
    ];
    const single = dice.pick(['i', 'i', '2 * i + 1', 'n + 3 - i', 'shuffled[i]', 'i * i / 2 + i']);
    const isRow = this.isCollapsed || dice.chance(60);
    const subscript = isRow ? dice.pick(rows) : () => single;
    const through = (array: string): Target => ({
      type,
      isRow,
      at: (column) => `${array}[${subscript(column)}]`,
    });
    this.parameters.push({ name, type, isWritten: true });
    this.targets.push(through(name));
    if (!dice.chance(25)) return;
    this.parameters.push({ name: `old_${name}`, type, isWritten: false, mayEqual: name });
    this.twins.push(through(`old_${name}`));
  }

  private namedTarget(): Target {
    const rows: Target[] = [
      { type: 'float', isRow: true, at: (column) => `grid[i][${column}]` },
      { type: 'double', isRow: true, at: (column) => `rows[i][${column}]` },
    ];
    const members: Target[] = [
      { type: 'double', isRow: false, at: () => 'cells[i].mass' },
      { type: 'short', isRow: false, at: () => 'cells[i].tag' },
      { type: 'int', isRow: false, at: (column) => `cells[i].links[${column} % 3]` },
    ];
    return this.dice.pick(this.isCollapsed ? rows : [...rows, ...members]);
  }

  /** Loops run only when `m >= 1`, so column 0 always exists. */
  private column({ columns }: Scope): string {
    if (this.isCollapsed) return 'j';
    const last = columns.at(-1) ?? '0';
    return this.dice.pick([
      last,
      last,
      last,
      columns[0] ?? '0',
      `(m - 1 - ${last})`,
      `(${last} / 2)`,
    ]);
  }

  private sourceElement(name: string, { columns }: Scope): string {
    const { dice } = this;
    const [j = '0', k = j] = columns.toReversed();
    return dice.oneOf(
      () => `${name}[i]`,
      () => `${name}[i * ld + ${j}]`,
      () => `${name}[${j} * ld + ${k}]`,
      () => `${name}[${j} * n + i]`,
      () => `${name}[(i + ${dice.between(0, 2)}) * ld + ${j} + ${dice.between(0, 2)}]`,
      () => `${name}[${dice.between(1, 5)} * i + ${j} + ${k}]`,
      () =>
        `${name}[(i * ${dice.between(2, 9)} + ${j}) ${dice.pick(['% m', '/ m', '% 7', '/ 2'])}]`,
      () => `${name}[shuffled[i] + ${j}]`,
      () => `(i > ${j} ? ${name}[i - ${j} - 1] : ${name}[0])`,
      () => `(*(${name} + i + ${j}))`,
    );
  }

  private expressions(scope: Scope): Expressions {
    const counters = ['(int)i', 'n', ...scope.columns].map((text): Leaf => ({
      type: 'int',
      text: () => text,
      limit: OUTER_LIMIT,
    }));
    const reads = this.sources.map(({ name, type }): Leaf => ({
      type,
      text: () => this.sourceElement(name, scope),
    }));
    const owned = [...this.targets, ...this.twins].map(({ type, at }): Leaf => ({
      type,
      text: () => at(this.column(scope)),
    }));
    return new Expressions(this.dice, [
      ...counters,
      ...reads,
      ...reads,
      ...owned,
      ...scope.locals,
      ...scope.locals,
    ]);
  }

  private fresh(stem: string): string {
    return `${stem}${this.names++}`;
  }

  private statements(outer: Scope): string[] {
    const { dice } = this;
    let scope = { ...outer, depth: outer.depth + 1 };
    const define = (make: (within: Scope) => [string, Leaf]) => (): string => {
      const [text, leaf] = make(scope);
      scope = { ...scope, locals: [...scope.locals, leaf] };
      return text;
    };
    const simple = [
      () => this.update(scope),
      () => this.update(scope),
      () => this.reduction(scope),
      define((within) => this.local(within)),
    ];
    const nested = [
      () => `${this.innerLoop(scope, (inner) => [...this.statements(inner), this.update(inner)])}`,
      () => `${this.innerLoop(scope, (inner) => [this.update(inner)])}`,
      () => this.branch(scope),
      define((within) => this.contraction(within)),
      define((within) => this.privateArray(within)),
      () => this.rarity(scope),
    ];
    const makers = outer.depth < 2 ? [...simple, ...nested] : simple;
    const made = dice.several(0, outer.depth === 0 ? 3 : 1, () => dice.oneOf(...makers));
    return scope.locals.length > outer.locals.length ? [...made, this.update(scope)] : made;
  }

  private update(scope: Scope): string {
    const { dice } = this;
    const { type, at } = dice.pick(this.targets);
    const operator = familyOf(type) !== 'signed' && dice.chance(40) ? dice.pick(['+=', '-=']) : '=';
    return `${at(this.column(scope))} ${operator} ${this.expressions(scope).of(type, dice.between(0, 2))};`;
  }

  private local(scope: Scope): [string, Leaf] {
    const [name, type] = [this.fresh('t'), this.dice.pick(this.types)];
    return [`${type} ${name} = ${this.expressions(scope).of(type)};`, { type, text: () => name }];
  }

  private innerLoop(scope: Scope, body: (inner: Scope) => string[]): string {
    const { dice } = this;
    const k = this.fresh('k');
    const outer = scope.columns.at(-1) ?? '(int)i % m';
    const header = dice.oneOf(
      () => `for (int ${k} = 0; ${k} < m; ${k}++)`,
      () => `for (int ${k} = 0; ${k} < m; ${k}++)`,
      () => `for (int ${k} = 1; ${k} < m - 1; ${k} += ${dice.between(1, 3)})`,
      () => `for (int ${k} = m - 1; ${k} >= 0; ${k}--)`,
      () => `for (int ${k} = 0; ${k} <= ${outer}; ${k}++)`,
      () => `for (int ${k} = ${outer}; ${k} < m; ${k}++)`,
      () => `for (int ${k} = 0; ${k} < starts[i + 1] - starts[i] && ${k} < m; ${k}++)`,
    );
    const inner = { ...scope, columns: [...scope.columns, k] };
    this.depth = Math.max(this.depth, inner.columns.length);
    const leaving = dice.chance(15)
      ? [`if ${this.expressions(inner).condition(0)} ${dice.pick(['break', 'continue'])};`]
      : [];
    return [`${header} {`, ...leaving, ...body(inner), '}'].join('\n');
  }

  private branch(scope: Scope): string {
    const { dice } = this;
    const guard = dice.oneOf(
      () => this.expressions(scope).condition(),
      () => `(i > ${dice.between(0, 2)} && i < n - 1)`,
    );
    const arm = (): string => `{\n${[...this.statements(scope), this.update(scope)].join('\n')}\n}`;
    return `if ${guard} ${dice.chance(12) ? 'continue;' : arm()}${dice.chance(40) ? ` else ${arm()}` : ''}`;
  }

  /** A sum of products, in the program's order. */
  private contraction(scope: Scope): [string, Leaf] {
    const { dice } = this;
    const [name, left, right] = [this.fresh('s'), dice.pick(this.sources), dice.pick(this.sources)];
    const isReal = [left, right].some(({ type }) => familyOf(type) === 'real');
    const type = isReal ? dice.pick(['float', 'double'] as const) : 'unsigned long';
    const loop = this.innerLoop(scope, ({ columns }) => {
      const [k = '0', j = '0'] = columns.toReversed();
      const first = dice.pick([`i * ld + ${k}`, `${k} * n + i`, `starts[i] + ${k}`]);
      const second = dice.pick([`${k} * ld + ${j}`, `${j} * m + ${k}`, k]);
      return [`${name} += (${type})${left.name}[${first}] * ${right.name}[${second}];`];
    });
    return [`${type} ${name} = 0;\n${loop}`, { type, text: () => name }];
  }

  private privateArray(scope: Scope): [string, Leaf] {
    const { dice } = this;
    const [name, k, type] = [this.fresh('p'), this.fresh('k'), dice.pick(this.types)];
    const [length, used] = dice.pick([
      ['4', 4],
      ['3', 3],
      ['7', 7],
      ['m + 3', 4],
      ['9000', 5],
    ] as const);
    const counter: Leaf = { type: 'int', text: () => k, limit: used };
    const value = this.expressions({ ...scope, locals: [...scope.locals, counter] }).of(type, 1);
    const text = `${type} ${name}[${length}];\nfor (int ${k} = 0; ${k} < ${used}; ${k}++) ${name}[${k}] = ${value};`;
    const subscript = (): string =>
      dice.chance(50) ? `${dice.between(0, used - 1)}` : this.expressions(scope).natural(used, 0);
    return [text, { type, text: () => `${name}[${subscript()}]` }];
  }

  /** Floating-point terms are small whole numbers, so that their order does not matter. */
  private reduction(scope: Scope): string {
    const { dice } = this;
    const [name, values] = [this.fresh('r'), this.expressions(scope)];
    const declare = (type: string, operator: string, start: number, statement: string): string => {
      this.before.push(`${type} ${name} = ${start};`);
      this.clauses.push(`reduction(${operator} : ${name})`);
      this.after.push(`note(${name});`);
      return statement;
    };
    const bitwise = dice.pick(['^', '|', '&', '*', '+']);
    const [extreme, beats] = dice.pick([
      ['min', '<'],
      ['max', '>'],
    ] as const);
    const logical = dice.pick(['&&', '||']);
    return dice.oneOf(
      () =>
        declare(
          dice.pick(['int', 'long', scope.columns.length < 3 ? 'float' : 'double', 'double']),
          '+',
          5,
          `${name} += ${values.below(50)};`,
        ),
      () => declare('unsigned', bitwise, 77, `${name} ${bitwise}= ${values.of('unsigned')} | 1;`),
      () =>
        declare(
          dice.pick(['int', 'double']),
          extreme,
          9,
          `{ int v = ${values.below(STORED_LIMIT)}; if (v ${beats} ${name}) ${name} = v; }`,
        ),
      () =>
        declare(
          'int',
          logical,
          Number(logical === '&&'),
          `${name} = ${name} ${logical} ${values.condition()};`,
        ),
      () => {
        // The longest just outgrow private memory.
        const type = dice.pick(['int', 'long', 'double']);
        const length = dice.pick([2, 3, 5, type === 'int' ? 129 : 65]);
        this.before.push(`${type} ${name}[${length}] = {1, 2};`);
        this.clauses.push(`reduction(+ : ${name}[:${length}])`);
        this.after.push(`for (int e = 0; e < ${length}; e++) note(${name}[e]);`);
        return `${name}[${values.natural(length)}] += ${values.below(50, 1)};`;
      },
    );
  }

  private rarity(scope: Scope): string {
    const values = this.expressions(scope);
    const [low, high] = [this.fresh('t'), this.fresh('t')];
    const sorted = [low, high].map((name): Leaf => ({ type: 'int', text: () => name }));
    return this.dice.oneOf(
      () =>
        `{ unsigned v = ${values.of('unsigned', 1)};\n#pragma omp atomic\ntally[v % 16] += v >> 4; }`,
      () =>
        `{ int ${low} = ${values.of('int', 1)}, ${high} = ${values.of('int', 1)}; order(&${low}, &${high});\n${this.update({ ...scope, locals: sorted })} }`,
      () =>
        `switch (${values.natural(this.dice.between(4, 5))}) {\ncase 0: ${this.update(scope)}\ncase 1: ${this.update(scope)} break;\ndefault: ${this.update(scope)}\n}`,
    );
  }
}
