// What is known of a build once its files have been translated again.
import type { Unit, UnitInput } from '../frontend/tree/unit.js';
import { pointOf } from '../loop-reports.js';
import type { LoopReport, SourcePoint } from '../report.js';
import {
  runsPrograms,
  writesAuxiliaryFiles,
  optionWords,
  parseInvocation,
} from '../toolchain/arguments.js';
import { withoutFunctions } from '../toolchain/definitions.js';
import type { Settings } from '../toolchain/formats/settings.js';
import { InputError } from '../toolchain/system/errors.js';
import { estimatePeers, parse, settlePeers, translate } from '../toolchain/translator.js';

/** Any parallel construct, even one that only holds others. The point is its directive. */
export interface Extent extends SourcePoint {
  readonly endLine: number;
  readonly function: string;
  readonly directive: string;
}

/** A C file with parallel constructs. */
export interface ExplainedFile {
  /** As the compiler was given it. */
  readonly path: string;
  /** What that path, and those in its reports, are relative to. */
  readonly directory: string;
  readonly flags: readonly string[];
  readonly source: Buffer;
  readonly loops: readonly LoopReport[];
  readonly regions: readonly LoopReport[];
  readonly extents: readonly Extent[];
}

export interface ExplainedBuild {
  readonly files: readonly ExplainedFile[];
  /** Why files with parallel constructs may be missing from the list. */
  readonly problems: readonly string[];
  /** Of files that the build would not translate either, such as C++. */
  readonly notes: readonly string[];
}

export function explained(
  { path, directory = process.cwd(), flags, source }: UnitInput,
  unit: Unit,
  { loops, regions }: Pick<ExplainedFile, 'loops' | 'regions'>,
): ExplainedFile {
  const extents = [...unit.loops, ...unit.regions].map(({ statement, function: { name } }) => ({
    ...pointOf(statement.directive.span),
    endLine: statement.span.endLine,
    function: name,
    directive: statement.directive.name,
  }));
  return { path, directory, flags, source, loops, regions, extents };
}

/** The file that names these flags may be anyone's, so they may neither run programs nor write files. */
export function preprocessingFlags(words: readonly string[]): string[] {
  const flags = optionWords(parseInvocation(words), 'preprocess', 'general');
  const refused = flags.find(
    (flag, at) =>
      (runsPrograms(flag) && !(flag === '-Xclang' && flags[at + 1] === '-fopenmp')) ||
      /^-Wp,(.*,)?-(M|o|fplugin)/.test(flag) ||
      (flags[at - 1] === '-Xpreprocessor' && /^-(M|o|fplugin)/.test(flag)),
  );
  if (refused)
    throw new InputError(`it is compiled with ${refused}, which could run programs or write files`);
  return flags.filter((flag) => !writesAuxiliaryFiles(flag));
}

export interface CompiledFile {
  readonly text: UnitInput;
  readonly settings: Settings;
}

/** As one link would translate them, which leaves alone the calls of a function defined twice. */
export function explainAsLinked(compiled: readonly CompiledFile[]): ExplainedBuild {
  const problems: string[] = [];
  const parsed = compiled.flatMap((file) =>
    noting(problems, file.text.path, () => ({ ...file, unit: parse(file.text) })),
  );
  const units = parsed.map(({ unit }) => unit);
  const definers = new Map<string, number>();
  for (const { name, linkage, inline } of units.flatMap(({ functions }) => functions))
    if (linkage === 'external' && !inline) definers.set(name, (definers.get(name) ?? 0) + 1);
  const settled = (unit: Unit): Unit =>
    withoutFunctions(unit, (name) => (definers.get(name) ?? 0) > 1);
  const callees = units.map(settled);
  const peers = settlePeers([], (known) =>
    units.length > 1 ? units.map((unit) => estimatePeers(unit, known)) : [],
  );
  const files = parsed.flatMap(({ text, settings, unit }, at) => {
    if (unit.loops.length + unit.regions.length === 0) return [];
    const context = { definitions: callees.toSpliced(at, 1), guardMacros: false, settings, peers };
    return noting(problems, text.path, () => explained(text, unit, translate(unit, context)));
  });
  return { files, problems, notes: [] };
}

/** The result in a list, or none and a line in `problems`: one file does not spoil the others. */
export function noting<Result>(problems: string[], path: string, work: () => Result): Result[] {
  try {
    return [work()];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(`cannot explain ${path}: ${error.message}`);
    return [];
  }
}

export function firstErrorIn(diagnostics: Buffer): string {
  const lines = diagnostics.toString().trim().split('\n');
  return lines.find((line) => line.includes('error')) ?? lines[0] ?? '';
}
