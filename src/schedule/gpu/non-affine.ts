// Subscripts that are not affine, but depend on the counters only through one affine sum.
//
//   in[clamp(y + dy)][(x + dx + n) % n]   is   in[f(u)][g(v)]   with u = y + dy and v = x + dx
//   row = table[i]; ... row[k]            is   h(u)[k]          with u = i
//
// A window over u and v holds what the program reads there, whatever f, g and h are. That covers
// clamped, mirrored and periodic borders, tables of row pointers, and gathered rows.

import type { Definitions } from '../../analysis/definitions.js';
import { assign, index } from '../../ir/build.js';
import type { Assign, Body } from '../../ir/statement.js';
import { valuesOf, visitValue } from '../../ir/traverse.js';
import { accessesOf, substitute, variablesOf, variablesRead } from '../../ir/uses.js';
import { keyOf } from '../../ir/value-key.js';
import { operandsOfAtom, poly, Polynomial, term, type Atom } from '../../symbolic/polynomial.js';
import { newVariable, type Variable } from '../../symbolic/variable.js';
import { renamed } from '../../ir/copy.js';

/** One term of an offset, as a function of `sum + shift`. */
export interface NonAffineSubscript {
  /** The multiple of each counter in the sum. */
  readonly steps: ReadonlyMap<Variable, number>;
  readonly shift: number;
  /** The bytes between neighbours where the function is smooth; undefined if it loads. */
  readonly stride: Polynomial | undefined;
  /** Equal for the same function. */
  readonly key: string;
  /** The program's assignments that it stands for. */
  readonly definitions: readonly Assign[];
  at(subscript?: Variable): { readonly body: Body; readonly offset: Polynomial };
}

export class SubscriptSplitter {
  private readonly argument = newVariable('subscript', 'long');
  /** All functions use the same variables, so that their keys can be compared. */
  private readonly names = new Map<string, Variable>();

  /** An offset as an affine part plus non-affine subscripts. Undefined if a term is neither. */
  split(
    offset: Polynomial,
    counters: readonly Variable[],
    known: Definitions,
  ): { affine: Polynomial; nonAffine: NonAffineSubscript[] } | undefined {
    const moves = (atom: Atom): boolean =>
      [...Polynomial.ofAtom(atom).variables].some(
        (each) => known.has(each) || counters.includes(each),
      );
    const isNonAffine = (atom: Atom): boolean =>
      atom.kind === 'variable' ? known.has(atom.variable) : moves(atom);
    let affine = offset;
    const scales = new Map<string, { atom: Atom; scale: Polynomial }>();
    for (const each of offset.terms) {
      const atom = each.atoms.find(isNonAffine);
      if (!atom) continue;
      if (each.atoms.filter(moves).length > 1) return undefined;
      const scale = Polynomial.of([
        term(
          each.coefficient,
          each.atoms.filter((a) => a !== atom),
        ),
      ]);
      scales.set(atom.key, { atom, scale: scale.plus(scales.get(atom.key)?.scale ?? 0) });
      affine = affine.minus(Polynomial.of([each]));
    }
    const nonAffine = [...scales.values()].flatMap(
      ({ atom, scale }) => this.subscriptOf(Polynomial.ofAtom(atom), scale, counters, known) ?? [],
    );
    return nonAffine.length === scales.size ? { affine, nonAffine } : undefined;
  }

  private subscriptOf(
    value: Polynomial,
    scale: Polynomial,
    all: readonly Variable[],
    known: Definitions,
  ): NonAffineSubscript | undefined {
    const needed = new Set(value.variables);
    const definitions = [...known.values()]
      .reverse()
      .filter((each) => needed.has(each.variable) && variablesOf(each.value, needed))
      .reverse();
    const result = this.nameOf('mapped', 'long');
    const code = [...definitions, assign(result, index(value))];
    const counters = all.filter((each) => needed.has(each));
    const sum =
      counters.length > 0
        ? sumIn(code, counters)
        : { steps: new Map<Variable, number>(), shift: 0 };
    if (!sum) return undefined;

    const lead = counters.find((each) => sum.steps.get(each) === 1);
    const solved = counters.reduce(
      (rest, each) =>
        each === lead ? rest : rest.minus(poly(each).times(sum.steps.get(each) ?? 0)),
      poly(this.argument).minus(sum.shift),
    );
    const names = definitions.map(
      ({ variable }, at) => [variable, this.nameOf(`part_${at}`, variable.type)] as const,
    );
    const body = renamed(
      substitute(code, (each) => (each === lead ? solved : undefined)),
      new Map(names),
    );
    if ([...variablesRead(body)].some((each) => counters.includes(each))) return undefined;
    return {
      ...sum,
      stride: accessesOf(body).length > 0 ? undefined : scale,
      key: [scale.key, ...body.flatMap(valuesOf).map(keyOf)].join(),
      definitions,
      at: (subscript = this.argument) => {
        const own = newVariable(`${subscript.name}_bent`, 'long');
        const given = renamed(
          body,
          new Map([
            [this.argument, subscript],
            [result, own],
          ]),
        );
        return { body: given, offset: scale.times(own) };
      },
    };
  }

  private nameOf(name: string, type: Variable['type']): Variable {
    const variable = this.names.get(`${name} ${type}`) ?? newVariable(name, type);
    this.names.set(`${name} ${type}`, variable);
    return variable;
  }
}

/** A guess at the sum: the last polynomial that is linear in all the counters. */
function sumIn(
  code: Body,
  counters: readonly Variable[],
): Pick<NonAffineSubscript, 'steps' | 'shift'> | undefined {
  const candidates: Polynomial[] = [];
  const collect = (value: Polynomial): void => {
    candidates.push(value);
    for (const { atoms } of value.terms) atoms.flatMap(operandsOfAtom).forEach(collect);
  };
  for (const value of code.flatMap(valuesOf)) {
    visitValue(value, (node) => {
      if (node.kind === 'read') collect(poly(node.variable));
      else if (node.kind === 'index') collect(node.index);
      else if (node.kind === 'load') collect(node.offset);
    });
  }
  for (const candidate of candidates.reverse()) {
    const slopes = counters.map((each) => Number(candidate.linearIn(each)?.slope.constant ?? 0));
    const unit = slopes.reduce((least, each) => (Math.abs(each) < Math.abs(least) ? each : least));
    if (unit === 0 || slopes.some((slope) => slope % unit !== 0)) continue;
    return {
      steps: new Map(counters.map((each, at) => [each, (slopes[at] ?? 0) / unit])),
      shift: Math.floor(Number(candidate.constantTerm) / unit),
    };
  }
  return undefined;
}
