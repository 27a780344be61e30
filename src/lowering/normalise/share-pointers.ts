// Loads each row pointer once, so that analyses see that two accesses use the same row.
//
//   r1 = c[i]; r1[j] = 0; r2 = c[i]; r2[j] += x    becomes    r1 = c[i]; r1[j] = 0; r1[j] += x

import { assign, read } from '../../ir/build.js';
import type { Body, Statement } from '../../ir/statement.js';
import { mapBodies } from '../../ir/traverse.js';
import { variablesWritten } from '../../ir/uses.js';
import { keyOfPlace } from '../../ir/value-key.js';
import type { Load, Place } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import type { Variable } from '../../symbolic/variable.js';
import { overlaps } from './knowledge.js';
import { assumeApart, isOverwritten, storesOf } from './stores.js';
import type { Workspace } from './workspace.js';

interface Loaded {
  readonly pointer: Variable;
  readonly load: Load;
  /** The stores that may have run since. */
  readonly stores: readonly Place[];
}

type Available = Map<string, Loaded>;

export function sharePointers(root: Body, workspace: Workspace): Body {
  const copies = new Map<Variable, Polynomial>();

  function forget(available: Available, statement: Statement): void {
    if (available.size === 0) return;
    const [written, stores] = [variablesWritten([statement]), storesOf([statement])];
    for (const [key, loaded] of available) {
      const { load } = loaded;
      if (overlaps(load.offset.variables, written) || isOverwritten(load, stores))
        available.delete(key);
      else if (stores.length > 0)
        available.set(key, { ...loaded, stores: [...loaded.stores, ...stores] });
    }
  }

  function inBody(body: Body, available: Available): Body {
    return body.map((statement) => {
      forget(available, statement);
      if (statement.kind !== 'assign') {
        return mapBodies(statement, (inner) => inBody(inner, new Map(available)));
      }
      const { variable, value } = statement;
      if (value.kind !== 'load' || !workspace.loadedPointers.has(variable)) return statement;
      const load = { ...value, offset: value.offset.substitute((each) => copies.get(each)) };
      const earlier = available.get(keyOfPlace(load));
      if (!earlier) {
        available.set(keyOfPlace(load), { pointer: variable, load, stores: [] });
        return statement;
      }
      assumeApart(load, earlier.stores, workspace);
      copies.set(variable, poly(earlier.pointer));
      return assign(variable, read(earlier.pointer));
    });
  }

  return workspace.loadedPointers.size > 1 ? inBody(root, new Map()) : root;
}
