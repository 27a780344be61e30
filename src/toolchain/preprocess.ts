// Reads a C file, and preprocesses it with the user's compiler and flags.
import type { UnitInput } from '../frontend/tree/unit.js';
import { outputOf, runCompiler, type Compiler } from './compiler.js';
import { InputError } from './system/errors.js';
import { readInput } from './system/files.js';
import { readOption } from './formats/spellings.js';

/** Options that change what `-E` prints, or that make it write files. */
const DISTURBS_OUTPUT =
  /^(-P|-CC?|-d[DIMNU]|-g(\d|gdb\d?|dwarf.*|split-dwarf)?|-H|-v|--?save-temps.*|-fdirectives-only|-fpch-preprocess|-fworking-directory|-frewrite-includes|-fuse-line-directives)$/;

/** Compilers drown such a file in errors about stray bytes, and never name the cause. */
function wideEncodingOf(source: Buffer): string | undefined {
  const start = source.subarray(0, 4).toString('hex');
  if (/^(fffe0000|0000feff|..000000|000000..)$/.test(start)) return 'UTF-32';
  return /^(fffe|feff|..00..00|00..00..)/.test(start) ? 'UTF-16' : undefined;
}

export const NOT_C = 'it is C++, and omp2cl translates only C';

/** By the suffixes that GCC and Clang know. */
export const isCxxSource = (path: string): boolean => /\.(cc|cp|cxx|cpp|CPP|c\+\+|C)$/.test(path);

/** For the commands that can do nothing with C++. */
export function checkIsC(path: string): void {
  if (isCxxSource(path)) throw new InputError(`cannot translate ${path}: ${NOT_C}`);
}

export function readSource(path: string): Buffer {
  const source = readInput(path);
  const encoding = wideEncodingOf(source);
  if (encoding) {
    throw new InputError(
      `${path} is saved as ${encoding}, which C compilers do not read; save it as UTF-8`,
    );
  }
  return source;
}

export function preprocessorArguments(path: string, flags: readonly string[]): string[] {
  const kept: string[] = [];
  for (let at = 0; at < flags.length;) {
    const [words, taken] = readOption(flags, at);
    // Such as `-Xpreprocessor -P`, which goes as a whole.
    const passedOn = /^-X(preprocessor|clang)$/.test(words[0] ?? '') ? words[1] : words[0];
    if (!DISTURBS_OUTPUT.test(passedOn ?? '')) kept.push(...words);
    at += taken;
  }
  return [...kept, '-w', '-E', '-dD', '-x', 'c', path.startsWith('-') ? `./${path}` : path];
}

export function readUnit(compiler: Compiler, path: string, flags: readonly string[]): UnitInput {
  const source = readSource(path);
  const preprocessed = outputOf(runCompiler(compiler, preprocessorArguments(path, flags)));
  return { path, source, preprocessed, flags };
}

const COMMENT_OR_LITERAL = /\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;

/** The line of the first parallel directive in text that is not preprocessed, whatever `#if` is around it. */
export function firstParallelLine(source: Buffer): number | undefined {
  if (!source.includes('omp')) return undefined;
  const code = source
    .toString('latin1')
    .replace(COMMENT_OR_LITERAL, (text) =>
      /^"\s*omp\s/.test(text) ? text : text.replace(/.+/g, ' '),
    );
  const directive =
    /(^[ \t]*#[ \t]*pragma[ \t]+|\b_Pragma\s*\(\s*"\s*)omp[ \t]+(parallel|for|loop|target|teams|distribute|taskloop)\b/m;
  const at = code.search(directive);
  return at < 0 ? undefined : code.slice(0, at).split('\n').length;
}

/** A quick look that spares a file with no parallel loop the loading of the translator. */
export function hasParallelLoops({ preprocessed }: Pick<UnitInput, 'preprocessed'>): boolean {
  for (let at = -1; (at = preprocessed.indexOf('pragma', at + 1)) >= 0;) {
    const end = preprocessed.indexOf('\n', at);
    const line = preprocessed.toString('latin1', at, end < 0 ? undefined : end);
    if (
      /^pragma\s+omp\s.*\b(for|loop|taskloop|distribute|parallel|target|teams|sections|task)\b/.test(
        line,
      )
    )
      return true;
  }
  return false;
}

/** Preprocessed text without what `__DATE__` and `__TIME__` expand to. */
export function timeless(preprocessed: Buffer): string {
  return preprocessed.toString('latin1').replace(/"(\d\d:\d\d:\d\d|\w{3} [ \d]\d \d{4})"/g, '""');
}
