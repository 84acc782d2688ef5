// A workload for the scenes. It takes START MiB, waits for the file /run/scene/go, and grows to
// GOAL MiB at RATE MiB a second. /run/scene/NAME shows how many it holds.
// Usage: hog NAME START GOAL RATE [anon | locked | busy | guest | FILE]
// A busy one keeps writing to all of its pages. With a FILE, it grows by writing that. With "guest",
// it has a QEMU write to its guest's memory, by the qtest protocol on /run/scene/qtest.{in,out}.
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

enum { MIB = 1 << 20, PAGE = 4096, IDLE_MICROSECONDS = 100000 };

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static void touch(volatile char *memory, long mebibytes) {
  for (long at = 0; at < mebibytes * MIB; at += PAGE) memory[at] = 1;
}

static void touch_guest(long mebibyte) {
  static int requests, answers;
  char answer[64];
  if (!requests) requests = open("/run/scene/qtest.in", O_WRONLY);
  if (!answers) answers = open("/run/scene/qtest.out", O_RDONLY);
  // The first MiB of a PC is not all RAM.
  dprintf(requests, "memset %ld %d 1\n", (mebibyte + 1) * MIB, MIB);
  if (read(answers, answer, sizeof answer) < 1) errx(1, "the guest has died");
}

int main(int count, char **words) {
  if (count < 5) errx(2, "usage: hog NAME START GOAL RATE [anon | locked | busy | guest | FILE]");
  const char *kind = count > 5 ? words[5] : "anon";
  const long start = atol(words[2]), goal = atol(words[3]);
  const double rate = atof(words[4]);
  char path[128];
  snprintf(path, sizeof path, "/run/scene/%s", words[1]);
  prctl(PR_SET_NAME, words[1]);
  const int progress = open(path, O_WRONLY | O_CREAT, 0644);
  const int file = kind[0] == '/' ? open(kind, O_WRONLY | O_CREAT, 0644) : -1;
  char *memory = mmap(NULL, (goal + 1) * MIB, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (progress < 0 || memory == MAP_FAILED) err(1, "cannot start");
  if (!strcmp(kind, "locked") && mlockall(MCL_CURRENT | MCL_ONFAULT)) err(1, "cannot lock");

  double due = 0;
  for (long held = 0;;) {
    if (held >= start && (held == goal || access("/run/scene/go", F_OK) != 0)) {
      if (!strcmp(kind, "busy")) touch(memory, held);
      if (!strcmp(kind, "guest")) touch_guest(0);
      usleep(IDLE_MICROSECONDS);
      continue;
    }
    // Time that it loses is not made up, so that it never grows faster than its rate.
    const double wait = due - seconds();
    if (held >= start && wait > 0) usleep(wait * 1e6);
    due = seconds() + 1 / rate;
    if (!strcmp(kind, "guest")) touch_guest(held);
    else if (file < 0) touch(memory + held * MIB, 1);
    else if (write(file, memory, MIB) != MIB) err(1, "cannot write %s", kind);
    char line[16];
    if (pwrite(progress, line, snprintf(line, sizeof line, "%8ld\n", ++held), 0) < 0) err(1, "%s", path);
  }
}
