/* The macros and helpers that generated code is written in. Programs get them inside omp2cl.h. The
 * user's macros may be anything but omp2cl_ names. */

#define OMP2CL_UNUSED __attribute__((__unused__))
/* Under -mcmodel=medium, GCC 12 cannot put small and large thread-local variables in one section. */
#if defined(__code_model_medium__) && defined(__ELF__)
#define OMP2CL_OWN_SECTION __attribute__((__section__(".tbss.omp2cl")))
#else
#define OMP2CL_OWN_SECTION
#endif
#define OMP2CL_ENTRY static __attribute__((__noinline__, __unused__))
/* A function with no loop that runs once for a launch: optimising it would only slow the build. */
#ifdef __clang__
#define OMP2CL_BRIEF static __attribute__((__optnone__, __noinline__))
#else
#define OMP2CL_BRIEF static __attribute__((__optimize__("O0")))
#endif
#define OMP2CL_PRAGMA(text) _Pragma(#text)
#define OMP2CL_IGNORE(warning) OMP2CL_PRAGMA(GCC diagnostic ignored warning)
#define OMP2CL_TEXT(...) #__VA_ARGS__
#define OMP2CL_EXPANDED(...) OMP2CL_TEXT(__VA_ARGS__)
#define OMP2CL_SYMBOL(name) OMP2CL_EXPANDED(__USER_LABEL_PREFIX__) name

/* Between a file's kernels and the rest of it, when they are compiled apart. */
#define OMP2CL_EXPORT(name, symbol) \
  extern __typeof__(name) symbol __attribute__((__alias__(#name), __weak__, __visibility__("hidden")))
#define OMP2CL_IMPORT(symbol) __asm__(OMP2CL_SYMBOL(symbol)) __attribute__((__visibility__("hidden")))

/* `free` as this file calls it, which the link may wrap or replace. */
extern void omp2cl_free_here(void *) __asm__(OMP2CL_SYMBOL("free"));
#define omp2cl_will_free(block) omp2cl_will_free_with(block, omp2cl_free_here)

/* A site reads variables that the loop may never read, and so may not be set. Up to OMP2CL_LOUD. */
#ifdef __clang__
#define OMP2CL_QUIET _Pragma("GCC diagnostic push") OMP2CL_IGNORE("-Weverything")
#define OMP2CL_GENERATED OMP2CL_QUIET
/* Clang warns of it as of C++'s `auto`, even after `__extension__`. */
#define OMP2CL_AUTO OMP2CL_QUIET __auto_type OMP2CL_LOUD
#else
#define OMP2CL_AUTO __auto_type
#define OMP2CL_QUIET \
  _Pragma("GCC diagnostic push") OMP2CL_IGNORE("-Wuninitialized") OMP2CL_IGNORE("-Wmaybe-uninitialized") \
  OMP2CL_IGNORE("-Wpedantic") OMP2CL_IGNORE("-Wsign-compare") OMP2CL_IGNORE("-Wdeprecated-declarations") \
  OMP2CL_IGNORE("-Wlong-long") OMP2CL_IGNORE("-Wbad-function-cast") OMP2CL_IGNORE("-Wconversion") \
  OMP2CL_IGNORE("-Wsign-conversion") OMP2CL_IGNORE("-Wc90-c99-compat") OMP2CL_IGNORE("-Wc++-compat")
/* Definitions repeat the user's own tests, which may be needless once calls are inlined. */
#define OMP2CL_GENERATED \
  OMP2CL_QUIET OMP2CL_IGNORE("-Wtype-limits") OMP2CL_IGNORE("-Wtautological-compare") \
  OMP2CL_IGNORE("-Wunused-variable") OMP2CL_IGNORE("-Wunused-but-set-variable") OMP2CL_IGNORE("-Wshadow") \
  OMP2CL_IGNORE("-Wlogical-op") OMP2CL_IGNORE("-Wduplicated-branches") OMP2CL_IGNORE("-Wduplicated-cond") \
  OMP2CL_IGNORE("-Wnull-dereference") OMP2CL_IGNORE("-Warray-bounds") OMP2CL_IGNORE("-Wpadded") \
  OMP2CL_IGNORE("-Wdouble-promotion") OMP2CL_IGNORE("-Wfloat-equal") OMP2CL_IGNORE("-Wdeclaration-after-statement") \
  OMP2CL_IGNORE("-Wdiv-by-zero") OMP2CL_IGNORE("-Wunused-parameter") OMP2CL_IGNORE("-Wcast-qual") \
  OMP2CL_IGNORE("-Wcast-align") OMP2CL_IGNORE("-Wvector-operation-performance")
#endif
#define OMP2CL_LOUD _Pragma("GCC diagnostic pop")

/* GCC moves a static schedule's questions about the team out of enclosing loops, but only if they are
 * asked on every path. */
#if defined _OPENMP && !defined __clang__
#define OMP2CL_ASK_TEAM \
  __asm__ __volatile__("" : : "g"(__builtin_omp_get_num_threads()), "g"(__builtin_omp_get_thread_num()));
/* Likewise the division of so many iterations among the threads. */
#define OMP2CL_DIVIDE(trips) \
  __asm__ __volatile__("" : : "g"((trips) / __builtin_omp_get_num_threads()), "g"((trips) % __builtin_omp_get_num_threads()));
#else
#define OMP2CL_ASK_TEAM
#define OMP2CL_DIVIDE(trips)
#endif

/* Compilers inline and allocate registers by how often code runs, so the user's loop must look as
 * certain to run as it was. The device's branch holds next to nothing. */
#ifdef __has_builtin
#if __has_builtin(__builtin_expect_with_probability)
#define OMP2CL_RARELY(holds) __builtin_expect_with_probability(holds, 0, 1.0)
#endif
#endif
#ifndef OMP2CL_RARELY
#define OMP2CL_RARELY(holds) __builtin_expect(holds, 0)
#endif

#define OMP2CL_BARRIER _Pragma("omp barrier")
#define OMP2CL_WATCHED(site) omp2cl_is_watched(&(site))
#define OMP2CL_APART(whole, part) omp2cl_is_apart(&(whole), &(part))
#define OMP2CL_END_WATCH(site) omp2cl_end(&(site))

/* Defines omp2cl_timer(index, starts) for a file's table of constructs. Unless the run is timed, that
 * only reads a flag, on a cache line that nothing else writes. */
#define OMP2CL_TIMERS(table) \
  static struct __attribute__((__aligned__(128))) { int omp2cl_off; } omp2cl_timers; \
  OMP2CL_ENTRY __attribute__((__cold__)) void omp2cl_switch_timer(int omp2cl_which, int omp2cl_starts) { \
    if (!omp2cl_time_construct || !omp2cl_time_construct(&table[omp2cl_which], omp2cl_starts)) \
      __atomic_store_n(&omp2cl_timers.omp2cl_off, 1, __ATOMIC_RELAXED); \
  } \
  OMP2CL_INLINE __attribute__((__always_inline__)) void omp2cl_timer(int omp2cl_which, int omp2cl_starts) { \
    if (OMP2CL_RARELY(!__atomic_load_n(&omp2cl_timers.omp2cl_off, __ATOMIC_RELAXED))) \
      omp2cl_switch_timer(omp2cl_which, omp2cl_starts); \
  }
#define OMP2CL_START_TIMER(index) omp2cl_timer(index, 1);
#define OMP2CL_STOP_TIMER(index) omp2cl_timer(index, 0);

/* How many threads a `parallel` construct would get here, if it asked for so many; 0 is the default. */
OMP2CL_API int omp2cl_team_size(int requested);
/* The chunk size of `schedule(runtime)`, or 0 for equal blocks. */
OMP2CL_API int omp2cl_runtime_chunk(void);

/* Whether the C library, as it is now, does what kernels do in its place. */
typedef enum omp2cl_behaviour {
  OMP2CL_CHARACTERS, OMP2CL_SORTING, OMP2CL_SEARCHING, OMP2CL_RAND_R, OMP2CL_RAND48
} omp2cl_behaviour;
OMP2CL_API int omp2cl_library_agrees(omp2cl_behaviour);
/* The address of the memory in which kernels record what they print. */
OMP2CL_API long long omp2cl_print_log(void);

/* For run_partition. OMP2CL_IN_TURN has the threads run a statement in order, counting in omp2cl_turn. */
OMP2CL_API int omp2cl_thread_count(void);
OMP2CL_API void *omp2cl_scratch(long long bytes) __attribute__((__malloc__));
#define OMP2CL_ON_DEMAND _Pragma("omp for schedule(guided) nowait")
#define OMP2CL_IN_EQUAL_PARTS _Pragma("omp for schedule(static) nowait")
#define OMP2CL_IN_TURN \
  _Pragma("omp for ordered schedule(static, 1) nowait") \
  for (omp2cl_turn = 0; omp2cl_turn < omp2cl_thread_count(); omp2cl_turn++) _Pragma("omp ordered")

#define OMP2CL_OFFSET(object, member) __builtin_offsetof(__typeof__(object), member)
#define OMP2CL_CHECK_LAYOUT(holds) \
  __extension__ _Static_assert(holds, "omp2cl: a struct is not laid out as it was at translation")
#define OMP2CL_CHECK_MACRO(name, now, then) \
  __extension__ _Static_assert(__builtin_strcmp(OMP2CL_TEXT(now), OMP2CL_TEXT(then)) == 0, \
                               "omp2cl: " name " had another value when this file was translated; translate it again")

#define OMP2CL_VALUE(slot, type) {OMP2CL_ARG_VALUE, slot, type}
#define OMP2CL_MEMORY(memory) {OMP2CL_ARG_MEMORY, memory, OMP2CL_I64}
#define OMP2CL_TEMPORARY(temporary) {OMP2CL_ARG_TEMPORARY, temporary, OMP2CL_I64}
#define OMP2CL_TOTALS {OMP2CL_ARG_TOTALS, 0, OMP2CL_I64}
#define OMP2CL_LOCAL(slot) {OMP2CL_ARG_LOCAL, slot, OMP2CL_I64}

/* For accesses by address, whatever the declared type of the object. */
#define OMP2CL_LOOSE __attribute__((__may_alias__, __aligned__(1)))
typedef signed char OMP2CL_LOOSE omp2cl_i8;
typedef unsigned char OMP2CL_LOOSE omp2cl_u8;
typedef short OMP2CL_LOOSE omp2cl_i16;
typedef unsigned short OMP2CL_LOOSE omp2cl_u16;
typedef int OMP2CL_LOOSE omp2cl_i32;
typedef unsigned OMP2CL_LOOSE omp2cl_u32;
typedef long long OMP2CL_LOOSE omp2cl_i64;
typedef unsigned long long OMP2CL_LOOSE omp2cl_u64;
typedef float OMP2CL_LOOSE omp2cl_f32;
typedef double OMP2CL_LOOSE omp2cl_f64;

#ifdef __SIZEOF_INT128__
__extension__ typedef __int128 omp2cl_wide;
#else
typedef long long omp2cl_wide; /* No loop is translated for such a host. */
#endif
#define OMP2CL_HUGE ((omp2cl_wide)1 << 62)

OMP2CL_INLINE omp2cl_wide omp2cl_min(omp2cl_wide omp2cl_a, omp2cl_wide omp2cl_b) {
  return omp2cl_a < omp2cl_b ? omp2cl_a : omp2cl_b;
}

OMP2CL_INLINE omp2cl_wide omp2cl_max(omp2cl_wide omp2cl_a, omp2cl_wide omp2cl_b) {
  return omp2cl_a > omp2cl_b ? omp2cl_a : omp2cl_b;
}

/* Where the divisor is 0 the loop does not divide, so any answer will do. */
OMP2CL_INLINE omp2cl_wide omp2cl_div(omp2cl_wide omp2cl_a, omp2cl_wide omp2cl_b) {
  return omp2cl_b ? omp2cl_a / omp2cl_b : 0;
}

OMP2CL_INLINE omp2cl_wide omp2cl_mod(omp2cl_wide omp2cl_a, omp2cl_wide omp2cl_b) {
  return omp2cl_b ? omp2cl_a % omp2cl_b : 0;
}

OMP2CL_INLINE long long omp2cl_clamp(omp2cl_wide omp2cl_a) {
  return (long long)omp2cl_max(-__LONG_LONG_MAX__ - 1, omp2cl_min(omp2cl_a, __LONG_LONG_MAX__));
}

/* These round, even where the compiler would fuse a product into a sum. */
OMP2CL_INLINE float omp2cl_as_float(volatile float omp2cl_a) { return omp2cl_a; }
OMP2CL_INLINE double omp2cl_as_double(volatile double omp2cl_a) { return omp2cl_a; }

/* As omp2cl_touch, by offsets from a base. A range that is too long stays too long. */
OMP2CL_INLINE void omp2cl_touch_at(omp2cl_footprint *omp2cl_it, int omp2cl_which, long long omp2cl_base,
                                   omp2cl_wide omp2cl_low, omp2cl_wide omp2cl_high, int omp2cl_flags) {
  if (omp2cl_low >= omp2cl_high) return;
  if (omp2cl_high - omp2cl_low < OMP2CL_HUGE)
    omp2cl_touch(omp2cl_it, omp2cl_which, (long long)(omp2cl_base + omp2cl_low),
                 (long long)(omp2cl_base + omp2cl_high), omp2cl_flags);
  else omp2cl_touch(omp2cl_it, omp2cl_which, 0, (long long)OMP2CL_HUGE, omp2cl_flags);
}

/* The hull of the ranges that an inspector has met so far. */
typedef struct omp2cl_span {
  omp2cl_wide omp2cl_low, omp2cl_high;
} omp2cl_span;
#define OMP2CL_NO_SPAN {OMP2CL_HUGE, -OMP2CL_HUGE}

OMP2CL_INLINE void omp2cl_widen(omp2cl_span *omp2cl_it, omp2cl_wide omp2cl_low, omp2cl_wide omp2cl_high) {
  if (__builtin_expect(omp2cl_low < omp2cl_it->omp2cl_low, 0)) omp2cl_it->omp2cl_low = omp2cl_low;
  if (__builtin_expect(omp2cl_high > omp2cl_it->omp2cl_high, 0)) omp2cl_it->omp2cl_high = omp2cl_high;
}

/* As omp2cl_inspect, for many small ranges of one object: the runtime hears only of their hull. */
OMP2CL_INLINE int omp2cl_inspect_more(omp2cl_footprint *omp2cl_it, omp2cl_span *omp2cl_seen, long long omp2cl_low,
                                      long long omp2cl_high, int omp2cl_beside) {
  if (omp2cl_low >= omp2cl_seen->omp2cl_low && omp2cl_high <= omp2cl_seen->omp2cl_high) return 1;
  omp2cl_widen(omp2cl_seen, omp2cl_low, omp2cl_high);
  return omp2cl_inspect(omp2cl_it, (long long)omp2cl_seen->omp2cl_low, (long long)omp2cl_seen->omp2cl_high, omp2cl_beside);
}

/* Whether a loop that is known to be small may run as it is, with no call of the runtime. */
OMP2CL_INLINE int omp2cl_may_skip(omp2cl_call *omp2cl_it) {
  omp2cl_it->watched = omp2cl_it->apart = 0;
  return __builtin_expect(__atomic_load_n(&omp2cl_skips_small_loops, __ATOMIC_RELAXED) >
                              __atomic_load_n(&omp2cl_resident, __ATOMIC_ACQUIRE), 1);
}

OMP2CL_INLINE int omp2cl_is_watched(const omp2cl_call *omp2cl_it) { return omp2cl_it->watched; }

OMP2CL_INLINE int omp2cl_is_apart(const omp2cl_call *omp2cl_whole, omp2cl_call *omp2cl_part) {
  omp2cl_part->watched = 0;
  return omp2cl_whole->apart;
}
