// Prints a scheduled variant as one OpenCL C 1.2 program. It decides nothing.

import type { ParallelLoop } from '../../ir/loop.js';
import type { Kernel, Variant } from '../../ir/plan.js';
import { visitNodesIn } from '../../ir/traverse.js';
import { suitsAnyGroupSize } from '../../schedule/kernels/mapping.js';
import { legalName, Names } from '../c/names.js';
import { queryParameters } from './outline.js';
import type { PrintedKernel, PrintedVariant } from './printed.js';
import { Program } from './program.js';
import { signatureOf } from './signature.js';
import { printBody } from './statements.js';
import { ValuePrinter } from './values.js';

const LINE_WIDTH = 100;

/** PoCL names files after kernels. */
const LONGEST_STEM = 48;

/** The variant must come from `scheduleLoop`, which leaves no reductions or scans in it. */
export function printVariant(loop: ParallelLoop, variant: Variant): PrintedVariant {
  const program = new Program(loop, variant);
  const kernelNames = new Names();
  const printed = variant.kernels.map((kernel) => {
    const name = kernelNames.fresh(`${legalName(loop.name).slice(-LONGEST_STEM)}_${kernel.name}`);
    return printKernel(name, kernel, program);
  });
  const trap = program.temporaries.indexOf(program.trapFlag);
  return {
    lines: [...program.preamble(), ...printed.flatMap(({ lines }) => ['', ...lines])],
    kernels: printed.map(({ kernel }) => kernel),
    temporaries: program.temporaries,
    trap: trap < 0 ? undefined : trap,
    needsFp64: program.needsFp64,
    needsAtomics64: program.needsAtomics64,
    floatNeeds: [...program.floatNeeds].sort(),
  };
}

function printKernel(
  name: string,
  kernel: Kernel,
  program: Program,
): { kernel: PrintedKernel; lines: string[] } {
  const work = kernel.outlined ? `omp2cl_${name}` : undefined;
  const names = new Names(functionsCalled(kernel));
  const queries = work ? queryParameters(kernel, names) : new Map<string, string>();
  const printer = new ValuePrinter(program, names, queries);
  printer.vectors.fixedLanes = kernel.vectorLanes;
  const { parameters: declared, declarations, ...signature } = signatureOf(kernel, printer);
  const parameters = declared.map((each) => each.map(({ type, name }) => type + name).join(', '));
  const forwarded = declared.map((each) => each.map(({ name }) => name).join(', '));
  const { groups, groupSize } = kernel;
  const size = [0, 1, 2].map((dimension) => groupSize[dimension] ?? 1).join(', ');
  const attributes = program.variant.laneBytes ? [printer.vectors.kernelAttribute()] : [];
  const head = [
    ...(suitsAnyGroupSize(kernel) ? [] : [`__attribute__((reqd_work_group_size(${size})))`]),
    ...wrapped(`kernel void ${name}(`, parameters, ') {'),
  ];
  const body = [
    ...[...declarations, ...printBody(kernel, printer)].map((each) => `  ${each}`),
    '}',
  ];
  const asked = [...queries.values()].map((each) => `long ${each}`);
  const lines = work
    ? [
        ...attributes,
        '__attribute__((noinline))',
        ...wrapped(`static void ${work}(`, [...parameters, ...asked], ') {'),
        ...body,
        '',
        ...head,
        ...wrapped(`  ${work}(`, [...forwarded, ...queries.keys()], ');'),
        '}',
      ]
    : [...attributes, ...head, ...body];
  return { kernel: { name, groups, groupSize, ...signature }, lines };
}

function functionsCalled({ body }: Kernel): Set<string> {
  const called = new Set<string>();
  visitNodesIn(body, (node) => {
    if (node.kind === 'call') called.add(node.name);
    if (node.kind === 'vector' && typeof node.operation === 'object') {
      called.add(node.operation.call);
    }
  });
  return called;
}

function wrapped(opening: string, items: readonly string[], closing: string): string[] {
  const lines: string[] = [];
  let line = opening;
  items.forEach((item, at) => {
    const text = at < items.length - 1 ? `${item},` : item;
    if (line.length + text.length < LINE_WIDTH) line += at === 0 ? text : ` ${text}`;
    else {
      lines.push(line);
      line = `    ${text}`;
    }
  });
  return [...lines, line + closing];
}
