// Updates of a running value whose order does not matter, in types narrow enough to wrap.
import { MOST_ROWS, type Frame } from './frame.js';

export interface Update {
  readonly type: string;
  /** A start that any number of threads may each take without changing the merged result. */
  readonly neutral: string;
  /** A new term of row `i`. */
  readonly term: () => string;
  readonly apply: (target: string, term: string) => string;
}

const compound = (operator: string) => (target: string, term: string) =>
  `${target} ${operator}= ${term};`;

export function extreme(frame: Frame, type: string, beats: '<' | '>'): Update['apply'] {
  return frame.dice.pick<Update['apply']>([
    (target, term) => `{ ${type} v = ${term}; if (v ${beats} ${target}) ${target} = v; }`,
    (target, term) => `{ ${type} v = ${term}; ${target} = v ${beats} ${target} ? v : ${target}; }`,
  ]);
}

export function randomUpdate(frame: Frame): Update {
  const { dice } = frame;
  const small = () => frame.values().below(120, dice.between(0, 1));
  const word = () => frame.values().of('unsigned', dice.between(0, 1));
  const narrow = ['unsigned char', 'signed char', 'short', 'unsigned short'];
  const sum = (type: string, term: () => string): Update => ({
    type,
    neutral: '0',
    term,
    apply: dice.pick<Update['apply']>([
      compound('+'),
      compound('+'),
      compound('-'),
      (target, value) => `${target} = ${target} + ${value};`,
    ]),
  });
  return dice.oneOf<Update>(
    () => sum(dice.pick(narrow), small),
    () => sum(dice.pick(['unsigned', 'unsigned long']), word),
    () => sum(dice.pick(['int', 'long', 'float', 'double']), small),
    () => {
      const [type, operator] = [
        dice.pick([...narrow, 'unsigned']),
        dice.pick(['^', '|', '&', '*']),
      ];
      const neutral = { '&': '-1', '*': '1' }[operator] ?? '0';
      return { type, neutral, term: () => `(${word()} | 1)`, apply: compound(operator) };
    },
    () => {
      const type = dice.pick(['int', 'long', 'signed char', 'unsigned short', 'float', 'double']);
      const apply = extreme(frame, type, dice.pick(['<', '>'] as const));
      return { type, neutral: dice.pick(['0', '7', '100', '-100']), term: small, apply };
    },
    () => {
      const call = dice.pick(['fmax', 'fmin']);
      return {
        type: dice.pick(['double', 'float']),
        neutral: dice.pick(['NAN', 'INFINITY', '-INFINITY', '1']),
        term: () => dice.pick(['specials[i]', 'reals[i]', 'specials[i / 8 * 7]']),
        apply: (target, term) => `${target} = ${call}(${target}, ${term});`,
      };
    },
    () => {
      const operator = dice.pick(['&&', '||']);
      return {
        type: dice.pick(['int', '_Bool', 'char']),
        neutral: operator === '&&' ? '1' : '0',
        term: () => `(distinct[i] % 40 ${operator === '&&' ? '!=' : '=='} ${dice.between(0, 39)})`,
        apply: (target, term) => `${target} = ${target} ${operator} ${term};`,
      };
    },
  );
}

/** Under `schedule(static)`, each thread's sum fits an `int`, and the team's need not. */
export function nearlyFullSum({ team }: Frame): Update {
  const most = Math.floor(2 ** 31 / Math.ceil(MOST_ROWS / team)) - 100;
  return { type: 'int', neutral: '0', term: () => `(${most} + ints[i])`, apply: compound('+') };
}

/** C for an `unsigned long` that depends on all of a value, whatever its type. */
export function bitsOf(type: string, value: string) {
  return type === 'float' || type === 'double'
    ? `(unsigned long)(long)(2 * fmin(fmax(${value}, -1e6), 1e6))`
    : `(unsigned long)${value}`;
}
