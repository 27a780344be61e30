// Compiles a translation in two parts and joins them. The kernels, inspectors and plans are most of the
// work, and depend on nothing of the user's but flags. Their object is cached, so it serves again when
// link time or an edit changes only the code around the loops.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { UnitInput } from '../frontend/tree/unit.js';
import type { Translation } from '../pipeline.js';
import { optionWords, parseInvocation, runsPrograms, writesAuxiliaryFiles } from './arguments.js';
import { keyOf, readEntry, stampOf, writeEntry } from './cache/store.js';
import {
  colourFlags,
  findProgram,
  runCompiler,
  wasInterrupted,
  type Compiler,
  type Outcome,
} from './compiler.js';
import { ElfObject } from './formats/elf.js';
import { merge, predefinedMacros } from './runtime-object.js';
import { RUNTIME_HEADER, runtimeHeader } from './runtime-source.js';
import { alignmentFlags, compileStandIn, type StandIn } from './stand-in.js';
import { isFile, scratchFolder, writeWhole } from './system/files.js';

/** With these an object is no plain machine code, or its text is not all that it is made from. */
const NEEDS_ONE_UNIT =
  /^(-f(lto|sanitize|profile|auto-profile|coverage|whole-program|offload|openmp-targets|xray|embed|opt-info)|-R|-emit-|-Xpreprocessor|-Xassembler|-Wa,|-v$|-H$)/;

/** These make a compiler, or a wrapper such as mpicc, run other programs or pass other flags. */
const STEERS_COMPILER =
  /^(GCC_EXEC_PREFIX|COMPILER_PATH|CCC_OVERRIDE_OPTIONS|(OMPI|MPICH|I_MPI)_(CC|CFLAGS|CPPFLAGS)|LANG|LANGUAGE|LC_(ALL|MESSAGES))$/;

/** All that decides what a compiler makes of some text, besides the flags themselves. */
export function compilerIdentity(compiler: Compiler, flags: readonly string[]): string {
  const variables = Object.entries(process.env).filter(([name]) => STEERS_COMPILER.test(name));
  const programs = compiler.map((word) => [word, stampOf(findProgram(word))]);
  return keyOf(programs, variables.sort(), predefinedMacros(compiler, flags));
}

/** False for standard output and for devices, which cannot be read back. */
const isOrdinary = (path: string): boolean => path !== '-' && (isFile(path) || !existsSync(path));

/** Undefined if the file must be compiled as one unit. */
function kernelFlags(original: UnitInput): string[] | undefined {
  const { flags, preprocessed } = original;
  const isElf64 = ['__ELF__ 1', '__LP64__ 1'].every((it) =>
    preprocessed.includes(`\n#define ${it}`),
  );
  const isBarred = (flag: string): boolean =>
    NEEDS_ONE_UNIT.test(flag) || runsPrograms(flag) || writesAuxiliaryFiles(flag);
  const general = optionWords(parseInvocation(flags), 'general');
  if (!isElf64 || flags.some(isBarred) || !parseInvocation(general).openmp) return undefined;
  // No source exists for a debugger to show.
  return [...alignmentFlags(original), ...general, '-g0'];
}

/** On success, `stdout` is the object. */
function kernelObject(
  { compiler, directory }: StandIn,
  flags: readonly string[],
  text: Buffer,
): Outcome {
  const [header, all] = [runtimeHeader(), [...colourFlags(), ...flags]];
  const key = keyOf(process.version, compilerIdentity(compiler, flags), all, header, text);
  const cached = readEntry<Outcome>('kernels', key);
  if (cached) return cached;
  const stem = join(scratchFolder(), 'omp2cl-kernels');
  writeFileSync(join(stem, '..', RUNTIME_HEADER), header);
  writeFileSync(`${stem}.c`, text);
  const files = ['-c', '-o', `${stem}.o`, '-x', 'c', `${stem}.c`];
  const outcome = runCompiler(compiler, [...all, ...files], directory);
  if (outcome.status !== 0) return outcome;
  const done = { ...outcome, stdout: readFileSync(`${stem}.o`) };
  writeEntry('kernels', key, done);
  return done;
}

/** A compiler drops a loop that nothing reaches, whose kernels may call a library that is not linked. */
function isAllUsed(kernels: Buffer, host: Buffer): boolean {
  const used = new Set(
    ElfObject.read(host)
      ?.symbols()
      .map(({ name }) => name),
  );
  const symbols = ElfObject.read(kernels)?.symbols();
  return symbols?.every(({ name, defined }) => !defined || used.has(name)) ?? false;
}

/** Makes the object `output` of the translation. `standIn.goal` must name it. */
export function compileTranslation(
  standIn: StandIn,
  parts: Translation['parts'],
  output: string,
): Outcome {
  const flags =
    parts && standIn.goal.includes('-c') && isOrdinary(output) && kernelFlags(standIn.original);
  if (!flags) return compileStandIn(standIn);
  const host = compileStandIn({ ...standIn, translated: parts.host });
  if (host.status !== 0) return host;
  const kernels = kernelObject(standIn, flags, parts.kernels);
  if (kernels.status !== 0) return wasInterrupted(kernels) ? kernels : compileStandIn(standIn);
  const path = join(scratchFolder(), 'omp2cl-kernels.o');
  writeFileSync(path, kernels.stdout);
  const merged =
    isAllUsed(kernels.stdout, readFileSync(output)) && merge(standIn.compiler, [output, path]);
  if (!merged) return compileStandIn(standIn);
  writeWhole(output, merged);
  return { ...host, stderr: Buffer.concat([kernels.stderr, host.stderr]) };
}
