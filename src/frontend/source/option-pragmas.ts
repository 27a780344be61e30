// Pragmas that set compiler options for part of a file, read as the flags that they stand for.
// Each compiler ignores those of the other.
import { indexAt } from './lexer.js';

type Compiler = 'gcc' | 'clang';

/** The flags for the arguments of `optimize` or `target`, in a pragma or an attribute. */
export function flagsOfArguments(name: 'optimize' | 'target', text: string): string[] {
  return (text.replace(/"\s*"/g, '').match(/[\w=.+-]+/g) ?? []).map((word) => {
    if (word.startsWith('-')) return word;
    if (name === 'target') return `-m${word}`;
    return /^\d/.test(word) ? `-O${word}` : word.startsWith('O') ? `-${word}` : `-f${word}`;
  });
}

/** A pragma, with its words one space apart and no punctuation, and the flag that it stands for. */
const SPELLINGS: readonly (readonly [Compiler | 'any', RegExp, string])[] = [
  ['clang', /^STDC FP_CONTRACT OFF|^clang fp .*\bcontract off/, '-ffp-contract=off'],
  ['clang', /^STDC FP_CONTRACT ON|^clang fp .*\bcontract (on|fast)/, '-ffp-contract=on'],
  ['clang', /^clang fp .*\breassociate off|^float_control precise on/, '-fno-associative-math'],
  ['clang', /^clang fp .*\beval_method (double|extended)/, '-ffp-eval-method=extended'],
  ['clang', /^clang fp .*\beval_method source/, '-ffp-eval-method=source'],
  [
    'any',
    /^STDC FENV_ACCESS ON|^clang fp .*\bexceptions strict|^float_control except on/,
    '-ffp-exception-behavior=strict',
  ],
  [
    'any',
    /^STDC FENV_ACCESS (OFF|DEFAULT)|^clang fp .*\bexceptions ignore|^float_control except off/,
    '-ffp-exception-behavior=ignore',
  ],
  ['clang', /^STDC CX_LIMITED_RANGE ON/, '-fcx-limited-range'],
  ['clang', /^STDC CX_LIMITED_RANGE OFF/, '-fno-cx-limited-range'],
  ['clang', /^clang optimize off/, '-fno-strict-aliasing'],
  ['gcc', /^scalar_storage_order big\b/, '-fsso-struct=big-endian'],
  ['gcc', /^scalar_storage_order (little|default)\b/, '-fsso-struct=native'],
  ['clang', /^ms_struct on/, '-mms-bitfields'],
  ['clang', /^ms_struct (off|reset)/, '-mno-ms-bitfields'],
];

const NO_FLAGS: readonly string[] = [];

interface Setting {
  readonly start: number;
  readonly flags: readonly string[];
}

export class OptionPragmas {
  private readonly settings: Setting[] = [];
  private readonly stack: (readonly string[])[] = [];
  /** How many braces are open, and the flags to restore when each closes. */
  private readonly blocks: (readonly string[])[] = [];

  /** `text` follows the word `pragma`. */
  read(text: string, start: number, compiler: Compiler): void {
    const words = text.match(/\w+/g)?.join(' ') ?? '';
    const before = this.current;
    let flags = before;
    const [, name, list = ''] = /^\s*GCC\s+(optimize|target)\b(.*)/s.exec(text) ?? [];
    if (compiler === 'gcc' && (name === 'optimize' || name === 'target'))
      flags = [...flags, ...flagsOfArguments(name, list)];
    if (/^GCC push_options|^float_control\b.* push$/.test(words)) this.stack.push(before);
    const restored = /^GCC pop_options|^float_control pop/.test(words) && this.stack.pop();
    // Byte order is no option of GCC's, so neither of these changes it.
    if (restored || words === 'GCC reset_options') {
      const isOrder = (flag: string): boolean => flag.startsWith('-fsso-struct');
      flags = [...(restored || []).filter((flag) => !isOrder(flag)), ...before.filter(isOrder)];
    }
    if (/^STDC (FENV_ROUND|FLOAT_CONST_DECIMAL64) /.test(words))
      flags = [...flags, `#pragma ${words}`];
    for (const [reader, pattern, flag] of SPELLINGS) {
      if ((reader === 'any' || reader === compiler) && pattern.test(words))
        flags = [...flags, flag];
    }
    if (flags !== before) this.settings.push({ start, flags });
  }

  openBlock(): void {
    this.blocks.push(this.current);
  }

  /** Floating-point pragmas end with their block. Those on the layout of structs do not. */
  closeBlock(start: number): void {
    const outer = this.blocks.pop();
    if (!outer || outer === this.current) return;
    const lasting = this.current.slice(outer.length).filter((flag) => /sso-|ms-bit/.test(flag));
    this.settings.push({ start, flags: [...outer, ...lasting] });
  }

  flagsAt(offset: number): readonly string[] {
    return this.settings[indexAt(this.settings, offset)]?.flags ?? NO_FLAGS;
  }

  /** Each list of flags that comes into force between two offsets. */
  changesIn(start: number, end: number): (readonly string[])[] {
    return this.settings
      .slice(indexAt(this.settings, start) + 1, indexAt(this.settings, end) + 1)
      .map(({ flags }) => flags);
  }

  private get current(): readonly string[] {
    return this.settings.at(-1)?.flags ?? NO_FLAGS;
  }
}
