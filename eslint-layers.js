// The order of the folders in src/, and the lint rule that holds it.
import { dirname, join, relative, resolve } from 'node:path';

/** Each folder may import only from itself and from those before it. `.` is src/ itself. */
export const LAYERS = [
  'symbolic',
  'frontend/source',
  'frontend/tree',
  'frontend/parser',
  'frontend',
  'openmp',
  'ir',
  'analysis',
  'analysis/footprint',
  'analysis/residency',
  'analysis/stencil',
  'lowering/normalise',
  'lowering/c',
  'lowering/library',
  'lowering/sharing',
  'lowering',
  'lowering/regions',
  'cost/model',
  'cost',
  'schedule/kernels',
  'schedule/loops',
  'schedule/fusion',
  'schedule/cpu/vectors',
  'schedule/cpu/tiles',
  'schedule/cpu',
  'schedule/gpu',
  'schedule/sparse',
  'schedule/time',
  'schedule',
  'schedule/host',
  'schedule/native',
  'codegen/c',
  'codegen/opencl',
  'codegen/native',
  'codegen/host',
  '.',
  'toolchain/system',
  'toolchain/formats',
  'toolchain/cache',
  'toolchain',
  'predictor',
  'compare',
  'tune',
  'explain',
  'run-report',
  'run-report/page',
  'cli',
];

const source = join(import.meta.dirname, 'src');
const folderOf = (path) => relative(source, dirname(path)).replaceAll('\\', '/') || '.';

export const layers = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const own = folderOf(context.filename);
    function check({ source: node }) {
      if (!node?.value?.startsWith('.')) return;
      const other = folderOf(resolve(dirname(context.filename), node.value));
      const unlisted = [own, other].find((folder) => !LAYERS.includes(folder));
      if (unlisted) context.report({ node, message: `${unlisted} is not in eslint-layers.js` });
      else if (LAYERS.indexOf(other) > LAYERS.indexOf(own))
        context.report({ node, message: `${own} lies below ${other}, and may not import it` });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
