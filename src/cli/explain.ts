// `omp2cl explain`: for each loop, what was done, or why not and what would help.
import { styleText } from 'node:util';
import type { Command } from 'commander';
import type { ExplainedFile } from '../explain/explained.js';
import { kindOf } from '../explain/input-kind.js';
import { passObservers } from '../ir/passes.js';
import { printIr } from '../ir/print.js';
import type {
  HostLoop,
  LoopReport,
  NativeReport,
  SerialLoopReport,
  TranslatedLoop,
  VariantReport,
} from '../report.js';
import { excerpt, nounFor, placeOf } from '../toolchain/formats/diagnostics.js';
import type { SettingsPaths } from '../toolchain/formats/settings.js';
import { InputError, warn } from '../toolchain/system/errors.js';
import { reportFailure } from './failure.js';
import { count, sourceFolders, table, translatingCommand } from './options.js';

interface Options extends SettingsPaths {
  readonly sources?: string[];
  readonly json?: boolean;
  readonly kernels?: boolean;
  readonly dumpIr?: true;
  readonly dumpIrAfter?: string;
}

/** Fields are only ever added, as long as this stays the same. */
const JSON_VERSION = 1;

const DEVICES = { gpu: 'GPUs', cpu: 'CPU devices', any: 'any device' } as const;
const WRITES = {
  proved: 'Iterations are proved to write disjoint data.',
  trusted: "Iterations write disjoint data, on the pragma's word.",
} as const;

function coloured(colour: 'green' | 'yellow' | 'magenta' | 'bold', text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? styleText(colour, text) : text;
}

const indented = (text: string, spaces: number): string =>
  text.replace(/^(?=.)/gm, ' '.repeat(spaces));

/** `asWritten` is the coalescing of a work-item for each iteration, with no rewrite. */
function describeVariant(
  { name, device, steps, layouts, coalesced, kernel }: VariantReport,
  asWritten: number | undefined,
  kernels: boolean,
): string {
  const rows = [
    ...steps.map(({ rewrite, detail }) => [rewrite, detail]),
    ...layouts.map((layout) => ['layout', layout]),
  ];
  if (coalesced !== undefined) {
    const change = asWritten === undefined ? '' : `${asWritten.toFixed(2)} before, `;
    rows.push(['coalescing', `predicted ${change}${coalesced.toFixed(2)}${change && ' after'}`]);
  }
  const body = [table(rows), kernels ? `\n${kernel.trimEnd()}\n` : ''].filter(Boolean);
  const heading = `  Variant ${coloured('bold', name)}, for ${DEVICES[device]}`;
  return [heading, ...body.map((part) => indented(part, 4))].join('\n');
}

function describeNative(
  { name, instructionSets, steps, kernel }: NativeReport,
  kernels: boolean,
): string {
  const rows = steps.map(({ rewrite, detail }) => [rewrite, detail]);
  const body = [table(rows), kernels ? `\n${kernel}\n` : ''].filter(Boolean);
  const heading = `  Native kernel ${coloured('bold', name)}, for ${instructionSets.join(', ')}`;
  return [heading, ...body.map((part) => indented(part, 4))].join('\n');
}

function describeVariants(
  { variants, native }: Pick<TranslatedLoop, 'variants' | 'native'>,
  kernels: boolean,
): string[] {
  const plainOnGpu = variants.findLast(({ device }) => device === 'gpu');
  const described = variants.map((it) =>
    describeVariant(it, it === plainOnGpu ? undefined : plainOnGpu?.coalesced, kernels),
  );
  return native ? [describeNative(native, kernels), ...described] : described;
}

function describeSerialLoop(serial: SerialLoopReport, kernels: boolean): string {
  const { loops } = serial;
  const inner = `the ${loops.length > 1 ? 'loops at lines' : 'loop at line'} ${loops.join(', ')}`;
  const heading = `${coloured('bold', `${placeOf(serial)}:`)} the serial loop around ${inner}`;
  if (!serial.joined) {
    const { cause, reason } = serial;
    const note = `${placeOf(cause)}: note: ${reason}\n${excerpt(cause)}`;
    return `${heading} ${coloured('yellow', 'stays on the host')}\n${note}`;
  }
  const steps = indented(table(serial.steps.map(({ rewrite, detail }) => [rewrite, detail])), 2);
  const details = [steps, ...describeVariants(serial, kernels)].join('\n');
  return `${heading} ${coloured('green', 'forms a region')}\n${excerpt(serial)}${details}\n`;
}

function describeHost(loop: LoopReport & HostLoop): string {
  const cause = `${placeOf(loop.cause)}: note: ${loop.reason}\n${excerpt(loop.cause)}`;
  const directive = placeOf(loop.cause) === placeOf(loop) ? '' : excerpt(loop);
  return `${directive}${cause}  help: ${loop.remedy}\n`;
}

function describe(loop: LoopReport, kernels: boolean): string {
  const verdict = loop.translated
    ? coloured('green', 'is translated')
    : `${coloured('yellow', 'stays on OpenMP')} [${loop.reasonId}]`;
  const details = loop.translated
    ? `${excerpt(loop)}  ${[WRITES[loop.writes], ...describeVariants(loop, kernels)].join('\n')}\n`
    : describeHost(loop);
  const warnings = loop.warnings.map(
    ({ at, message }) =>
      `${placeOf(at)}: ${coloured('magenta', 'warning:')} ${message}\n${excerpt(at)}`,
  );
  const heading = `${coloured('bold', `${placeOf(loop)}:`)} ${nounFor(loop)} in ${loop.function} ${verdict}\n`;
  const around = loop.translated ? (loop.serialLoops ?? []) : [];
  const serial = around.map((each) => `\n${describeSerialLoop(each, kernels)}`);
  return heading + details + warnings.join('') + serial.join('');
}

/** Over one run of every loop, weighted by traffic: as written, and by each loop's first choice. */
function summariseCoalescing(loops: readonly LoopReport[]): string {
  const onGpu = loops.flatMap((loop) =>
    loop.translated ? [loop.variants.filter(({ device }) => device === 'gpu')] : [],
  );
  const overall = (position: number): string => {
    let [all, used] = [0, 0];
    for (const variants of onGpu) {
      const { sectors = 0, coalesced = 1 } = variants.at(position) ?? {};
      [all, used] = [all + sectors, used + sectors * coalesced];
    }
    return (all > 0 ? used / all : 1).toFixed(2);
  };
  return onGpu.length > 1
    ? `Coalescing on GPUs, over all loops: predicted ${overall(-1)} before, ${overall(0)} after.\n`
    : '';
}

function summarise(loops: readonly LoopReport[]): string {
  if (loops.length === 0) return 'No OpenMP worksharing loop was found.';
  const moved = loops.filter((loop) => loop.translated).length;
  const warnings = loops.flatMap((loop) => loop.warnings).length;
  const remark = warnings > 0 ? `, with ${count(warnings, 'warning')}` : '';
  return `Translated ${moved} of ${count(loops.length, 'parallel loop')}${remark}.`;
}

/** Dumps go to the standard error stream, so that `--json` stays JSON. */
function dumpAfter(wanted: string | true): void {
  const seen = new Set<string>();
  passObservers.add((pass, ir) => {
    seen.add(pass);
    if (wanted === true || wanted === pass) console.error(`// after ${pass}\n${printIr(ir)}\n`);
  });
  process.once('beforeExit', () => {
    if (wanted !== true && !seen.has(wanted))
      console.error(`omp2cl: no pass named ${wanted} ran. These did: ${[...seen].join(', ')}`);
  });
}

/** What can be explained of a build is, even if the rest makes the command fail. */
async function filesOf(
  paths: string[],
  flags: readonly string[],
  options: Options,
): Promise<readonly Pick<ExplainedFile, 'loops' | 'regions'>[]> {
  const built = paths.find((path) => kindOf(path) !== 'source');
  if (built === undefined) {
    const { translateFiles } = await import('../toolchain/project.js');
    return translateFiles(paths, { ...options, flags });
  }
  if (flags.length > 0) throw new InputError(`${built} has its own flags; give none after --`);
  const { explainBuild } = await import('../explain/build.js');
  const { files, problems, notes } = explainBuild(paths, options);
  notes.forEach(warn);
  const message = problems.join('\nomp2cl: error: ');
  if (message && files.length === 0) throw new InputError(message);
  if (message) process.exitCode = reportFailure(new InputError(message));
  return files;
}

async function explain(paths: string[], flags: readonly string[], options: Options): Promise<void> {
  const dumped = options.dumpIrAfter ?? options.dumpIr;
  if (dumped) dumpAfter(dumped);
  const files = await filesOf(paths, flags, options);
  const loops = files.flatMap((file) => file.loops);
  const regions = files.flatMap((file) => file.regions);
  if (options.json)
    return console.log(JSON.stringify({ version: JSON_VERSION, loops, regions }, undefined, 2));
  for (const loop of [...loops, ...regions]) console.log(describe(loop, options.kernels ?? false));
  console.log(summariseCoalescing(loops) + summarise(loops));
  if (regions.length > 0)
    console.log(`Left on OpenMP besides: ${count(regions.length, 'parallel construct')}.`);
}

export function explainCommand(flags: readonly string[]): Command {
  return translatingCommand(
    'explain',
    'say for each loop what was done, or why not and what would help',
  )
    .usage(
      '[options] FILE.c... [-- CFLAGS]\n       omp2cl explain [options] PROGRAM | OBJECTS... | compile_commands.json',
    )
    .argument('<files...>', 'C sources, translated together, or what a build has made')
    .addOption(sourceFolders())
    .option('--json', 'print {"loops": [...], "regions": [...]}, kernels included')
    .option('--kernels', 'print the OpenCL C of each variant')
    .option('--dump-ir', 'print the IR after every pass, to stderr')
    .option('--dump-ir-after <pass>', 'print it after this pass only')
    .action((paths: string[], options: Options) => explain(paths, flags, options));
}
