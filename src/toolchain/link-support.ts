// Small objects that `omp2cl cc` adds to a link because of what it finds there.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isModelled } from '../analysis/residency/library.js';
import { UNSEEN_TRANSFERS } from '../analysis/residency/mpi.js';
import { outputOf, runCompiler, type Compiler } from './compiler.js';
import { ElfObject } from './formats/elf.js';
import { packageFile, scratchFolder } from './system/files.js';
import { isStatic, type LinkedObject } from './link-inputs.js';
import { PROVENANCE_SECTION } from './provenance.js';
import { abiFlags, cachedObject } from './runtime-object.js';
import { versioned } from './runtime-source.js';

function compiled(compiler: Compiler, programFlags: readonly string[], source: string): string {
  const stem = join(scratchFolder(), 'omp2cl-support');
  writeFileSync(`${stem}.c`, source);
  const flags = ['-fPIC', '-w', ...abiFlags(programFlags)];
  outputOf(runCompiler(compiler, [...flags, '-c', '-x', 'c', `${stem}.c`, '-o', `${stem}.o`]));
  return `${stem}.o`;
}

/** Lets objects that call version 1 of the runtime link without it, and run on OpenMP. */
export function firstVersionStandIn(compiler: Compiler, programFlags: readonly string[]): string {
  const source = readFileSync(packageFile('src/runtime/released/version-1.c'), 'utf8');
  return compiled(compiler, programFlags, source);
}

/**
 * Checks in host code assume that `rand` or `memcpy` is the C library's. If the program defines or
 * wraps such a function, or lets MPI write memory that no call names, this gives an object that tells the runtime to keep no data on the device.
 */
export function replacedLibraryNotice(
  compiler: Compiler,
  programFlags: readonly string[],
  objects: readonly LinkedObject[],
  wrapped: ReadonlySet<string>,
): string[] {
  const called = new Set(objects.flatMap((object) => object.undefined));
  const own = [...wrapped, ...objects.flatMap((object) => object.defined)];
  const isReplaced = own.some((name) => called.has(name) && isModelled(name));
  if (!isReplaced && ![...called].some((name) => UNSEEN_TRANSFERS.test(name))) return [];
  const source = `int ${versioned('omp2cl_library_is_replaced')} = 1;\n`;
  return [compiled(compiler, programFlags, source)];
}

/** GCC's link-time optimiser drops the sections that it does not know, so this object repeats them. */
export function ltoProvenance(
  compiler: Compiler,
  programFlags: readonly string[],
  objects: readonly LinkedObject[],
): string[] {
  const lines = objects.flatMap(({ elf }) =>
    elf?.section('.gnu.lto_.opts') ? (elf.section(PROVENANCE_SECTION) ?? []) : [],
  );
  if (lines.length === 0) return [];
  const path = compiled(compiler, programFlags, '');
  const empty = ElfObject.read(readFileSync(path));
  if (empty)
    writeFileSync(path, empty.withUnloadedSection(PROVENANCE_SECTION, Buffer.concat(lines)));
  return ['-Xlinker', path];
}

const ALLOCATOR_FUNCTION =
  /^(malloc|calloc|realloc|free|aligned_alloc|memalign|posix_memalign|mmap|mmap64)$/;
/** A shared library may be loaded too late to see a block freed, and a sanitizer keeps its own table. */
const BARS_SHIM =
  /^(-shared|-nostdlib|-nodefaultlibs|-m32|-mx32|-fsanitize=.*(address|thread|memory|leak).*)$/;

/** The object that records the program's heap blocks, unless it holds an allocator of its own. */
export function allocatorShim(
  compiler: Compiler,
  programFlags: readonly string[],
  objects: readonly LinkedObject[],
): string[] {
  const isBarred =
    process.platform !== 'linux' ||
    isStatic(programFlags) ||
    programFlags.some((flag) => BARS_SHIM.test(flag)) ||
    objects.some(({ defined }) => defined.some((name) => ALLOCATOR_FUNCTION.test(name)));
  if (isBarred) return [];
  const source = readFileSync(packageFile('src/runtime/shim/allocations.c'), 'utf8');
  return ['-Xlinker', cachedObject(compiler, programFlags, source)];
}
