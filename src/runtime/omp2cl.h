/* The interface between translated code and the omp2cl runtime. It includes no system header,
 * so it can stand at the top of a user's file. A loop's site looks like this:
 *
 *   omp2cl_value v[COUNT];
 *   omp2cl_call call;
 *   ... capture inputs in v ...
 *   if (omp2cl_begin(&call, &loop, v)) {
 *     ... copy results out ...
 *   } else {
 *     ... the original loop ...
 *     if (call.watched) { ... store results ...; omp2cl_end(&call); }
 *   }
 */
#ifndef OMP2CL_H
#define OMP2CL_H

#define OMP2CL_API extern __attribute__((__visibility__("default")))
#define OMP2CL_INLINE static __inline__

/* ---- Values ---- */

/* Integers and host addresses are widened to i, floats and doubles to d. */
typedef union omp2cl_value {
  long long i;
  double d;
} omp2cl_value;

/* The first slots of every loop. Inputs, computed values and plan results follow in any order. */
enum {
  OMP2CL_BEGIN,         /* First iteration to run. Set by prepare; narrowed by the runtime. */
  OMP2CL_END,           /* One past the last. Likewise. */
  OMP2CL_UNITS,         /* The device's compute units. Set by the runtime before plan. */
  OMP2CL_VECTOR_WIDTH,  /* Its vector width in bytes; kernels see it as OMP2CL_VECTOR_BYTES. */
  OMP2CL_SCRATCH_BYTES, /* The budget for temporaries. */
  OMP2CL_REPACK_BYTES,  /* The budget for repacked copies, if the variant makes any. */
  OMP2CL_RESERVED_SLOTS
};

typedef enum omp2cl_type {
  OMP2CL_I8, OMP2CL_U8, OMP2CL_I16, OMP2CL_U16, OMP2CL_I32, OMP2CL_U32, OMP2CL_I64, OMP2CL_U64,
  OMP2CL_F32, OMP2CL_F64
} omp2cl_type;

/* ---- Memories ---- */

typedef enum omp2cl_memory_kind {
  OMP2CL_DIRECT,   /* Accessed at offsets from one base address. */
  OMP2CL_INDIRECT, /* Accessed at addresses that the loop loads. */
  OMP2CL_RESULT,   /* A variable of the site that receives results; never stays on the device. */
  OMP2CL_PARTIAL   /* As OMP2CL_RESULT, but an omp2cl_table or the print log. OpenMP does not use it, so
                      compare skips it. */
} omp2cl_memory_kind;

/* Why a value may rightly differ between OpenMP and a device. With none of these it may not. */
enum {
  OMP2CL_INEXACT = 1,        /* It comes from the math library, or from sums that may be fused. */
  OMP2CL_INEXACT_FLOATS = 2, /* From floats that do, whose errors a double inherits. */
  OMP2CL_REASSOCIATED = 4,   /* From an iteration's arithmetic under -ffast-math. */
  OMP2CL_SUMMED = 8,         /* From a floating-point sum or product over iterations. */
  OMP2CL_PERMUTED = 16,      /* An atomic counter chose its place in the array. */
  OMP2CL_UNORDERED = 32,     /* It depends in another way on the order of atomic operations. */
  OMP2CL_UNREAD = 64         /* The program never reads it. */
};

/* A run of scalars within an element. The name is a member path such as ".pos.x", or "". */
typedef struct omp2cl_field {
  const char *name;
  omp2cl_type type;
  int offset, count;
  int variation;
  unsigned long long scales; /* A bit for each memory whose values may have cancelled in it. */
} omp2cl_field;

/* All but kind and base serve messages and loop-by-loop comparison. */
typedef struct omp2cl_memory {
  const char *name;
  omp2cl_memory_kind kind;
  int base; /* The slot that holds its address; unused if indirect. */
  int element_size;
  int inner_rank;                 /* a[][4][5] has 2, */
  const long long *inner_extents; /* namely {4, 5}. */
  int field_count;                /* With none, bytes are compared. */
  const omp2cl_field *fields;
  int variation; /* Of all its fields together. */
} omp2cl_memory;

/* ---- Inspectors: which bytes iterations [BEGIN, END) touch ---- */

/* Collects the ranges that an inspector reports. */
typedef struct omp2cl_footprint omp2cl_footprint;

enum {
  OMP2CL_READ = 1,
  OMP2CL_WRITE = 2,
  OMP2CL_DENSE = 4,      /* With WRITE: every byte of the range is certain to be written. */
  OMP2CL_POINTEE = 16,   /* The range stands for the whole object that holds its first byte. */
  OMP2CL_SPECULATIVE = 8 /* The range is an upper bound, and may reach unmapped memory. */
};

/* Kernels may access host addresses [low, high) through this memory. Empty ranges are ignored.
 * Ranges stay apart, so many calls describe rows or faces exactly; adjacent ones merge cheaply. */
OMP2CL_API void omp2cl_touch(omp2cl_footprint *footprint, int memory, long long low, long long high, int flags);

/* The inspector is about to read [low, high) itself: an index array, a row table, a hoisted load.
 * Makes the host's copy current. The loop stays on OpenMP if it also writes there, other than
 * through memory `beside` (-1 for none). Returns 0 if writes reported so far already show that. */
OMP2CL_API int omp2cl_inspect(omp2cl_footprint *footprint, long long low, long long high, int beside);

/* As omp2cl_inspect and a copy, for a load that the loop might not execute. Unreadable memory
 * gives zeros and returns 0. Each new page costs a system call. */
OMP2CL_API int omp2cl_peek(omp2cl_footprint *footprint, void *into, long long address, int size, int beside);

/* Puts in window[0] and window[1] the ends of the object that `base` points into, as offsets from it.
 * Once this has succeeded for all of a loop's windows, only variants that check bounds may run. */
OMP2CL_API int omp2cl_find_window(omp2cl_footprint *footprint, long long base, omp2cl_value *window);

/* Whether the user has asked for kernels whatever they cost. */
OMP2CL_API int omp2cl_is_forced(void);

/* ---- Variants ---- */

typedef enum omp2cl_argument_kind {
  OMP2CL_ARG_VALUE,     /* Slot `index`, narrowed to `type`. */
  OMP2CL_ARG_MEMORY,    /* Memory `index`. Two kernel parameters: a buffer, and a long, the byte
                           offset of the base in it, possibly negative. An indirect memory has five:
                           four buffers and a long8 m. Address p lies in the last buffer k with
                           p >= m[2k] (or else in buffer 0), at offset p - m[2k + 1]. */
  OMP2CL_ARG_TEMPORARY, /* One buffer: temporary `index` of the variant. It starts undefined. */
  OMP2CL_ARG_LOCAL,     /* Local memory, of as many bytes as slot `index` says. */
  OMP2CL_ARG_TOTALS     /* What the variant's `fold` reads: a buffer, and a byte offset in it. */
} omp2cl_argument_kind;

typedef struct omp2cl_argument {
  omp2cl_argument_kind kind;
  int index;
  omp2cl_type type;
} omp2cl_argument;

/* Slots from `geometry` on hold the global size in each dimension, then the local sizes. The
 * runtime rounds the former up to the latter, and skips a kernel whose global size is not positive. */
typedef struct omp2cl_kernel {
  const char *name;
  int dimensions, geometry;
  int argument_count;
  const omp2cl_argument *arguments;
} omp2cl_kernel;

/* The variant sees a direct memory with its records interleaved. Slot `plan` holds the size of a
 * record, and the next one the bytes of traffic that this should save in a launch. */
typedef struct omp2cl_layout {
  int memory, cell_bytes, plan;
} omp2cl_layout;

typedef enum omp2cl_target { OMP2CL_ANY_DEVICE, OMP2CL_CPU_DEVICE, OMP2CL_GPU_DEVICE } omp2cl_target;

enum {
  OMP2CL_NEEDS_FP64 = 1,
  OMP2CL_NEEDS_ATOMICS64 = 2,
  OMP2CL_NEEDS_DISTINCT = 4, /* No written byte is reached through two memories. */
  OMP2CL_NEEDS_SUBNORMALS = 8,      /* Among floats. */
  OMP2CL_NEEDS_EXACT_DIVISION = 16, /* And square roots, of floats. */
  OMP2CL_CALLS_EXACT_DIVISION = 32  /* Through macros, which the runtime replaces if the device lacks it. */
};

/* One OpenCL program. The runtime takes the first variant whose target, needs and plan hold, whose
 * local sizes and local memory fit the device, and which builds. */
typedef struct omp2cl_variant {
  const char *name;
  omp2cl_target target;
  int needs;
  /* Fills the slots for geometry, temporaries and layouts; returns 0 if a condition fails. */
  int (*plan)(omp2cl_value *v);
  int line_count;
  const char *const *lines; /* The source. The runtime puts a newline after each. */
  int kernel_count;
  const omp2cl_kernel *kernels; /* Run in order. */
  int repacking_count; /* So many of the first only fill temporaries from data that the loop does not
                          write. They are skipped while their arguments and that data stand. */
  int temporary_count;
  const int *temporaries; /* For each, the slot that holds its size in bytes. */
  int layout_count;
  const omp2cl_layout *layouts;
  int trap; /* With OMP2CL_LOOP_TRAPS: the temporary whose first int, zero at the start, a kernel
               sets to have the loop undone and run again on OpenMP. */
  int special; /* 0, or 1 + a slot. If the first value seen there is small, the macro OMP2CL_SPECIAL
                  has it in a program for that value alone; in the general program it is 0. */
  int checks_bounds; /* Its kernels also set `trap` rather than leave a window. */
  /* Optional. Combines the totals that its kernels leave with the result memories that they do not take. */
  void (*fold)(const omp2cl_value *v, void *totals);
  int totals; /* The slot that holds their size in bytes, a multiple of 8. */
} omp2cl_variant;

/* ---- Native kernels ---- */

/* Each set of x86 holds the one before. */
typedef enum omp2cl_instruction_set {
  OMP2CL_FOR_NEON, OMP2CL_FOR_SSE2, OMP2CL_FOR_AVX2, OMP2CL_FOR_AVX512, OMP2CL_INSTRUCTION_SETS
} omp2cl_instruction_set;

/* Runs one of the groups into which the plan divides [BEGIN, END). Returns 1 if an iteration traps. */
typedef int (*omp2cl_native_kernel)(const omp2cl_value *v, long long group, long long groups);

typedef struct omp2cl_native {
  const char *name;
  double gain; /* An estimate of its speed over the original loop's. */
  /* From `first_slot` on, fills in each kernel's number of groups and then each temporary's size, which
   * the runtime replaces by its address. Returns 0 if a condition fails. */
  int (*plan)(omp2cl_value *v);
  /* Computes inputs and tests conditions, as the loop's inspector begins by doing. If it is null, the
   * whole inspector must run, and must show that no written byte is reached through two memories. */
  int (*checks)(omp2cl_value *v, omp2cl_footprint *footprint);
  int runs_apart; /* Each thread of a team may run its own block of a static schedule, or the original. */
  int first_slot, kernel_count, temporary_count;
  const omp2cl_native_kernel *kernels[OMP2CL_INSTRUCTION_SETS]; /* Null for a set that it lacks. */
} omp2cl_native;

/* ---- The predictor ---- */

/* Estimated counts for one execution of a loop. src/cost/features.ts defines them. */
enum {
  OMP2CL_F_WORK, OMP2CL_F_COMPUTE, OMP2CL_F_ACCESSES, OMP2CL_F_COALESCED, OMP2CL_F_LOCAL,
  OMP2CL_F_ITEMS, OMP2CL_F_TRANSFER, OMP2CL_F_MATH, OMP2CL_F_DIVISIONS, OMP2CL_F_STRIDED,
  OMP2CL_F_INDIRECT, OMP2CL_F_ATOMICS, OMP2CL_F_HOST_CYCLES, OMP2CL_F_KERNEL_CYCLES,
  OMP2CL_F_GUESSED, OMP2CL_F_REPEATS, OMP2CL_F_AGREED, OMP2CL_F_EXECUTIONS, OMP2CL_FEATURES
};

/* A decision tree in preorder. A test goes on to the next node if its attribute is at most `number`,
 * and else to node `above`. A leaf has attribute -1, and `number` is the speed-up it expects. */
typedef struct omp2cl_node {
  int attribute, above;
  double number;
} omp2cl_node;

struct omp2cl_trees {
  const char *kind; /* Of the device that they were measured on: "cpu" or "gpu". */
  const omp2cl_node *offload, *reorder;
};

/* ---- Loops ---- */

enum {
  OMP2CL_LOOP_TEAM = 1,   /* An `omp for`: every thread of the team calls omp2cl_begin. */
  OMP2CL_LOOP_INSTRUMENTED = 2,  /* The host code around it is instrumented: data may stay on the device. */
  OMP2CL_LOOP_TRAPS = 4,  /* Kernels can trap. */
  OMP2CL_LOOP_CACHED = 8, /* The inspector is slow. Reuse it while its keys and inspected bytes stand. */
  OMP2CL_LOOP_REORDERS = 16, /* Floating-point reductions, atomics, scans, or -ffast-math. */
  OMP2CL_LOOP_FLOATS = 32,    /* Uses floating point, so its threads' modes matter. */
  OMP2CL_LOOP_FAST_MATH = 64, /* Subnormal numbers may or may not be flushed to zero. */
  OMP2CL_LOOP_NOWAIT = 128,        /* Its team does not wait at the end. */
  OMP2CL_LOOP_REGION = 512,        /* A serial loop around its parts, which decide for themselves if it declines. */
  OMP2CL_LOOP_LATE_RESULTS = 8192, /* Its site calls omp2cl_await_results before it uses any. */
  OMP2CL_LOOP_PREFERS_SCAN = 4096, /* It can take whole objects, but has faster kernels that need a scan. */
  OMP2CL_LOOP_FULL_SLICE = 256        /* The inspector runs the address slice of even the innermost loops. */
};

/* What all threads of a team must agree on: the slot, or else so many bytes at the address in it. */
typedef struct omp2cl_agreed {
  int slot;
  long long bytes;
} omp2cl_agreed;

/* When the other threads get the value that thread 0 has. If they do, there is no table. */
typedef enum omp2cl_broadcast { OMP2CL_NEVER, OMP2CL_BEFORE, OMP2CL_AFTER } omp2cl_broadcast;

/* A variable of each thread, side by side. The runtime builds the table before a launch, and then
 * gives each thread what has changed in its part. */
typedef struct omp2cl_table {
  int slot;      /* Receives the table's address. It is 0 until then. */
  int bytes;     /* The slot with the size of the variable. */
  int own;       /* The slot in which each thread brings its address, or -1 for a table of zeros. */
  omp2cl_broadcast broadcast;
  long long (*locate)(void); /* In a `parallel for`: gives the calling thread's address. */
} omp2cl_table;

typedef struct omp2cl_loop {
  const char *id; /* A hash of the loop, the same in every build. */
  const char *file;
  int line, flags;
  struct omp2cl_state **state; /* A static pointer, initially null, for the runtime's use. */
  int value_count;
  int agreed_count;
  const omp2cl_agreed *agreed;
  int key_count;
  const int *keys; /* With OMP2CL_LOOP_CACHED: the slots that the inspector reads, besides BEGIN and END. */
  int computed_count;
  const int *computed; /* With OMP2CL_LOOP_CACHED: the slots that the inspector writes. */
  int memory_count;
  const omp2cl_memory *memories;
  int variant_count;
  const omp2cl_variant *variants;
  /* Sets BEGIN, END and all features in constant time; features[0] is the total work. Loads go
   * after omp2cl_reading. In a team, OMP2CL_F_AGREED may depend only on values that are sure to be the
   * same in all threads: shared variables and the trip count. */
  void (*prepare)(omp2cl_value *v, double *features);
  /* Reports every access, hoisted loads included, and may fill further slots. Returns 0 if the loop
   * must stay on OpenMP. Runs before plan, and again for each slice. */
  int (*inspector)(omp2cl_value *v, omp2cl_footprint *footprint);
  /* Optional, for splitting. All threads of a team call it, to run [BEGIN, END) between them and
   * fold into the result memories. It implies no closing barrier. */
  void (*run_partition)(const omp2cl_value *v);
  const struct omp2cl_trees *trees;
  /* If it fuses adjacent loops or is a region: the loops, whose sites lie in its own OpenMP path. */
  int part_count;
  const struct omp2cl_loop *const *parts;
  int team_size; /* The slot with the number of threads that the loop would get, or 0 for the default. */
  int table_count;
  const omp2cl_table *tables;
  const omp2cl_native *native; /* Optional. */
  double gain_over_parts; /* For a region: how many times faster than theirs its kernels should compute. */
  /* 0, or for a region that is tiled across time, a slot. A plan puts there how often its last kernel
   * runs, and each run finds its own number there. */
  int pass;
} omp2cl_loop;

typedef struct omp2cl_call {
  int watched; /* Set by omp2cl_begin: omp2cl_end must follow the original loop. */
  int is_timed; /* For the summary. */
  struct omp2cl_watch *watch;
  int apart; /* The same in all threads. A fused loop leaves it to the sites of its parts to decide where they run. */
  struct omp2cl_native_profile *timed; /* The original loop is being timed against native kernels. */
} omp2cl_call;

enum {
  OMP2CL_ON_HOST, /* Run the original loop. */
  OMP2CL_DONE,    /* The loop has run, and this thread's result memories hold the results. */
  OMP2CL_FOLLOWED /* Thread 0 of the team has run it; of this thread's variables, only those in tables changed. */
};

/* A site need not call omp2cl_begin for less work than this, if that flag is set and no data is resident. */
#define OMP2CL_LEAST_WORK 2e4
OMP2CL_API int omp2cl_skips_small_loops;

/* Runs the loop on a device or by native kernels, or says that the caller must. It implies no closing barrier. */
OMP2CL_API int omp2cl_begin(omp2cl_call *call, const omp2cl_loop *loop, omp2cl_value *v);
OMP2CL_API void omp2cl_end(omp2cl_call *call);

/* After a loop with OMP2CL_LOOP_LATE_RESULTS has run on a device. Any thread of a team may call it. */
OMP2CL_API void omp2cl_await_results(void);
/* Whether anything could run this region as one. The answer never changes. */
OMP2CL_API int omp2cl_wants_region(const omp2cl_loop *loop);

/* In place of omp2cl_begin, when the loop's `if` clause asks for one thread. */
OMP2CL_API int omp2cl_decline(omp2cl_call *call, const omp2cl_loop *loop, omp2cl_value *v);

/* ---- Parallel constructs that are not translated, but have a line in the summary ---- */

typedef enum omp2cl_arrival {
  OMP2CL_ALONE,     /* One thread meets it and answers for it. */
  OMP2CL_WITH_TEAM, /* All threads of a team meet it. */
  OMP2CL_FOR_TEAM   /* One thread meets it, and its team does the work. */
} omp2cl_arrival;

typedef struct omp2cl_construct {
  const char *file;
  int line;
  omp2cl_arrival arrival;
  const char *directive, *reason; /* The reason is empty if it only holds other constructs. */
  struct omp2cl_construct_state *state; /* Initially null, for the runtime's use. */
} omp2cl_construct;

/* Called as a construct starts and as it ends. Returns 0 if this run needs no further calls. It is
 * weak, so that a file with no kernels also links without the runtime. */
OMP2CL_API int omp2cl_time_construct(omp2cl_construct *construct, int starts) __attribute__((__weak__));

/* ---- Residency: what instrumented host code calls. `where` is "file:line". ---- */

/* Zero unless the device holds or uses some of the program's data. It changes when that grows. */
OMP2CL_API int omp2cl_resident;
#define OMP2CL_RESIDENT __builtin_expect(__atomic_load_n(&omp2cl_resident, __ATOMIC_ACQUIRE), 0)

/* The host is about to access [low, high), as the flags of omp2cl_touch describe. */
OMP2CL_API void omp2cl_sync(long long low, long long high, int flags, const char *where);
/* The host is about to do anything at all. */
OMP2CL_API void omp2cl_sync_all(const char *where);

OMP2CL_INLINE void omp2cl_reading(long long omp2cl_at, long long omp2cl_size, const char *omp2cl_where) {
  if (OMP2CL_RESIDENT) omp2cl_sync(omp2cl_at, omp2cl_at + omp2cl_size, OMP2CL_READ, omp2cl_where);
}

OMP2CL_INLINE void omp2cl_will_do_anything(const char *omp2cl_where) {
  if (OMP2CL_RESIDENT) omp2cl_sync_all(omp2cl_where);
}

/* A check states what the next statement may access:
 *   if (omp2cl_open_check(where)) { omp2cl_will_read(address, size); ...; omp2cl_close_check(); }
 * A term stands for a set of integers or addresses until the check closes. No operation on terms
 * traps or overflows. */
typedef int omp2cl_term;

#define OMP2CL_ADDRESS(pointer) ((omp2cl_i64)(__UINTPTR_TYPE__)(pointer))
#define OMP2CL_AT(pointer) omp2cl_is(OMP2CL_ADDRESS(pointer))

OMP2CL_API omp2cl_term omp2cl_is(long long);
OMP2CL_API omp2cl_term omp2cl_any(void);
OMP2CL_API omp2cl_term omp2cl_plus(omp2cl_term, omp2cl_term);
OMP2CL_API omp2cl_term omp2cl_minus(omp2cl_term, omp2cl_term);
OMP2CL_API omp2cl_term omp2cl_times(omp2cl_term, omp2cl_term);
OMP2CL_API omp2cl_term omp2cl_over(omp2cl_term, omp2cl_term);
OMP2CL_API omp2cl_term omp2cl_modulo(omp2cl_term, omp2cl_term);
OMP2CL_API omp2cl_term omp2cl_from_to(omp2cl_term, omp2cl_term);
OMP2CL_API omp2cl_term omp2cl_either(omp2cl_term, omp2cl_term);
/* What converting to the type, or loading it from an address, can give. */
OMP2CL_API omp2cl_term omp2cl_fit(omp2cl_term, omp2cl_type);
OMP2CL_API omp2cl_term omp2cl_load(omp2cl_term, omp2cl_type);
OMP2CL_API omp2cl_term omp2cl_load_pointer(omp2cl_term);
/* The bytes of the string at an address, with its final zero. */
OMP2CL_API omp2cl_term omp2cl_string_size(omp2cl_term);
/* The addresses that lie in the object with this start and size. */
OMP2CL_API omp2cl_term omp2cl_inside(omp2cl_term, long long, long long);
/* The addresses, or if they are vague, those that lie in the object that the second points into. */
OMP2CL_API omp2cl_term omp2cl_near(omp2cl_term, omp2cl_term);
/* The value of a static variable, unless omp2cl_will_assign is given the same number, below 64. */
OMP2CL_API omp2cl_term omp2cl_variable(int, omp2cl_term);
/* Stand-ins for the address of memory that no kernel can hold, and for that of a literal format
 * whose conversions only read numbers and strings. */
#define OMP2CL_PRIVATE (-((omp2cl_i64)1 << 60))
#define OMP2CL_PLAIN_FORMAT (-((omp2cl_i64)1 << 61))

/* These take an address and a size. A vague size means the rest of the object. */
OMP2CL_API void omp2cl_will_read(omp2cl_term, omp2cl_term);
OMP2CL_API void omp2cl_will_write(omp2cl_term, omp2cl_term);
OMP2CL_API void omp2cl_will_overwrite(omp2cl_term, omp2cl_term);
OMP2CL_API void omp2cl_will_release(omp2cl_term, omp2cl_term); /* It may read or free them. */
OMP2CL_API void omp2cl_will_read_anywhere(void);
OMP2CL_API void omp2cl_will_write_anywhere(void);
OMP2CL_API void omp2cl_will_assign(int);
typedef void omp2cl_deallocator(void *);
OMP2CL_API void omp2cl_will_free_with(omp2cl_term, omp2cl_deallocator *);
OMP2CL_API void omp2cl_will_allocate(void);
/* A stream may keep its bytes in the program's memory, or call the program's functions. */
OMP2CL_API void omp2cl_will_use_stream(omp2cl_term);
OMP2CL_API void omp2cl_will_use_standard_streams(void);
OMP2CL_API void omp2cl_will_use_descriptor(omp2cl_term);
OMP2CL_API void omp2cl_will_format(omp2cl_term);
/* MPI: a buffer, a count, a datatype and OMP2CL_READ or OMP2CL_WRITE; and the end of requests. */
OMP2CL_API void omp2cl_will_pass_message(omp2cl_term, omp2cl_term, omp2cl_term, int);
OMP2CL_API void omp2cl_will_receive(void);
/* Calls a function of another file, or through a pointer: its address, flags, and so many terms. */
enum {
  OMP2CL_LAST = 1, /* The check covers nothing after the call, so the callee may make its own. */
  OMP2CL_PURE = 2  /* It writes nothing. */
};
OMP2CL_API void omp2cl_will_run(omp2cl_term, int, int, ...);
/* Waits for queued kernels, so that the program's own timings cover them. */
OMP2CL_API void omp2cl_will_read_clock(void);
/* What is stated between these two matters only once the code calls omp2cl_catch_up. Pairs may nest. */
OMP2CL_API void omp2cl_begin_postponed(void);
OMP2CL_API void omp2cl_end_postponed(void);
OMP2CL_API int omp2cl_has_postponed;
OMP2CL_API void omp2cl_sync_postponed(void) __attribute__((__cold__));

OMP2CL_INLINE __attribute__((__always_inline__)) void omp2cl_catch_up(void) {
  if (__builtin_expect(__atomic_load_n(&omp2cl_has_postponed, __ATOMIC_ACQUIRE), 0)) omp2cl_sync_postponed();
}

OMP2CL_API int omp2cl_begin_check(const char *) __attribute__((__cold__));
OMP2CL_API void omp2cl_close_check(void);

OMP2CL_INLINE int omp2cl_open_check(const char *omp2cl_where) {
  return OMP2CL_RESIDENT && omp2cl_begin_check(omp2cl_where);
}

/* A check of single addresses, with one window for each in each thread:
 *   if (omp2cl_is_resident()) omp2cl_access(&window, address, size, flags, where); */
typedef struct omp2cl_access_window {
  int epoch;                    /* While omp2cl_resident has this value, */
  unsigned long long low, span; /* an access from low to low + span needs nothing. */
} omp2cl_access_window;

/* A function, since a construct with default(none) may not name the variable. */
OMP2CL_INLINE __attribute__((__always_inline__)) int omp2cl_is_resident(void) { return OMP2CL_RESIDENT != 0; }

#define OMP2CL_LOADED(type, address) ((omp2cl_u64)*(const type *)(__UINTPTR_TYPE__)(address))

OMP2CL_API void omp2cl_move_window(omp2cl_access_window *, long long, int, int, const char *) __attribute__((__cold__));

OMP2CL_INLINE __attribute__((__always_inline__)) void omp2cl_access(
    omp2cl_access_window *omp2cl_it, unsigned long long omp2cl_at, int omp2cl_size, int omp2cl_flags, const char *omp2cl_where) {
  if (omp2cl_at - omp2cl_it->low > omp2cl_it->span || omp2cl_it->epoch != __atomic_load_n(&omp2cl_resident, __ATOMIC_RELAXED))
    omp2cl_move_window(omp2cl_it, (long long)omp2cl_at, omp2cl_size, omp2cl_flags, omp2cl_where);
}

#define OMP2CL_CLEANUP(function) __attribute__((__cleanup__(function), __unused__))

/* A local variable that a kernel may hold is followed by
 *   omp2cl_local guard OMP2CL_CLEANUP(omp2cl_retire) = omp2cl_admit(address, size); */
typedef struct omp2cl_local {
  long long address, size;
} omp2cl_local;

OMP2CL_INLINE omp2cl_local omp2cl_admit(long long omp2cl_at, long long omp2cl_size) {
  omp2cl_local omp2cl_it;
  omp2cl_it.address = omp2cl_at;
  omp2cl_it.size = omp2cl_size;
  /* A speculative copy may have taken in these bytes while they were unused. */
  if (OMP2CL_RESIDENT) omp2cl_sync(omp2cl_at, omp2cl_at + omp2cl_size, OMP2CL_READ | OMP2CL_WRITE, "a new variable");
  return omp2cl_it;
}

OMP2CL_INLINE void omp2cl_retire(const omp2cl_local *omp2cl_it) {
  if (OMP2CL_RESIDENT)
    omp2cl_sync(omp2cl_it->address, omp2cl_it->address + omp2cl_it->size, OMP2CL_WRITE | OMP2CL_DENSE, "the end of a scope");
}

/* An instrumented function opens with
 *   omp2cl_scope scope OMP2CL_CLEANUP(omp2cl_leave) = omp2cl_enter(itself, where);
 * and leaves data on the device only if its caller announced the call with omp2cl_calling. */
typedef __UINTPTR_TYPE__ omp2cl_function; /* Its address, or a hash if nothing needs that. */
typedef const char *omp2cl_scope; /* Where to blame the copies at exit; null if the caller is instrumented. */
__extension__ OMP2CL_API __thread omp2cl_function omp2cl_callee;

/* Called from a constructor and a destructor, for instrumented functions that other files can call. */
OMP2CL_API void omp2cl_register(const omp2cl_function *functions, int count);
OMP2CL_API void omp2cl_unregister(const omp2cl_function *functions, int count);
/* Likewise, for functions whose effects another file's check may ask for. */
typedef struct omp2cl_summary {
  omp2cl_function function;
  void (*effects)(const omp2cl_term *arguments);
  int parameter_count;
} omp2cl_summary;
OMP2CL_API void omp2cl_add_summaries(const omp2cl_summary *summaries, int count);
OMP2CL_API void omp2cl_remove_summaries(const omp2cl_summary *summaries, int count);
/* As omp2cl_sync_all, unless the function is registered. */
OMP2CL_API void omp2cl_sync_call(omp2cl_function function, const char *where);

/* Announces a call of a function that is known to be instrumented. */
OMP2CL_INLINE void omp2cl_calling(omp2cl_function omp2cl_it) { omp2cl_callee = omp2cl_it; }

/* Announces a call into another file that no check covers. */
OMP2CL_INLINE void omp2cl_calling_unknown(omp2cl_function omp2cl_it, const char *omp2cl_where) {
  if (OMP2CL_RESIDENT) omp2cl_sync_call(omp2cl_it, omp2cl_where);
  omp2cl_callee = omp2cl_it;
}

OMP2CL_INLINE omp2cl_scope omp2cl_enter(omp2cl_function omp2cl_it, const char *omp2cl_where) {
  int omp2cl_announced = omp2cl_callee == omp2cl_it;
  omp2cl_callee = 0;
  return omp2cl_announced ? 0 : omp2cl_where;
}

OMP2CL_INLINE void omp2cl_leave(const volatile omp2cl_scope *omp2cl_it) {
  if (OMP2CL_RESIDENT && *omp2cl_it) omp2cl_sync_all(*omp2cl_it);
}

#include "vocabulary.h"
#include "native_vocabulary.h"

/* ---- Between the runtime and the allocator shim, shim/allocations.c ---- */

enum { OMP2CL_UNKNOWN_BLOCK, OMP2CL_LIKELY_BLOCK, OMP2CL_LIVE_BLOCK };

/* Gives the two ends of the block that holds the address, and says how sure they are. */
OMP2CL_API int omp2cl_recorded_block(long long address, long long *ends);
/* From now on, every `free` must be seen. */
OMP2CL_API void omp2cl_watch_blocks(void);
/* The function that does the work of this one. */
OMP2CL_API omp2cl_deallocator *omp2cl_free_behind(omp2cl_deallocator *release);
/* Whether this thread is at work in the runtime, whose own blocks need no record. */
OMP2CL_API int omp2cl_holds_lock(void);

/* ---- For the omp2cl command ---- */

/* A link overrides this with 1 if the program replaces a function whose effects checks assume. */
OMP2CL_API int omp2cl_library_is_replaced;

/* Prints {"devices": [{"index", "name", "platform", "type", "version", "units", "memory",
 * "sharedMemory", "fp64", "default"}], "problem": text or null} on standard output. */
OMP2CL_API void omp2cl_list_devices(void);

#endif
