// Judges what translations left in an OMP2CL_AUDIT folder: no fault of omp2cl's own, and no variant
// that Clang rejects as OpenCL C 1.2, whichever device it is meant for.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { lastingCache } from './folders.js';

/** Holds an empty file for each variant that has passed. Their names are hashes of their text. */
const accepted = join(lastingCache, 'accepted-variants');

/** The front end is called directly, because it then reads many files in one process. */
const FRONT_END = [
  ...['-cc1', '-fsyntax-only', '-w', '-triple', 'spir64', '-x', 'cl', '-cl-std=CL1.2'],
  ...['-finclude-default-header', '-fdeclare-opencl-builtins', '-DOMP2CL_SPECIAL=0'],
];

async function clangErrors(folder: string, names: readonly string[], vectorBytes: number) {
  if (names.length === 0) return '';
  const args = [...FRONT_END, `-DOMP2CL_VECTOR_BYTES=${vectorBytes}`, ...names];
  const result = await execa('clang', args, { cwd: folder, reject: false });
  return result.failed ? result.stderr || String(result.shortMessage) : '';
}

async function rejectedVariants(folder: string) {
  const fresh = readdirSync(folder).filter(
    (name) => name.endsWith('.cl') && !existsSync(join(accepted, name)),
  );
  const byWidth = fresh.filter((name) =>
    readFileSync(join(folder, name), 'utf8').includes('OMP2CL_VECTOR_BYTES'),
  );
  const errors =
    (await clangErrors(folder, fresh, 32)) ||
    (await clangErrors(folder, byWidth, 16)) ||
    (await clangErrors(folder, byWidth, 64));
  if (errors) return [`a variant in ${folder} does not build:\n${errors.slice(0, 3000)}`];
  mkdirSync(accepted, { recursive: true });
  for (const name of fresh) writeFileSync(join(accepted, name), '');
  return [];
}

/** Describes what is wrong. The folder is removed if nothing is, and kept as evidence otherwise. */
export async function closeAudit(folder: string, { variants = true } = {}) {
  const faults = join(folder, 'faults');
  const findings = [
    ...(existsSync(faults) ? [`internal-error at ${readFileSync(faults, 'utf8')}`] : []),
    ...(variants ? await rejectedVariants(folder) : []),
  ];
  if (findings.length === 0) rmSync(folder, { recursive: true });
  return findings;
}
