// Where kernels imitate what C leaves to the library or the locale, the host checks that its own agrees.

import { holds } from '../../ir/build.js';
import type { LibraryBehaviour } from '../../ir/loop.js';
import type { Lowering } from '../c/context.js';

export function requireOfHost({ workspace }: Lowering, behaviour: LibraryBehaviour): void {
  const key = `library ${behaviour}`;
  if (workspace.conditions.has(key)) return;
  const name = `same_${behaviour.toLowerCase()}`;
  const agrees = workspace.addInput(name, 'int', { kind: 'library', behaviour }, 'agreed');
  workspace.conditions.set(key, holds(agrees, '!=', 0));
}
