/* Saves and restores signal handlers around calls into the driver. */
#include "core/signals.h"

#include <dlfcn.h>
#include <signal.h>

enum { STANDARD_SIGNALS = 32 };
static struct sigaction saved_actions[STANDARD_SIGNALS];
static stack_t saved_signal_stack;
static int signal_guard_depth;

void omp2cl_save_signals(void) {
  if (signal_guard_depth++) return;
  for (int number = 1; number < STANDARD_SIGNALS; number++)
    sigaction(number, NULL, &saved_actions[number]);
  sigaltstack(NULL, &saved_signal_stack);
}

/* Another thread of the program may have set a handler meanwhile. That one stays. */
static bool is_foreign_handler(const struct sigaction *action) {
  static void *last_foreign; /* Finding its library takes a millisecond, and it has many signals. */
  if (action->sa_handler == SIG_DFL || action->sa_handler == SIG_IGN) return false;
  void *handler;
  memcpy(&handler, &action->sa_handler, sizeof handler);
  Dl_info theirs, ours;
  if (handler != last_foreign && dladdr(handler, &theirs) && dladdr(saved_actions, &ours) &&
      theirs.dli_fbase == ours.dli_fbase)
    return false;
  last_foreign = handler;
  return true;
}

void omp2cl_restore_signals(void) {
  if (--signal_guard_depth) return;
  for (int number = 1; number < STANDARD_SIGNALS; number++) {
    struct sigaction now;
    if (sigaction(number, NULL, &now) || now.sa_handler == saved_actions[number].sa_handler)
      continue;
    if (is_foreign_handler(&now)) sigaction(number, &saved_actions[number], NULL);
  }
  sigaltstack(&saved_signal_stack, NULL);
}

void omp2cl_without_signals(void (*start)(void)) {
  static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT};
  sigset_t blocked, before;
  sigfillset(&blocked);
  for (int at = 0; at < COUNT_OF(faults); at++) sigdelset(&blocked, faults[at]);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  omp2cl_save_signals();
  start();
  omp2cl_restore_signals();
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}
