// Turns a loop's symbolic features into IR values. They are doubles, so no size overflows them.

import { binary, compare, constant, convert, or, read, select } from '../ir/build.js';
import type { Value } from '../ir/value.js';
import type { Atom, Polynomial } from '../symbolic/polynomial.js';
import { newVariable, type Variable } from '../symbolic/variable.js';
import { FEATURES, type FeatureName, type Features } from './features.js';

export interface FeatureValues {
  /** What the totals have in common, in order of evaluation. */
  readonly terms: readonly { readonly variable: Variable; readonly value: Value }[];
  readonly totals: readonly { readonly name: FeatureName; readonly value: Value }[];
}

const real = (value: bigint | number): Value => constant('double', value);

export function featureValues(features: Features): FeatureValues {
  const terms = new Map<string, FeatureValues['terms'][number]>();
  function named({ key }: Atom | Polynomial, compute: () => Value): Value {
    const term = terms.get(key) ?? { value: compute(), variable: newVariable('term', 'double') };
    terms.set(key, term);
    return read(term.variable);
  }

  function atom(factor: Atom): Value {
    if (factor.kind === 'wrap') return operand(factor.operand);
    if (factor.kind === 'variable') return convert('double', read(factor.variable));
    return named(factor, () => {
      if (factor.kind === 'mod') return binary('/', operand(factor.right), real(2));
      const [left, right] = [operand(factor.left), operand(factor.right)];
      if (factor.kind !== 'div')
        return select(compare(factor.kind === 'min' ? '<' : '>', left, right), left, right);
      const divides = or(compare('>', right, real(0)), compare('<', right, real(0)));
      return select(divides, binary('/', left, right), real(0));
    });
  }

  function operand(value: Polynomial): Value {
    if (value.constant !== undefined) return real(value.constant);
    if (value.atom) return atom(value.atom);
    return named(value, () =>
      sum(value.terms.map((each) => product(Number(each.coefficient), each.atoms.map(atom)))),
    );
  }

  const totals = FEATURES.map((name) => ({
    name,
    value: sum(features[name].map(({ weight, times }) => product(weight, [operand(times)]))),
  }));
  return { terms: [...terms.values()], totals };
}

function product(coefficient: number, factors: readonly Value[]): Value {
  const scale = coefficient === 1 ? [] : [real(Number(coefficient.toPrecision(6)))];
  const [first = real(1), ...rest] = [...scale, ...factors];
  return rest.reduce((left, right) => binary('*', left, right), first);
}

function sum([first = real(0), ...rest]: readonly Value[]): Value {
  return rest.reduce((left, right) => binary('+', left, right), first);
}
