// The model that programs carry by default. `npm run retrain` writes this file.

export const BUILT_IN_MODEL = `omp2cl-model 1
kind cpu
device pthread-skylake-avx512-AMD EPYC (Portable Computing Language), provisional
offload
  if estimate <= 1.262
    speedup 0.382
  else
    if math <= 0.027
      if estimate <= 2.9
        speedup 1.2
      else
        if f3 <= 1.24e+6
          speedup 3.88
        else
          speedup 10
    else
      if advantage <= 7.3
        speedup 2.33
      else
        speedup 0.475
end
`;
