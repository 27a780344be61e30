/* Compares scalars. Integers must be equal. Floating-point values must be too, unless they come
 * from the math library, from contracted operations or from reordered sums. */
#include "launch/tolerance.h"

#include <float.h>

/* The most that OpenCL allows any of its math functions. */
#define LIBRARY_ULPS 16
/* However long a reordered sum is, it may not be further off than this. */
#define WIDEST_RELATIVE_ERROR 0.02

/* Within a factor of two, and without the math library. */
static double rough_root(double value) {
  double root = 1;
  while (root * root < value) root *= 2;
  return root;
}

static bool read_tolerance(const char *text, omp2cl_tolerance *tolerance) {
  double *parts[] = {&tolerance->absolute, &tolerance->relative, &tolerance->ulps};
  for (int at = 0; at < COUNT_OF(parts); at++) {
    char *end;
    *parts[at] = strtod(text, &end);
    if (end == text || *end != (at + 1 < COUNT_OF(parts) ? ',' : 0) || !(*parts[at] >= 0))
      return false;
    text = end + 1;
  }
  return true;
}

omp2cl_tolerance omp2cl_tolerance_for(int variation, double work, double iterations) {
  const char *setting = omp2cl_get_settings()->compare;
  omp2cl_tolerance tolerance = {0};
  if (strcmp(setting, "default")) {
    if (!read_tolerance(setting, &tolerance))
      omp2cl_fatal("OMP2CL_COMPARE=%s is neither default nor three numbers: absolute,relative,ulps",
                   setting);
    return tolerance;
  }
  double per_iteration = iterations > 0 ? work / iterations : work;
  double iteration_ulps = LIBRARY_ULPS * rough_root(per_iteration);
  if (variation & (OMP2CL_SUMMED | OMP2CL_REASSOCIATED)) {
    /* Each of a sum's additions can lose half a unit, and all in one direction. */
    double additions = variation & OMP2CL_SUMMED ? work : per_iteration;
    tolerance.ulps = most(LIBRARY_ULPS + additions, iteration_ulps);
    tolerance.scale_ulps = LIBRARY_ULPS * rough_root(additions);
  } else if (variation & OMP2CL_INEXACT) {
    tolerance.ulps = tolerance.scale_ulps = iteration_ulps;
  }
  if (variation & OMP2CL_INEXACT_FLOATS) tolerance.float_ulps = iteration_ulps;
  return tolerance;
}

static double floating_value(omp2cl_type type, const void *scalar) {
  float narrow;
  double wide;
  if (type == OMP2CL_F32) return *(float *)memcpy(&narrow, scalar, sizeof narrow);
  return *(double *)memcpy(&wide, scalar, sizeof wide);
}

static bool is_floating_type(omp2cl_type type) { return type == OMP2CL_F32 || type == OMP2CL_F64; }

double omp2cl_magnitude(omp2cl_type type, const void *scalar) {
  double value = is_floating_type(type) ? floating_value(type, scalar) : 0;
  return __builtin_isfinite(value) ? __builtin_fabs(value) : 0;
}

bool omp2cl_scalars_agree(const omp2cl_tolerance *tolerance, omp2cl_type type, const void *a,
                          const void *b) {
  if (!memcmp(a, b, size_of_type(type))) return true;
  if (!is_floating_type(type)) return false;
  double left = floating_value(type, a), right = floating_value(type, b);
  if (!__builtin_isfinite(left) || !__builtin_isfinite(right))
    return __builtin_isnan(left) && __builtin_isnan(right);
  double error = __builtin_fabs(left - right);
  double size = most(__builtin_fabs(left), __builtin_fabs(right));
  double unit = type == OMP2CL_F32 ? FLT_EPSILON : DBL_EPSILON,
         smallest = type == OMP2CL_F32 ? FLT_MIN : DBL_MIN;
  double by_ulps = tolerance->ulps * unit;
  if (tolerance->scale_ulps > 0 && by_ulps > WIDEST_RELATIVE_ERROR) by_ulps = WIDEST_RELATIVE_ERROR;
  return error <= tolerance->absolute || error <= tolerance->relative * size ||
         error <= by_ulps * most(size, smallest) ||
         error <= tolerance->scale_ulps * unit * tolerance->scale ||
         error <= tolerance->float_ulps * FLT_EPSILON * most(size, tolerance->scale);
}

void omp2cl_print_scalar(char *text, size_t room, omp2cl_type type, const void *scalar) {
  if (is_floating_type(type)) {
    snprintf(text, room, "%.*g", type == OMP2CL_F32 ? 9 : 17, floating_value(type, scalar));
    return;
  }
  unsigned long long bits = 0, sign = 1ull << (8 * size_of_type(type) - 1);
  memcpy(&bits, scalar, size_of_type(type));
  if (is_signed_type(type))
    snprintf(text, room, "%lld", (long long)((bits ^ sign) - sign));
  else snprintf(text, room, "%llu", bits);
}
