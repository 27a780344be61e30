// The model that programs carry by default. `npm run retrain` writes this file.

export const BUILT_IN_MODEL = `omp2cl-model 1
kind cpu
device native kernels
offload
  if advantage <= 6.66
    if f4 <= 1.4
      speedup 6.4
    else
      speedup 2.96
  else
    if math <= 0.013
      speedup 9.07
    else
      speedup 3.81
reorder
  speedup 0.282
end
`;
