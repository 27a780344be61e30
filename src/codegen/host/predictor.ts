// Writes the predictor's part of a generated program: feature arithmetic, and the decision trees.

import { FEATURES, type Count, type Features } from '../../cost/features.js';
import type { Atom, Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { ATTRIBUTES } from '../../cost/model/attributes.js';
import { BUILT_IN_MODEL } from '../../cost/model/built-in.js';
import { formatNumber, parseModel, type Model } from '../../cost/model/model.js';
import { nodeCount, type Tree } from '../../cost/model/tree.js';

/**
 * C statements that fill `double *features`. `nameOf` gives the C expression for an input. The
 * arithmetic is in doubles, so no size overflows it.
 */
export function featureStatements(
  features: Features,
  nameOf: (input: Variable) => string,
): string[] {
  const lines: string[] = [];
  const names = new Map<string, string>();
  const define = (key: string, text: () => string): string => {
    let name = names.get(key);
    if (name === undefined) {
      const definition = text();
      names.set(key, (name = `omp2cl_n${names.size}`));
      lines.push(`const double ${name} = ${definition};`);
    }
    return name;
  };

  function atom(factor: Atom): string {
    if (factor.kind === 'wrap') return operand(factor.operand);
    if (factor.kind === 'variable')
      return define(factor.key, () => `(double)${nameOf(factor.variable)}`);
    return define(factor.key, () => {
      if (factor.kind === 'mod') return `${operand(factor.right)} / 2.0`;
      const [left, right] = [operand(factor.left), operand(factor.right)];
      if (factor.kind !== 'div')
        return `${left} ${factor.kind === 'min' ? '<' : '>'} ${right} ? ${left} : ${right}`;
      return factor.right.constant
        ? `${left} / ${right}`
        : `${right} > 0 || ${right} < 0 ? ${left} / ${right} : 0`;
    });
  }

  function operand(value: Polynomial): string {
    if (value.constant !== undefined) return `${value.constant}.0`;
    if (value.atom) return atom(value.atom);
    return define(value.key, () =>
      sum(value.terms.map((each) => product(Number(each.coefficient), each.atoms.map(atom)))),
    );
  }

  const total = (count: Count): string =>
    sum(
      count.map(({ weight, times }) =>
        times.constant === undefined
          ? product(weight, [operand(times)])
          : product(weight * Number(times.constant), []),
      ),
    );
  const assignments = FEATURES.map(
    (name) => `features[OMP2CL_F_${name.toUpperCase()}] = ${total(features[name])};`,
  );
  return [...lines, ...assignments];
}

function product(coefficient: number, factors: readonly string[]): string {
  const rounded = Number(coefficient.toPrecision(6));
  const literal = Math.abs(rounded) < 2 ** 31 ? String(rounded) : rounded.toExponential();
  return (rounded === 1 && factors.length > 0 ? factors : [literal, ...factors]).join(' * ');
}

function sum(terms: readonly string[]): string {
  return terms.join(' + ').replaceAll('+ -', '- ') || '0';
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
