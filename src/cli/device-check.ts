// `omp2cl devices --check`: a line for each program as it ends, then a block for a bug report.
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, release, type } from 'node:os';
import {
  CHECK_PROGRAMS,
  checkProgram,
  type CheckProgram,
  type CheckResult,
} from '../compare/device-check.js';
import { runCompiler, userCompiler } from '../toolchain/compiler.js';
import type { Device } from '../toolchain/devices.js';
import { InputError } from '../toolchain/system/errors.js';
import { packageFile } from '../toolchain/system/files.js';
import { count } from './options.js';

/** All of them, if none is named. */
export function programsNamed(names: readonly string[]): readonly CheckProgram[] {
  const known = CHECK_PROGRAMS.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new InputError(`--check has no program ${unknown}; it has ${known.join(', ')}`, 2);
  return CHECK_PROGRAMS.filter(({ name }) => names.length === 0 || names.includes(name));
}

/** Columns are fixed, since each line is printed before the next is known. */
const line = (name: string, verdict: string, speedUp: string, rest: string): string =>
  `${name.padEnd(10)}${verdict.padEnd(9)}${speedUp.padStart(8)}  ${rest}`.trimEnd();

const HEADING = line('program', 'result', 'speed-up', 'variants');

function lineOf({ name, verdict, speedUp, variants, detail }: CheckResult): string {
  const rest = [variants.join(', '), detail].filter(Boolean).join('; ');
  return line(name, verdict, speedUp?.toFixed(2) ?? '-', rest);
}

function describeMachine(): Record<string, string> {
  const manifest = readFileSync(packageFile('package.json'), 'utf8');
  const [compiler = ''] = runCompiler(userCompiler(), ['--version']).stdout.toString().split('\n');
  const settings = Object.entries(process.env)
    .filter(([name]) => /^(OMP|OMP2CL|OCL_ICD|POCL|RUSTICL)_/.test(name))
    .map(([name, value]) => `${name}=${value}`);
  return {
    omp2cl: `${(JSON.parse(manifest) as { version: string }).version} on Node ${process.version}`,
    system: `${type()} ${release()} ${process.arch}`,
    processor: `${cpus()[0]?.model ?? 'unknown'}, ${count(availableParallelism(), 'thread')}`,
    compiler,
    settings: settings.join(' ') || 'none',
  };
}

function summary(results: readonly CheckResult[]): string {
  const tally = (verdict: CheckResult['verdict'], words: string): string[] => {
    const amount = results.filter((result) => result.verdict === verdict).length;
    return amount > 0 || verdict === 'agrees' ? [`${amount} ${words}`] : [];
  };
  const parts = [
    ...tally('agrees', 'agreed with OpenMP'),
    ...tally('stayed', 'stayed on OpenMP, wholly or in part'),
    ...tally('differs', 'gave other results'),
    ...tally('failed', 'failed'),
  ];
  return `Of ${count(results.length, 'program')}: ${parts.join('; ')}.`;
}

/** Returns whether the device passed: kernels ran, and nothing differed or failed. */
export async function checkDevice(
  device: Device,
  programs: readonly CheckProgram[],
  json: boolean,
): Promise<boolean> {
  const say = (text: string): void => (json ? undefined : console.log(text));
  say(`Checking ${device.name} (${device.platform}) against OpenMP.\n\n${HEADING}`);
  const results: CheckResult[] = [];
  for (const program of programs) {
    const result = await checkProgram(program, device);
    results.push(result);
    say(lineOf(result));
  }
  const isWrong = results.some(({ verdict }) => verdict === 'differs' || verdict === 'failed');
  const passed = !isWrong && results.some(({ variants }) => variants.length > 0);
  const machine = describeMachine();
  if (json) {
    console.log(JSON.stringify({ passed, machine, device, programs: results }, undefined, 2));
    return passed;
  }
  const facts = Object.entries({ ...machine, device: JSON.stringify(device) });
  const block = [...facts.map(([name, value]) => `${name}: ${value}`), ...results.map(lineOf)];
  say(`\n${summary(results)}`);
  say('Speed-ups include copies. Unless forced, a loop that would lose stays on OpenMP.');
  if (!device.subnormals)
    say(
      'This device lacks subnormals: loops with floats need OMP2CL_FLOATS=inexact, as used here.',
    );
  if (isWrong) say('Do not trust this device yet: OMP2CL_OFFLOAD=never keeps programs off it.');
  say(`\nFor a bug report, paste this:\n\n\`\`\`\n${block.join('\n')}\n\`\`\``);
  return passed;
}
