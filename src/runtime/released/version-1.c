/* Version 1 of the interface, for objects that call it and carry no runtime of their own. Their
 * loops run on OpenMP and nothing is ever resident, so their surveys and checks are never reached.
 * The symbols are weak and hidden: a real runtime of that version wins, here or in a library. */
#define STAND_IN __attribute__((weak, visibility("hidden")))
#define IGNORED(name) STAND_IN void omp2cl_##name(void) {}
#define UNREACHED(name) STAND_IN void omp2cl_##name(void) { __builtin_trap(); }

struct omp2cl_call {
  int watched;
  void *watch;
  int apart;
};

STAND_IN int omp2cl_resident;
STAND_IN __thread __UINTPTR_TYPE__ omp2cl_callee;

STAND_IN int omp2cl_begin(struct omp2cl_call *call) {
  *call = (struct omp2cl_call){0};
  return 0;
}

STAND_IN int omp2cl_decline(struct omp2cl_call *call) { return omp2cl_begin(call); }

IGNORED(register) IGNORED(unregister)

UNREACHED(end) UNREACHED(touch) UNREACHED(inspect) UNREACHED(peek) UNREACHED(thread_count)
UNREACHED(scratch) UNREACHED(sync) UNREACHED(sync_all) UNREACHED(sync_free) UNREACHED(sync_call)
UNREACHED(is) UNREACHED(plus) UNREACHED(minus) UNREACHED(times) UNREACHED(over) UNREACHED(modulo)
UNREACHED(from_to) UNREACHED(either) UNREACHED(fit) UNREACHED(load) UNREACHED(string_size)
UNREACHED(inside) UNREACHED(will_read) UNREACHED(will_write) UNREACHED(will_overwrite)
UNREACHED(will_read_anywhere) UNREACHED(will_free) UNREACHED(will_allocate)
UNREACHED(will_read_clock) UNREACHED(begin_check) UNREACHED(close_check)
