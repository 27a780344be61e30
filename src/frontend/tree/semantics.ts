// What a compiler's options make of C. Pragmas and attributes arrive here as the flags that they
// stand for. docs/c-support.md lists the same options for users.
import type { MacroTable } from '../source/macros.js';

/** An option that kernels do not follow, and the code whose meaning it changes. */
export interface UnmodelledOption {
  readonly flag: string;
  readonly affects: 'everything' | 'floating' | 'complex' | 'bit-fields';
  /** Completes "which ...". */
  readonly effect: string;
}

export interface Semantics {
  /** The compiler may fuse `a * b + c` into one rounding. */
  readonly contracts: boolean;
  /** It may reorder floating-point operations, as with `-ffast-math`. */
  readonly reassociates: boolean;
  /** Signed overflow wraps, as with `-fwrapv`. */
  readonly wraps: boolean;
  /** It assumes that accesses of unrelated types never meet. */
  readonly strictAliasing: boolean;
  /** A function with the name of one in the C library is that function. */
  readonly builtins: boolean;
  readonly unmodelled: readonly UnmodelledOption[];
}

interface Rule extends Omit<UnmodelledOption, 'flag'> {
  readonly on: RegExp;
  /** Cancels an earlier `on`. */
  readonly off: RegExp;
  readonly compiler?: 'gcc' | 'clang';
}

const UNMODELLED: readonly Rule[] = [
  {
    on: /^-ftrapv$/,
    off: /^-f(no-trapv|wrapv)$/,
    affects: 'everything',
    effect: 'makes signed overflow trap',
  },
  {
    on: /^-fsanitize=.*\b(integer|implicit|shift|float-divide-by-zero|float-cast-overflow)\b/,
    off: /^-fno-sanitize=all$/,
    affects: 'everything',
    effect: 'checks arithmetic as it runs',
  },
  {
    on: /^-fsso-struct=big-endian$/,
    off: /^-fsso-struct=(little-endian|native)$/,
    affects: 'everything',
    effect: 'reverses the bytes of struct members',
  },
  {
    on: /^-fpascal-strings$/,
    off: /^-fno-pascal-strings$/,
    affects: 'everything',
    effect: 'puts lengths into string literals',
  },
  ...['exec', 'wide-exec'].map((set): Rule => ({
    on: new RegExp(`^-f${set}-charset=(?!utf-?8$)`, 'i'),
    off: new RegExp(`^-f${set}-charset=utf-?8$`, 'i'),
    affects: 'everything',
    effect: 'changes the values of characters',
  })),
  {
    on: /^-finstrument-function(s|s-once|s-after-inlining|-entry-bare)$/,
    off: /^-fno-instrument-functions$/,
    affects: 'everything',
    effect: 'calls hooks around every function',
  },
  {
    on: /^-f(unsigned|no-signed)-bitfields$/,
    off: /^-f(signed|no-unsigned)-bitfields$/,
    affects: 'bit-fields',
    effect: 'makes plain bit-fields unsigned',
    compiler: 'gcc',
  },
  {
    on: /^-mfpmath=.*(387|both)|^-m(no-sse2?|general-regs-only)$|^-ffp-eval-method=(double|extended)$/,
    off: /^-mfpmath=sse$|^-ffp-eval-method=source$/,
    affects: 'floating',
    effect: 'keeps intermediate results in a wider format',
  },
  {
    on: /^-ffp-(model=strict|exception-behavior=strict)$|^-fsignaling-nans$/,
    off: /^-ffp-(model=(?!strict)|exception-behavior=(?!strict))|^-fno-signaling-nans$/,
    affects: 'floating',
    effect: 'lets the program observe floating-point exceptions',
  },
  {
    on: /^-fno-strict-float-cast-overflow$/,
    off: /^-fstrict-float-cast-overflow$/,
    affects: 'floating',
    effect: 'defines conversions that overflow',
  },
  {
    on: /^#pragma STDC FENV_ROUND (?!FE_DYNAMIC|FE_TONEAREST$)/,
    off: /^#pragma STDC FENV_ROUND /,
    affects: 'floating',
    effect: 'fixes another rounding direction',
  },
  {
    on: /^#pragma STDC FLOAT_CONST_DECIMAL64 ON$/,
    off: /^#pragma STDC FLOAT_CONST_DECIMAL64 /,
    affects: 'floating',
    effect: 'makes constants decimal',
    compiler: 'gcc',
  },
  {
    on: /^-fcx-(limited-range|fortran-rules)$|^-fcomplex-arithmetic=(?!full)/,
    off: /^-fno-cx-(limited-range|fortran-rules)$|^-fcomplex-arithmetic=full$/,
    affects: 'complex',
    effect: 'changes how complex numbers are multiplied and divided',
  },
];

const FAST_MATH = /^-f(fast-math|unsafe-math-optimizations|associative-math|fp-model=(fast|agg))/;
const EXACT_MATH =
  /^-f(no-(fast-math|unsafe-math-optimizations|associative-math)|fp-model=(precise|strict))$/;
const WITH_FMA =
  /^-m(fma4?|avx512f|arch=(haswell|broadwell|.*lake.*|.*rapids|core-avx2|x86-64-v[34]|(zn|bd)ver\d))$/;
/** Turning off an extension turns off those that build on it. */
const WITHOUT_FMA = /^-m(no-(fma|avx|xsave|s?sse[\d.]*)$|arch=)/;

/** Whether `-fNAME` or `-fno-NAME` came last, if either came. */
export function isEnabled(flags: readonly string[], name: string): boolean | undefined {
  const last = flags.findLast((flag) => flag === `-f${name}` || flag === `-fno-${name}`);
  return last === undefined ? undefined : last === `-f${name}`;
}

/** The flags of a command line, followed by those that pragmas and attributes add. */
class Options {
  readonly compiler: 'gcc' | 'clang';
  private readonly all: readonly string[];

  constructor(
    readonly macros: MacroTable,
    readonly given: readonly string[],
    readonly added: readonly string[],
  ) {
    this.compiler = this.defines('__clang__') ? 'clang' : 'gcc';
    this.all = [...given, ...added];
  }

  defines(macro: string): boolean {
    return this.macros.predefined(macro) !== undefined;
  }

  last(pattern: RegExp): string | undefined {
    return this.all.findLast((flag) => pattern.test(flag));
  }

  feature(name: string): boolean | undefined {
    return isEnabled(this.all, name);
  }

  get level(): number {
    const level = this.last(/^-O/)?.slice(2) ?? '0';
    return level === '0' ? 0 : ['', '1', 'g'].includes(level) ? 1 : 2;
  }
}

export function readSemantics(
  macros: MacroTable,
  given: readonly string[],
  added: readonly string[] = [],
): Semantics {
  const options = new Options(macros, given, added);
  return {
    contracts: hasFma(options) && mayContract(options),
    reassociates: mayReassociate(options),
    wraps: options.feature('wrapv') === true || options.feature('strict-overflow') === false,
    strictAliasing: assumesStrictAliasing(options),
    builtins: options.feature('builtin') ?? !options.last(/^-f(freestanding|no-builtin-)/),
    unmodelled: unmodelledOptions(options),
  };
}

/** Semantics under which code that was compiled with any of these keeps its meaning. */
export function commonSemantics(first: Semantics, ...others: readonly Semantics[]): Semantics {
  const all = [first, ...others];
  return {
    contracts: all.every((each) => each.contracts),
    reassociates: all.every((each) => each.reassociates),
    wraps: all.some((each) => each.wraps),
    strictAliasing: all.every((each) => each.strictAliasing),
    builtins: all.every((each) => each.builtins),
    unmodelled: [...new Set(all.flatMap((each) => each.unmodelled))],
  };
}

function hasFma(options: Options): boolean {
  const chosen = options.added.findLast((flag) => WITH_FMA.test(flag) || WITHOUT_FMA.test(flag));
  if (chosen) return WITH_FMA.test(chosen);
  return ['__FP_FAST_FMA', '__FMA__', '__FMA4__', '__ARM_FEATURE_FMA'].some((macro) =>
    options.defines(macro),
  );
}

function mayContract(options: Options): boolean {
  const flag = options.last(/^-ffp-(contract=|model=)|^-mno-fused-madd$/);
  const chosen = flag === '-mno-fused-madd' ? 'off' : flag?.split('=')[1];
  if (chosen === 'off' || chosen === 'strict') return false;
  const version = (macro: string): number => Number(options.macros.predefined(macro));
  const isFast = options.defines('__FAST_MATH__');
  if (options.compiler === 'clang') return !!chosen || isFast || version('__clang_major__') >= 14;
  // GCC fuses only from -O2, and in an ISO mode only when asked. Before version 14, `on` is `off`.
  if (options.level < 2 || options.feature('expensive-optimizations') === false) return false;
  if (chosen === 'on') return version('__GNUC__') >= 14;
  return chosen === 'fast' || isFast || !options.defines('__STRICT_ANSI__');
}

/** Only the command line grants this: keeping the program's order is always allowed. */
function mayReassociate(options: Options): boolean {
  const chosen = options.last(new RegExp(`${FAST_MATH.source}|${EXACT_MATH.source}`));
  if (chosen && EXACT_MATH.test(chosen)) return false;
  if (options.feature('protect-parens')) return false;
  const zeros = options.last(new RegExp(`${FAST_MATH.source}|^-Ofast$|^-f(no-)?signed-zeros$`));
  if (zeros === '-fsigned-zeros') return false;
  if (options.added.some((flag) => /^-(O(?!fast)|fsigned-zeros|ftrapping-math)/.test(flag)))
    return false;
  return (
    options.defines('__FAST_MATH__') ||
    options.defines('__ASSOCIATIVE_MATH__') ||
    options.given.includes('-funsafe-math-optimizations')
  );
}

/** Below these levels, programs that pun types work, and some rely on it. */
function assumesStrictAliasing(options: Options): boolean {
  const byDefault = options.level >= (options.compiler === 'gcc' ? 2 : 1);
  return options.level > 0 && (options.feature('strict-aliasing') ?? byDefault);
}

function unmodelledOptions(options: Options): UnmodelledOption[] {
  const found = UNMODELLED.flatMap(({ on, off, affects, effect, compiler }) => {
    const flag = options.last(new RegExp(`${on.source}|${off.source}`, on.flags));
    const applies = flag && on.test(flag) && (compiler ?? options.compiler) === options.compiler;
    return applies ? { flag, affects, effect } : [];
  });
  // Literals are typed by the command line alone.
  const flag = options.added.find((each) => each.endsWith('single-precision-constant'));
  const effect = 'changes the type of constants in part of a file';
  return flag ? [...found, { flag, affects: 'floating', effect }] : found;
}
