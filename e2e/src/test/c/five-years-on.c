// Preloaded, this sets one process's wall clock five years on. Go programs read the clock from the vDSO and not from
// the C library, so it is the process's own copy of the vDSO that is changed. It is for amd64.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static const long FIVE_YEARS = 1827L * 24 * 60 * 60;

// Go calls this on a stack of its own, so it must not go through the C library.
static long shifted_clock(long clock, struct timespec *now) {
  long result;
  __asm__ volatile("syscall" : "=a"(result) : "a"(SYS_clock_gettime), "D"(clock), "S"(now) : "rcx", "r11", "memory");
  if (result == 0 && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)) now->tv_sec += FIVE_YEARS;
  return result;
}

static long shifted_time_of_day(struct timeval *day) {
  struct timespec now;
  shifted_clock(CLOCK_REALTIME, &now);
  if (day) *day = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

static time_t shifted_time(time_t *seconds) {
  struct timespec now;
  shifted_clock(CLOCK_REALTIME, &now);
  if (seconds) *seconds = now.tv_sec;
  return now.tv_sec;
}

static void divert(const char *name, void *target) {
  unsigned char jump[12] = {0x48, 0xb8, [10] = 0xff, 0xe0};
  memcpy(jump + 2, &target, sizeof target);
  void *entry = dlsym(dlopen("linux-vdso.so.1", RTLD_LAZY | RTLD_NOLOAD), name);
  int memory = open("/proc/self/mem", O_WRONLY);
  if (!entry || pwrite(memory, jump, sizeof jump, (off_t)entry) != sizeof jump) abort();
  close(memory);
}

__attribute__((constructor)) static void shift(void) {
  divert("__vdso_clock_gettime", shifted_clock);
  divert("__vdso_gettimeofday", shifted_time_of_day);
  divert("__vdso_time", shifted_time);
}
