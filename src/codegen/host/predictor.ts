// Writes the predictor's part of a generated program: feature arithmetic, and the decision trees.

import type { FeatureValues } from '../../cost/feature-values.js';
import { ATTRIBUTES } from '../../cost/model/attributes.js';
import { BUILT_IN_MODEL } from '../../cost/model/built-in.js';
import { formatNumber, parseModel, type Model } from '../../cost/model/model.js';
import { nodeCount, type Tree } from '../../cost/model/tree.js';
import type { HostPrinter } from '../c/host-values.js';

/** C statements that fill `double *features`. */
export function featureStatements(
  { terms, totals }: FeatureValues,
  printer: HostPrinter,
): string[] {
  return [
    ...terms.map(
      (each) =>
        `const double ${printer.nameOf(each.variable)} = ${printer.value(each.value).text};`,
    ),
    ...totals.map(
      ({ name, value }) =>
        `features[OMP2CL_F_${name.toUpperCase()}] = ${printer.value(value).text};`,
    ),
  ];
}

/** Defines `omp2cl_file_trees`, once for each file. */
export function treeDefinitions(model: Model = parseModel(BUILT_IN_MODEL, 'built-in')): string[] {
  const table = (name: string, tree: Tree): string[] => [
    `static const omp2cl_node ${name}[] = {`,
    ...nodeRows(tree, 0, '  '),
    '};',
  ];
  const reorder = model.reorder ? 'omp2cl_reorder_tree' : '0';
  return [
    ...table('omp2cl_offload_tree', model.offload),
    ...(model.reorder ? table(reorder, model.reorder) : []),
    `static const struct omp2cl_trees omp2cl_file_trees = {"${model.kind}", omp2cl_offload_tree, ${reorder}};`,
  ];
}

function nodeRows(tree: Tree, at: number, indent: string): string[] {
  if (tree.kind === 'leaf') return [`${indent}{-1, 0, ${formatNumber(tree.speedup)}},`];
  const above = at + 1 + nodeCount(tree.atMost);
  const fields = [ATTRIBUTES.indexOf(tree.attribute), above, formatNumber(tree.threshold)];
  return [
    `${indent}{${fields.join(', ')}}, /* by ${tree.attribute} */`,
    ...nodeRows(tree.atMost, at + 1, `${indent}  `),
    ...nodeRows(tree.above, above, `${indent}  `),
  ];
}
