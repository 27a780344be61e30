// The model that programs carry by default. `npm run retrain` writes this file.

export const BUILT_IN_MODEL = `omp2cl-model 1
kind cpu
device none yet
offload
  speedup 1
end
`;
