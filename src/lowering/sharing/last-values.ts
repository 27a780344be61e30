// `lastprivate` and `linear`: the iteration that C runs last stores its values for the host.

import { clausesOf } from '../../frontend/tree/directive.js';
import type { Expression, Variable as CVariable } from '../../frontend/tree/tree.js';
import { convert, index, store } from '../../ir/build.js';
import { Refusal } from '../../ir/refusal.js';
import { poly } from '../../symbolic/polynomial.js';
import type { Captures } from './captures.js';
import { hostPolynomial } from './host-values.js';
import { firstTouch, isReadAfter } from '../../openmp/liveness.js';
import { isAutomatic } from '../../openmp/thread-ownership.js';
import type { Level } from './loop-nest.js';
import { bytesOfType, copyRuns, readScalar, writeScalar } from '../c/objects.js';
import { runsOf, scalarFor, scalarOf } from '../c/representation.js';
import { constructOf } from '../../openmp/construct.js';

/** Binds the variables, and returns a step for each that emits its store. */
export function bindLastValues(captures: Captures, levels: readonly Level[]): (() => void)[] {
  const { directive } = captures.site.statement;
  const counters = levels.map((level) => level.source.variable);
  const linear = clausesOf(directive, 'linear').flatMap((clause) =>
    clause.variables
      .filter((each) => !counters.includes(each))
      .map((variable) => ({ variable, clause })),
  );
  for (const { variable, clause } of linear) bindLinear(captures, levels, variable, clause.step);
  const implied = counters.filter((each) => keepsCounter(captures, each));
  const kept = [...constructOf(directive).listed.lastprivate, ...implied];
  return [...new Set([...kept, ...linear.map(({ variable }) => variable)])].map((variable) => {
    const level = levels[counters.indexOf(variable)];
    if (!level && !captures.lowering.bindings.has(variable)) bindLastprivate(captures, variable);
    return () => storeResult(captures, variable, level);
  });
}

/** Under `simd` and `loop`, counters are linear or lastprivate without being named. */
function keepsCounter({ site }: Captures, counter: CVariable): boolean {
  const { directive } = site.statement;
  const { isSimd, loop, isTarget, listed } = constructOf(directive);
  if (counter.span.start > directive.span.start || listed.private.includes(counter)) return false;
  const isRead = !isAutomatic(counter) || isReadAfter(site, counter);
  if (!isTarget) return isSimd || (loop === 'loop' && isRead);
  if (!isRead || listed.lastprivate.includes(counter) || (!isSimd && loop !== 'loop')) return false;
  const { name } = counter;
  const detail = `may leave a value in its counter \`${name}\`, and compilers differ on whether that leaves the \`target\` region`;
  const remedy = `Declare \`${name}\` in the loop, or name it in \`private\` or \`lastprivate\`.`;
  throw new Refusal('unsupported-clause', directive.span, detail, remedy);
}

function bindLastprivate(captures: Captures, variable: CVariable): void {
  const { directive } = captures.site.statement;
  const isScalar = scalarFor(variable.type) !== undefined;
  if (
    isScalar
      ? firstTouch(captures.iteration, variable, true) !== 'assigned'
      : constructOf(directive).listed.firstprivate.includes(variable)
  ) {
    const detail = `has \`lastprivate(${variable.name})\`, but the last iteration may not assign it afresh`;
    throw new Refusal('unsupported-clause', directive.span, detail);
  }
  const binding = captures.privateStorage(variable);
  captures.lowering.bindings.set(variable, binding);
  if (!constructOf(directive).listed.firstprivate.includes(variable)) return;
  const { lowering } = captures;
  const location = { ...binding, type: variable.type, span: variable.span };
  captures.prologue.push(
    ...lowering.body(() => writeScalar(lowering, location, captures.valueOf(variable).value)),
  );
}

function bindLinear(
  captures: Captures,
  levels: readonly Level[],
  variable: CVariable,
  step: Expression | undefined,
): void {
  const { lowering } = captures;
  const { type, span, name } = variable;
  const [level, ...inner] = levels;
  if (!level || inner.length > 0) {
    throw new Refusal(
      'unsupported-clause',
      captures.site.statement.directive.span,
      'has both `linear` and `collapse`',
    );
  }
  const elements = step ? hostPolynomial(lowering, step, `${name}_step`) : poly(1);
  const stride =
    type.kind === 'pointer' ? elements.times(bytesOfType(lowering, type.target, span)) : elements;
  const start = lowering.polynomial(captures.valueOf(variable).value);
  const current = index(
    poly(level.header.counter).minus(level.header.from).times(stride).plus(start),
  );
  const binding = captures.privateStorage(variable);
  lowering.bindings.set(variable, binding);
  captures.prologue.push(
    ...lowering.body(() =>
      writeScalar(lowering, { ...binding, type, span }, convert(scalarOf(type, span), current)),
    ),
  );
}

function storeResult(captures: Captures, variable: CVariable, level: Level | undefined): void {
  const { lowering } = captures;
  const { type, span } = variable;
  const memory = captures.memoryOf(variable, 'result');
  const binding = lowering.binding(variable, span);
  if (binding.kind === 'memory')
    return copyRuns(lowering, poly(memory.base), binding.address, runsOf(type, span), span);
  const value = level?.nextValue ?? readScalar(lowering, { ...binding, type, span });
  lowering.emit(store({ memory, offset: poly(0), type: value.type, span }, value));
}
