// The model that programs carry by default. `npm run retrain` writes this file.

export const BUILT_IN_MODEL = `omp2cl-model 1
kind cpu
device pthread-skylake-avx512-AMD EPYC (Portable Computing Language)
offload
  if estimate <= 0.98
    speedup 0.365
  else
    if estimate <= 1.838
      speedup 1.38
    else
      if estimate <= 5.1
        speedup 2.96
      else
        if math <= 0.011
          speedup 9.23
        else
          speedup 4.09
reorder
  speedup 0.282
end
`;
