// C that lets a loop live beside the offloading of the user's own compiler.

import { clausesOf, type Directive } from '../../frontend/tree/directive.js';
import { constructOf } from '../../openmp/construct.js';

/** The generated code stands above the user's `#include <omp.h>`, if there is one. */
export const declarationOf = (routine: string): string => `extern int ${routine}(void);`;

/**
 * A function that finds out what a routine answers inside a `target` or `teams` construct, and its
 * call. Sizes depend on the OpenMP runtime and on its settings, so it asks in a like construct.
 */
export function probeOf(
  name: string,
  routine: string,
  directive: Directive,
): { definitions: string[]; text: string } {
  const { isTarget, makesLeague } = constructOf(directive);
  const isOfTeam = routine === 'omp_get_num_threads';
  const sizes = (['num_teams', 'thread_limit', 'num_threads'] as const).flatMap((kind) =>
    clausesOf(directive, kind).slice(-1),
  );
  const clauses = (ofParallel: boolean): string =>
    sizes
      .filter(({ kind }) => (kind === 'num_threads') === ofParallel)
      .map(({ kind }) => ` ${kind}(omp2cl_${kind})`)
      .join('');
  const outer = [isTarget && 'target', makesLeague && 'teams'].filter(Boolean).join(' ');
  const mapping = isTarget ? ' map(tofrom : omp2cl_answer)' : '';
  const parameters = sizes.map(({ kind }) => `int omp2cl_${kind}`).join(', ') || 'void';
  const routines = ['omp_get_num_devices', 'omp_get_team_num', 'omp_get_thread_num', routine];
  const isFirst = `omp_get_team_num() == 0${isOfTeam ? ' && omp_get_thread_num() == 0' : ''}`;
  const definitions = [
    ...routines.map(declarationOf),
    `static int ${name}(${parameters}) {`,
    '  int omp2cl_answer = 1;',
    ...(isTarget ? ['  if (omp_get_num_devices()) return 1;'] : []),
    `#pragma omp ${outer}${clauses(false)}${mapping}`,
    ...(isOfTeam ? [`#pragma omp parallel${clauses(true)}`] : []),
    `  if (${isFirst}) omp2cl_answer = ${routine}();`,
    '  return omp2cl_answer;',
    '}',
  ];
  const text = `${name}(${sizes.map(({ count }) => `(int)(${count.span.text})`).join(', ')})`;
  return { definitions, text };
}

/**
 * Code in a `target` region may be compiled for a device that has no omp2cl runtime. A site there
 * calls through pointers that are set on the host only, and that are null on such a device.
 */
export function hostOnlyEntries(stem: string): string[] {
  const entries = [
    [`${stem}_offload`, `${stem}_offload`],
    [`${stem}_end`, 'omp2cl_end'],
  ];
  return [
    '#pragma omp declare target',
    ...entries.flatMap(([name, target]) => [
      `static __typeof__(&${target}) ${name}_pointer;`,
      `static __typeof__(&${target}) ${name}_on_host(void) { return ${name}_pointer; }`,
    ]),
    '#pragma omp end declare target',
    `__attribute__((__constructor__)) static void ${stem}_bind(void) {`,
    ...entries.map(([name, target]) => `  ${name}_pointer = ${target};`),
    '}',
  ];
}

/** A launch runs at once, so it first waits for the tasks that a `target` task would wait for. */
export function awaitDependences(directive: Directive): string[] {
  const dependences = clausesOf(directive, 'other').filter(({ name }) => name === 'depend');
  if (dependences.length === 0) return [];
  const clauses = dependences.map(({ span }) => span.text).join(' ');
  return ['  if (!omp_get_num_devices()) {', `#pragma omp task if (0) ${clauses}`, '  { } }'];
}
