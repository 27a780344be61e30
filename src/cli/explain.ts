// `omp2cl explain`: for each loop, what was done, or why not and what would help.
import type { Command } from 'commander';
import type { HostLoop, LoopReport, TranslatedLoop, VariantReport } from '../report.js';
import { excerpt, placeOf } from '../toolchain/diagnostics.js';
import type { SettingsPaths } from '../toolchain/settings.js';
import { count, translatingCommand } from './options.js';

interface Options extends SettingsPaths {
  readonly json?: boolean;
  readonly kernels?: boolean;
}

const DEVICES = { gpu: 'GPUs', cpu: 'CPU devices', any: 'any device' } as const;
const WRITES = {
  proved: 'iterations are proved to write disjoint data',
  trusted: "iterations write disjoint data, on the pragma's word",
} as const;

/** `unshaped` is the coalescing of the loop as written. */
function describeVariant(
  variant: VariantReport,
  unshaped: number | undefined,
  kernels: boolean,
): string[] {
  const { name, device, steps, layouts, coalesced, kernel } = variant;
  const lines = [
    ...steps.map(({ rewrite, detail }) => (detail ? `${rewrite}: ${detail}` : rewrite)),
    ...layouts.map((layout) => `layout: ${layout}`),
  ];
  if (coalesced !== undefined) {
    const before =
      device === 'gpu' && unshaped !== undefined ? `${unshaped.toFixed(2)} before, ` : '';
    lines.push(`predicted coalescing: ${before}${coalesced.toFixed(2)}${before && ' after'}`);
  }
  if (kernels) lines.push('', ...kernel.trimEnd().split('\n'), '');
  return [
    `  variant ${name}, for ${DEVICES[device]}`,
    ...lines.map((line) => line && `    ${line}`),
  ];
}

function describeTranslated(loop: LoopReport & TranslatedLoop, kernels: boolean): string {
  const unshaped = loop.variants.find((variant) => variant.device === 'any')?.coalesced;
  const variants = loop.variants.flatMap((variant) => describeVariant(variant, unshaped, kernels));
  const heading = `${placeOf(loop)}: loop in ${loop.function} is translated\n`;
  return `${heading}${excerpt(loop)}${[`  ${WRITES[loop.writes]}`, ...variants].join('\n')}\n`;
}

function describeHost(loop: LoopReport & HostLoop): string {
  const heading = `${placeOf(loop)}: loop in ${loop.function} stays on OpenMP [${loop.reasonId}]\n`;
  const cause = `${placeOf(loop.cause)}: note: ${loop.reason}\n${excerpt(loop.cause)}`;
  const directive = placeOf(loop.cause) === placeOf(loop) ? '' : excerpt(loop);
  return `${heading}${directive}${cause}  help: ${loop.remedy}\n`;
}

function describe(loop: LoopReport, kernels: boolean): string {
  const verdict = loop.translated ? describeTranslated(loop, kernels) : describeHost(loop);
  const warnings = loop.warnings.map(
    ({ at, message }) => `${placeOf(at)}: warning: ${message}\n${excerpt(at)}`,
  );
  return verdict + warnings.join('');
}

async function explain(paths: string[], flags: readonly string[], options: Options): Promise<void> {
  const { translateFiles } = await import('../toolchain/project.js');
  const loops = (await translateFiles(paths, { ...options, flags })).flatMap((file) => file.loops);
  if (options.json) return console.log(JSON.stringify({ loops }, undefined, 2));
  for (const loop of loops) console.log(describe(loop, options.kernels ?? false));
  const moved = loops.filter((loop) => loop.translated).length;
  console.log(
    loops.length > 0
      ? `Translated ${moved} of ${count(loops.length, 'parallel loop')}.`
      : 'No OpenMP worksharing loop was found.',
  );
}

export function explainCommand(flags: readonly string[]): Command {
  return translatingCommand(
    'explain',
    'say for each loop what was done, or why not and what would help',
  )
    .argument('<files...>', 'C sources, translated together')
    .option('--json', 'print {"loops": [...]}, kernels included')
    .option('--kernels', 'print the OpenCL C of each variant')
    .action((paths: string[], options: Options) => explain(paths, flags, options));
}
