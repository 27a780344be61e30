// The front end's entry: preprocessed C in, a typed translation unit out.
import { FileScope } from './parser/file-scope.js';
import { readDeclarations } from './declared-functions.js';
import { findLoops, findRegions, functionOf } from './loops.js';
import { Preprocessed } from './source/preprocessed.js';
import { commonSemantics, type Semantics } from './tree/semantics.js';
import { SourceMap } from './parser/source-map.js';
import { SourceError, type Span } from './source/span.js';
import { readTarget } from './tree/target.js';
import type { FunctionDeclaration, Variable } from './tree/tree.js';
import { unfoldHeaders } from './unfold-headers.js';
import { unfoldMacros } from './unfold-macros.js';
import type { Unit, UnitInput } from './tree/unit.js';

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

/** The unit's `source` is the input's, with headers and macros written out where loops need that. */
export function parseUnit(input: UnitInput): Unit {
  let best = parseText(input);
  const unplaced = ({ unit }: Parsed): Span[] =>
    unit.loops
      .filter(({ optedOut, statement }) => !optedOut && !statement.span.place)
      .map(({ statement }) => statement.span);
  const unfoldings = [
    (loops: Span[]) =>
      unfoldHeaders(
        best.input,
        best.map.output,
        loops.map(({ start }) => start),
      ),
    (loops: Span[]) => unfoldMacros(best.input, best.map, loops),
  ];
  for (const unfold of unfoldings) {
    const before = unplaced(best);
    const unfolded = before.length > 0 && unfold(before);
    const next = unfolded && parseText(unfolded);
    const wasUnplaced = (span: Span): boolean => before.some(({ start }) => start === span.start);
    if (next && unplaced(next).every(wasUnplaced)) best = next;
  }
  return best.unit;
}

interface Parsed {
  readonly input: UnitInput;
  readonly map: SourceMap;
  readonly unit: Unit;
}

function parseText(input: UnitInput): Parsed {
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
  let regions: Unit['regions'] | undefined;
  let variables: Variable[] | undefined;
  let declared: Unit['declared'] | undefined;
  let macros: Unit['macros'] | undefined;
  let semantics: Semantics | undefined;
  const unit: Unit = {
    path,
    source,
    target,
    loops: findLoops(file),
    get regions() {
      return (regions ??= findRegions(file));
    },
    get functions() {
      return (functions ??= file.externals
        .filter(({ body }) => body && !output.markerAt(output.list.at(body.first).start).system)
        .map((external) => functionOf(file, external)));
    },
    get semantics() {
      return (semantics ??= unit.functions.reduce<Semantics>(
        (common, { definition }) => commonSemantics(common, definition?.semantics ?? target),
        target,
      ));
    },
    get variables() {
      return (variables ??= userVariables(file));
    },
    get declared() {
      return (declared ??= readDeclarations(output));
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
  return { input, map: file.context.map, unit };
}
