// Compiles OpenCL C for one AMD and one NVIDIA GPU, with no GPU or driver, and reads what each
// kernel needs from the compilers' own reports.
import { execa } from 'execa';

export interface Usage {
  readonly kernel: string;
  /** 32-bit registers of one work-item. */
  readonly registers: number;
  /** Bytes of registers that one work-item stores to memory for want of more. */
  readonly spilled: number;
}

export interface Target {
  readonly name: string;
  /** Commands that each read what the one before printed. The first reads OpenCL C. */
  readonly commands: readonly (readonly [string, ...string[]])[];
  usageOf(report: string): Usage[];
}

/** Debian's device libraries are bitcode of this version. The options are the runtime's. */
const CLANG = [
  'clang-15',
  ...['-x', 'cl', '-cl-std=CL1.2', '-w', '-O3', '-cl-fp32-correctly-rounded-divide-sqrt'],
  ...['-DOMP2CL_SPECIAL=0', '-DOMP2CL_VECTOR_BYTES=16', '-S', '-', '-o', '-'],
] as const;

const AMD_LIBRARIES = '/usr/lib/x86_64-linux-gnu/amdgcn/bitcode';
const NVIDIA_LIBRARY = '/usr/lib/clc/nvptx64--nvidiacl.bc';

/** A report that lacks a figure must not pass for a kernel that needs nothing. */
function find(pattern: RegExp, text: string): string {
  const found = pattern.exec(text)?.[1];
  if (found === undefined) throw new Error(`the compiler's report lacks ${pattern.source}`);
  return found;
}

const amd: Target = {
  name: 'gfx1030',
  commands: [
    [
      ...CLANG,
      ...['--target=amdgcn-amd-amdhsa', '-mcpu=gfx1030', `--rocm-device-lib-path=${AMD_LIBRARIES}`],
    ],
  ],
  // Scalar registers are left out: they spill into lanes of the vector registers that are counted.
  usageOf: (report) =>
    find(/^amdhsa\.kernels:\n([^]*)/m, report)
      .split(/^ {2}- /m)
      .filter((part) => part.includes('.symbol:'))
      .map((part) => ({
        kernel: find(/\.symbol: +(\w+)/, part),
        registers: Number(find(/\.vgpr_count: +(\d+)/, part)),
        spilled: 4 * Number(find(/\.vgpr_spill_count: +(\d+)/, part)),
      })),
};

/** NVIDIA's driver has 64-bit atomics, and libclc lacks them. These are the same instructions. */
const WIDE_ATOMICS = [
  ...['add', 'sub', 'and', 'or', 'xor'].map(
    (name) => `-Datom_${name}(p,v)=__sync_fetch_and_${name}(p,v)`,
  ),
  '-Datom_xchg(p,v)=__sync_swap(p,v)',
  '-Datom_cmpxchg(p,old,v)=__sync_val_compare_and_swap(p,old,v)',
];

const nvidia: Target = {
  name: 'sm_86',
  commands: [
    [
      ...CLANG,
      ...['--target=nvptx64--nvidiacl', '-march=sm_86'],
      ...['-Xclang', '-mlink-builtin-bitcode', '-Xclang', NVIDIA_LIBRARY],
      ...WIDE_ATOMICS,
    ],
    ['ptxas', '--verbose', '--gpu-name=sm_86', '--output-file=/dev/null', '-'],
  ],
  // The functions that a kernel calls follow it, each with spills of its own.
  usageOf: (report) =>
    report
      .split('Compiling entry function')
      .slice(1)
      .map((part) => ({
        kernel: find(/'(\w+)'/, part),
        registers: Number(find(/Used (\d+) registers/, part)),
        spilled: [...part.matchAll(/(\d+) bytes spill stores/g)].reduce(
          (sum, [, bytes]) => sum + Number(bytes),
          0,
        ),
      })),
};

export const TARGETS = [amd, nvidia];

export async function compile(target: Target, source: string): Promise<Usage[]> {
  let printed = { stdout: source, stderr: '' };
  for (const [program, ...args] of target.commands) {
    printed = await execa(program, args, { input: printed.stdout });
  }
  const usage = target.usageOf(`${printed.stdout}\n${printed.stderr}`);
  if (usage.length === 0) throw new Error("the compiler's report names no kernel");
  return usage;
}

/** All but the source that the result of `compile` depends on. */
export async function identify({ commands }: Target): Promise<string> {
  const versions = await Promise.all(commands.map(([program]) => execa(program, ['--version'])));
  return JSON.stringify([commands, versions.map(({ stdout }) => stdout)]);
}
