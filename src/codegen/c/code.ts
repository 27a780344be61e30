// Pieces of C expressions that know their precedence, so that only needed parentheses appear.

export interface Code {
  readonly text: string;
  readonly precedence: number;
}

const PRIMARY = 15;
const PREFIX = 14;
const CONDITIONAL = 3;

const PRECEDENCE = {
  '*': 13,
  '/': 13,
  '%': 13,
  '+': 12,
  '-': 12,
  '<<': 11,
  '>>': 11,
  '<': 10,
  '<=': 10,
  '>': 10,
  '>=': 10,
  '==': 9,
  '!=': 9,
  '&': 8,
  '^': 7,
  '|': 6,
  '&&': 5,
  '||': 4,
} as const;

export type InfixOperator = keyof typeof PRECEDENCE;

/** A name, or anything else that no operator can split. */
export function primary(text: string): Code {
  return { text, precedence: PRIMARY };
}

export function invoke(name: string, ...operands: readonly Code[]): Code {
  return primary(`${name}(${operands.map((operand) => operand.text).join(', ')})`);
}

export function subscript(array: Code, index: Code): Code {
  return primary(`${atLeast(PRIMARY, array)}[${index.text}]`);
}

export function prefix(operator: string, operand: Code): Code {
  const text = atLeast(PREFIX, operand);
  const wouldFuse = text.startsWith(operator) && operator !== '*';
  return { text: wouldFuse ? `${operator}(${text})` : operator + text, precedence: PREFIX };
}

export function cast(typeName: string, operand: Code): Code {
  return { text: `(${typeName})${atLeast(PREFIX, operand)}`, precedence: PREFIX };
}

export function infix(left: Code, operator: InfixOperator, right: Code): Code {
  const precedence = PRECEDENCE[operator];
  const clear = clearPrecedence(operator);
  const chains = left.precedence === precedence && !isRelation(operator);
  const first = chains ? left.text : atLeast(clear, left);
  return { text: `${first} ${operator} ${atLeast(clear, right)}`, precedence };
}

export function conditional(condition: Code, whenTrue: Code, whenFalse: Code): Code {
  const [test, first] = [atLeast(CONDITIONAL + 1, condition), atLeast(CONDITIONAL + 1, whenTrue)];
  return { text: `${test} ? ${first} : ${whenFalse.text}`, precedence: CONDITIONAL };
}

/** What an operand needs to stand bare. Compilers warn of `a << b + c` and `a || b && c`. */
function clearPrecedence(operator: InfixOperator): number {
  if (operator === '&&' || operator === '||') return PRECEDENCE['=='];
  if (isRelation(operator)) return PRECEDENCE['<<'];
  return PRECEDENCE[operator] < PRECEDENCE['+'] ? PREFIX : PRECEDENCE[operator] + 1;
}

function isRelation(operator: InfixOperator): boolean {
  return PRECEDENCE[operator] === PRECEDENCE['<'] || PRECEDENCE[operator] === PRECEDENCE['=='];
}

function atLeast(precedence: number, code: Code): string {
  return code.precedence >= precedence ? code.text : `(${code.text})`;
}
