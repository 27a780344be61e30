// The macros that `cc -E -dD` lists, and which definition holds at each point of its output.
import { decodeIdentifier, decodeUtf8, indexAt, tokenize, type Token } from './lexer.js';
import type { Macro } from './span.js';

export interface MacroDefinition {
  readonly macro: Macro;
  /** A variadic macro's last parameter is `__VA_ARGS__`, or its GNU name. */
  readonly parameters: readonly string[] | undefined;
  readonly variadic: boolean;
  readonly body: readonly Token[];
}

interface Origin {
  readonly file: string;
  readonly system: boolean;
}

interface Entry {
  readonly start: number;
  /** What follows the name; undefined for `#undef`. */
  readonly rest: string | undefined;
  readonly origin: Origin;
  parsed?: MacroDefinition;
}

function parseDefinition(name: string, rest: string, { file, system }: Origin): MacroDefinition {
  const close = rest.startsWith('(') ? rest.indexOf(')') : -1;
  const written = close < 0 ? undefined : (rest.slice(1, close).match(/[^,\s]+/g) ?? []);
  const parameters = written?.map(decodeIdentifier);
  const replacement = rest.slice(close + 1).trim();
  let body: Token[] | undefined;
  return {
    macro: {
      name,
      parameters,
      definition: decodeUtf8(replacement),
      file: file === '<command line>' ? '<command-line>' : file,
      system: system || file === '<built-in>',
    },
    parameters: parameters?.map((text) => text.replace('...', '') || '__VA_ARGS__'),
    variadic: parameters?.at(-1)?.endsWith('...') ?? false,
    get body() {
      return (body ??= tokenize(replacement));
    },
  };
}

export class MacroTable {
  private readonly history = new Map<string, Entry[]>();

  /** Records a `#define` or an `#undef`; false for any other directive. */
  read({ text, start }: Token, origin: Origin): boolean {
    const [whole, verb, spelling = ''] = /^(define|undef) ([^\s(]+)/.exec(text) ?? [];
    if (whole === undefined) return false;
    const name = decodeIdentifier(spelling);
    const entry = { start, rest: verb === 'define' ? text.slice(whole.length) : undefined, origin };
    const entries = this.history.get(name);
    if (entries) entries.push(entry);
    else this.history.set(name, [entry]);
    return true;
  }

  find(name: string, offset: number): MacroDefinition | undefined {
    const entries = this.history.get(name);
    const entry = entries?.[indexAt(entries, offset)];
    if (entry?.rest === undefined) return undefined;
    return (entry.parsed ??= parseDefinition(name, entry.rest, entry.origin));
  }

  atEnd(): Map<string, Macro> {
    const macros = new Map<string, Macro>();
    for (const name of this.history.keys()) {
      const macro = this.find(name, Infinity)?.macro;
      if (macro) macros.set(name, macro);
    }
    return macros;
  }

  /** The first definition of a macro, which for a predefined one is the compiler's. */
  predefined(name: string): string | undefined {
    return this.history.get(name)?.[0]?.rest?.trim();
  }
}
