// Makes the user's compiler check what the kernels assume: the layout of structs, and that macros
// still have the values that they had at translation.

import type { Macro } from '../../frontend/source/span.js';
import type { Variable } from '../../frontend/tree/tree.js';
import type { CType, RecordDefinition } from '../../frontend/tree/types.js';
import type { Unit, WorksharingLoop } from '../../frontend/tree/unit.js';
import { walk } from '../../frontend/tree/walk.js';
import { stringLiteral } from '../c/text.js';

/** For the records whose members the loop names, so that they are complete where it stands. */
export function layoutAssertions({ statement }: WorksharingLoop, unit: Unit): string[] {
  const unchecked = new Set<RecordDefinition>();
  const variables = new Set<Variable>();
  walk(statement, (node) => {
    if (node.kind === 'variable') variables.add(node.variable);
    if (node.kind === 'member' && node.object.type.kind === 'record')
      unchecked.add(node.object.type.record);
  });
  const assertionsFor = (text: string, type: CType): string[] => {
    if (type.kind === 'pointer') return assertionsFor(`${text}[0]`, type.target);
    if (type.kind === 'array') return assertionsFor(`${text}[0]`, type.element);
    if (type.kind !== 'record' || !type.record.layout || !unchecked.delete(type.record)) return [];
    const { size, fields } = type.record.layout;
    const named = fields.filter(({ name, bits }) => name && !bits && !unit.macros.has(name));
    const offsets = named.map(
      ({ name, offset }) => ` && OMP2CL_OFFSET(${text}, ${name}) == ${offset}`,
    );
    return [
      `OMP2CL_CHECK_LAYOUT(sizeof ${text} == ${size}${offsets.join('')});`,
      ...named.flatMap((field) => assertionsFor(`${text}.${field.name}`, field.type)),
    ];
  };
  const visible =
    unchecked.size > 0 ? [...variables].filter((each) => unit.isVisible(each, statement.span)) : [];
  return visible.flatMap(({ name, type }) => assertionsFor(name, type));
}

/** For the end of the file: the user's macros, and those that its conditionals found undefined. */
export function macroAssertions(unit: Unit): string[] {
  const conditionals =
    unit.source.toString('latin1').match(/^[ \t]*#[ \t]*(if|elif)(.*\\\r?\n)*.*/gm) ?? [];
  const words = conditionals.join('\n').replace(/#\s*\w+|\/\*.*?\*\/|\/\/.*/g, '');
  const tested = new Set(words.match(/\b[A-Za-z]\w*/g));
  const undefinedOnes = [...tested].filter((name) => name !== 'defined' && !unit.macros.has(name));
  return [
    ...sameMacros([...unit.macros.values()]),
    ...undefinedOnes.flatMap((name) => [
      `#ifdef ${name}`,
      `#error "omp2cl: ${name} was not defined when this file was translated; translate it again"`,
      '#endif',
    ]),
  ];
}

/** For a site: the macros that it uses and that are gone by the end of the file. */
export function localMacroAssertions({ statement }: WorksharingLoop, unit: Unit): string[] {
  const { macros } = statement.span;
  const source = unit.source.toString(
    'latin1',
    statement.span.place?.start,
    statement.span.place?.end,
  );
  if (/^\s*#\s*(define|undef)/m.test(source)) return [];
  return sameMacros(
    macros.filter(({ name, definition }) => unit.macros.get(name)?.definition !== definition),
  );
}

function sameMacros(macros: readonly Macro[]): string[] {
  return macros
    .filter(isComparable)
    .map(
      ({ name, definition }) =>
        `OMP2CL_CHECK_MACRO(${stringLiteral(name)}, (${name}), (${definition}));`,
    );
}

/** Whether expanding its name and its definition as arguments must give the same text. */
function isComparable({ name, parameters, definition, system }: Macro): boolean {
  if (system || parameters || name.startsWith('_') || /#|_Pragma|__COUNTER__/.test(definition))
    return false;
  let depth = 0;
  for (const token of definition.match(/"(\\.|[^"])*"|'(\\.|[^'])*'|[()]|[\w$]+/g) ?? []) {
    depth += Number(token === '(') - Number(token === ')');
    if (depth < 0 || token === name) return false;
  }
  return depth === 0;
}
