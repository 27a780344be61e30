// Macro expansion (C17 6.10.3), used only to learn which preprocessed tokens each piece of source
// text became. The result is checked against the compiler's, so a difference costs a position,
// never a meaning.
import { tokenize, type Token } from './lexer.js';
import type { MacroDefinition } from './macros.js';
import type { Macro } from './span.js';

export interface Expanded extends Pick<Token, 'kind' | 'text'> {
  /** The macros that this token came out of, and which it cannot invoke again. */
  readonly hidden?: readonly string[];
}

/** Stands for an empty argument beside `##`. */
const PLACEMARKER: Expanded = { kind: 'punctuator', text: '' };

/** Tokens to read: those pushed back by an expansion, then the rest of a list. */
export class Input {
  readonly pending: Expanded[] = [];

  constructor(
    private readonly tokens: readonly Expanded[],
    public index = 0,
  ) {}

  peek(): Expanded | undefined {
    return this.pending.at(-1) ?? this.tokens[this.index];
  }

  next(): Expanded | undefined {
    return (
      this.pending.pop() ??
      (this.index < this.tokens.length ? this.tokens[this.index++] : undefined)
    );
  }
}

export class Expander {
  readonly used = new Set<Macro>();

  constructor(private readonly find: (name: string) => MacroDefinition | undefined) {}

  /** Expands the next token, with whatever it takes as arguments. */
  expandNext(input: Input, output: Expanded[] = []): Expanded[] {
    do {
      const token = input.next();
      if (token && !this.invoke(token, input)) output.push(token);
    } while (input.pending.length > 0);
    return output;
  }

  expandAll(tokens: readonly Expanded[]): Expanded[] {
    const input = new Input(tokens);
    const output: Expanded[] = [];
    while (input.peek()) this.expandNext(input, output);
    return output;
  }

  private invoke(token: Expanded, input: Input): boolean {
    if (token.kind !== 'identifier' || token.hidden?.includes(token.text)) return false;
    const definition = this.find(token.text);
    if (!definition || (definition.parameters && input.peek()?.text !== '(')) return false;
    this.used.add(definition.macro);
    let inherited = token.hidden ?? [];
    let values: Expanded[][] = [];
    if (definition.parameters) {
      const call = readArguments(input, definition);
      values = call.values;
      inherited = inherited.filter((name) => call.close?.hidden?.includes(name));
    }
    const hidden = [...inherited, token.text];
    for (const result of this.substitute(definition.body, definition, values).reverse()) {
      if (result === PLACEMARKER) continue;
      const all = result.hidden ? [...new Set([...result.hidden, ...hidden])] : hidden;
      input.pending.push({ kind: result.kind, text: result.text, hidden: all });
    }
    return true;
  }

  private substitute(
    body: readonly Expanded[],
    definition: MacroDefinition,
    values: readonly Expanded[][],
  ): Expanded[] {
    const { parameters, variadic } = definition;
    const valueOf = (token: Expanded | undefined): Expanded[] | undefined => {
      const position = parameters?.indexOf(token?.text ?? '') ?? -1;
      return position < 0 ? undefined : (values[position] ?? []);
    };
    const output: Expanded[] = [];
    const input = new Input(body);
    let pasting = false;
    for (let token; (token = input.next());) {
      if (token.text === '##') {
        pasting = true;
        continue;
      }
      const value = valueOf(token);
      let piece = [token];
      if (token.text === '#' && parameters) {
        piece = [stringize(valueOf(input.next()) ?? [])];
      } else if (token.text === '__VA_OPT__' && variadic) {
        const [optional = []] = readArguments(input, { parameters: [''], variadic }).values;
        const given = this.expandAll(values[(parameters?.length ?? 0) - 1] ?? []).length > 0;
        piece = given ? this.substitute(optional, definition, values) : [];
      } else if (value) {
        piece = pasting || input.peek()?.text === '##' ? value : this.expandAll(value);
      }
      const [head = PLACEMARKER, ...tail] = piece;
      if (!pasting) {
        output.push(head);
      } else if (variadic && token.text === parameters?.at(-1) && output.at(-1)?.text === ',') {
        // GNU C: `, ## __VA_ARGS__` drops the comma when there are no arguments.
        if (head === PLACEMARKER) output.pop();
        else output.push(head);
      } else {
        output.push(tokenize((output.pop()?.text ?? '') + head.text)[0] ?? PLACEMARKER);
      }
      for (const rest of tail) output.push(rest);
      pasting = false;
    }
    return output;
  }
}

function readArguments(
  input: Input,
  { parameters, variadic }: Pick<MacroDefinition, 'parameters' | 'variadic'>,
): { values: Expanded[][]; close: Expanded | undefined } {
  const values: Expanded[][] = [[]];
  let depth = 0;
  input.next();
  for (let token; (token = input.next());) {
    if (token.text === '(') depth++;
    if (token.text === ')' && depth-- === 0) return { values, close: token };
    const takesRest = variadic && values.length === parameters?.length;
    if (token.text === ',' && depth === 0 && !takesRest) values.push([]);
    else values.at(-1)?.push(token);
  }
  return { values, close: undefined };
}

/** Spacing and escapes are not exact: only `_Pragma` reads the result. */
function stringize(tokens: readonly Expanded[]): Expanded {
  return { kind: 'string', text: `"${tokens.map((token) => token.text).join(' ')}"` };
}
