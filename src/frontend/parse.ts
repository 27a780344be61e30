// The front end's entry: preprocessed C in, a typed translation unit out.
import { FileScope } from './file-scope.js';
import { findLoops, functionOf } from './loops.js';
import { Preprocessed } from './preprocessed.js';
import { SourceMap } from './source-map.js';
import { SourceError, type Span } from './span.js';
import { readTarget } from './target.js';
import type { FunctionDeclaration, Variable } from './tree.js';
import type { Unit, UnitInput } from './unit.js';

const MAX_MEBIBYTES = 32;

function isVisible(file: FileScope, variable: Variable, { start }: Span): boolean {
  const { name } = variable;
  const bindings = file.context.bindings.get(name) ?? [];
  const innermost = bindings.findLast((binding) => binding.start <= start && start < binding.end);
  if (innermost) return innermost.entity === variable;
  return (file.firstDeclared(name) ?? Infinity) < start && file.find(name) === variable;
}

function userVariables(file: FileScope): Variable[] {
  const { output } = file.context.map;
  const names = file.externals.flatMap(({ declarators, isTypedef }) =>
    isTypedef ? [] : declarators,
  );
  const entities = names
    .map((index) => output.list.at(index))
    .filter(({ start }) => !output.markerAt(start).system)
    .map(({ text }) => file.find(text));
  return [...new Set(entities)].filter((entity) => entity?.kind === 'variable');
}

export function parseUnit(input: UnitInput): Unit {
  const { path, source, preprocessed, flags } = input;
  if (Math.max(source.length, preprocessed.length) > MAX_MEBIBYTES * 2 ** 20) {
    throw new SourceError(
      path,
      1,
      `the file with its headers is over the limit of ${MAX_MEBIBYTES} MiB`,
    );
  }
  const output = new Preprocessed(preprocessed.toString('latin1'), path);
  const target = readTarget(output.macros, flags);
  const file = new FileScope(new SourceMap(output, input), target, flags);
  let functions: FunctionDeclaration[] | undefined;
  let variables: Variable[] | undefined;
  let macros: Unit['macros'] | undefined;
  return {
    path,
    source,
    target,
    loops: findLoops(file),
    get functions() {
      return (functions ??= file.externals
        .filter(({ body }) => body && !output.markerAt(output.list.at(body.first).start).system)
        .map((external) => functionOf(file, external)));
    },
    get variables() {
      return (variables ??= userVariables(file));
    },
    spanOf: (start, end) => file.context.map.span(start, end),
    get macros() {
      return (macros ??= output.macros.atEnd());
    },
    findFunction(name) {
      const entity = file.find(name);
      return entity?.kind === 'function' ? entity : undefined;
    },
    findVariable(name) {
      const entity = file.find(name);
      return entity?.kind === 'variable' ? entity : undefined;
    },
    isVisible: (variable, at) => isVisible(file, variable, at),
  };
}
