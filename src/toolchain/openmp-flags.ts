// Apple's Clang implements OpenMP, but refuses `-fopenmp` and comes without omp.h and libomp. The rest
// of omp2cl always writes `-fopenmp`, and a command is respelled here as it goes to such a compiler:
//
//   -fopenmp x.c   becomes   -Xpreprocessor -fopenmp x.c -idirafter LIBOMP/include -LLIBOMP/lib -lomp
import { dirname, join } from 'node:path';
import { argumentWords, parseInvocation, type Argument } from './arguments.js';
import { InputError } from './system/errors.js';
import { isFile } from './system/files.js';

/** Whether the compiler preprocesses an empty C file with these flags. */
export type Probe = (flags: readonly string[]) => boolean;

const FRONT_END_FLAGS = ['-Xpreprocessor', '-fopenmp'];

interface Libomp {
  readonly headers: string;
  readonly libraries?: string;
}

const under = (prefix: string): Libomp => ({
  headers: join(prefix, 'include'),
  libraries: join(prefix, 'lib'),
});

const hasHeader = ({ headers }: Libomp): boolean => isFile(join(headers, 'omp.h'));

/** A libomp that the user's own flags point to, for compiling or for linking. */
function namedLibomp(args: readonly Argument[]): Libomp | undefined {
  const beside = (libraries: string): Libomp => ({
    headers: join(libraries, '..', 'include'),
    libraries,
  });
  return args
    .flatMap((arg): Libomp | [] => {
      if (arg.kind === 'input')
        return /(^|\/)libomp\.[^/]+$/.test(arg.path) ? beside(dirname(arg.path)) : [];
      const [, name, folder = ''] = /^-(I|isystem|idirafter|L)(.+)/s.exec(arg.words.join('')) ?? [];
      if (name === undefined) return [];
      return name === 'L' ? beside(folder) : { headers: folder };
    })
    .find(hasHeader);
}

/** CMake's variable for the purpose, then Homebrew on both kinds of Mac, then MacPorts. */
function installedLibomps(): Libomp[] {
  const { OpenMP_ROOT, HOMEBREW_PREFIX } = process.env;
  const homebrews = [HOMEBREW_PREFIX, '/opt/homebrew', '/usr/local'];
  return [
    ...(OpenMP_ROOT ? [under(OpenMP_ROOT)] : []),
    ...homebrews.flatMap((prefix) => (prefix ? under(join(prefix, 'opt/libomp')) : [])),
    { headers: '/opt/local/include/libomp', libraries: '/opt/local/lib/libomp' },
  ].filter(hasHeader);
}

/** Flags that let another file, such as the runtime, find the omp.h of a program built with these. */
export function ompHeaderFlags(programFlags: readonly string[]): string[] {
  const named = process.platform === 'darwin' && namedLibomp(parseInvocation(programFlags).args);
  return named ? ['-idirafter', named.headers] : [];
}

const isOpenmpFlag = (arg: Argument): boolean =>
  arg.kind === 'option' && /^-fopenmp(=libomp)?$/.test(arg.words[0] ?? '');

/** The command as the compiler takes it. Only macOS pays for asking. */
export function respellOpenmp(words: readonly string[], accepts: Probe): readonly string[] {
  if (process.platform !== 'darwin') return words;
  const { args, stage, openmp } = parseInvocation(words);
  if (!args.some(isOpenmpFlag) || accepts(['-fopenmp']) || !accepts(FRONT_END_FLAGS)) return words;
  const respelled = args.flatMap((arg) => {
    if (!isOpenmpFlag(arg)) return argumentWords(arg);
    return openmp ? FRONT_END_FLAGS : [];
  });
  if (!openmp) return respelled;

  const [installed] = installedLibomps();
  const libomp = namedLibomp(args) ?? installed;
  if (!libomp && !accepts([...FRONT_END_FLAGS, '-include', 'omp.h'])) {
    throw new InputError(
      'the C compiler needs libomp for OpenMP; run `brew install libomp`, or set OpenMP_ROOT to its folder',
    );
  }
  const libraries = libomp?.libraries ?? installed?.libraries;
  return [
    ...respelled,
    ...(libomp ? ['-idirafter', libomp.headers] : []),
    ...(stage === 'link' ? [...(libraries ? [`-L${libraries}`] : []), '-lomp'] : []),
  ];
}
