// Variables that make glibc check its heap: it aborts on a block that was overrun or freed twice,
// and fills fresh and freed blocks with rubbish.
import { isAbsolute } from 'node:path';
import { execaSync } from 'execa';

let library: string | undefined;

export function heapChecks(): Record<string, string> {
  // Since glibc 2.34 the checks live in a library of their own. Earlier, they are built in.
  library ??= execaSync('cc', ['-print-file-name=libc_malloc_debug.so.0']).stdout;
  return {
    MALLOC_CHECK_: '3',
    MALLOC_PERTURB_: '165',
    ...(isAbsolute(library) && { LD_PRELOAD: library }),
  };
}
