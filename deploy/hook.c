/*
 * What a manager runs when a workload starts or ends. It passes the event to the agent, and gives
 * the manager the agent's answer. Its file's name says which manager is calling.
 *
 * It is C, and linked statically, because systemd runs it as root inside the unit's memory limit
 * and with the unit's environment: Node.js would be killed there, and any dynamic program would
 * load whatever the unit's LD_PRELOAD names.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <poll.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#ifndef ROOT
#define ROOT ""
#endif
#define SOCKET ROOT "/run/domainset/agent.sock"
#define CONFIG ROOT "/var/lib/domainset/roster"
#define REAL_NUMAD ROOT "/usr/bin/numad.distrib"
#define CONTAINERS ROOT "/var/lib/containers/storage/*-containers/*containers.json"

/* How long the agent is waited for when its answer is not expected to change anything. */
#define BRIEF_SECONDS 2
#define TICK_MS 100
#define AWAY "?The agent is not running."

struct event {
  const char *manager, *action, *id, *body;
  /* Its name, if that can be found without the agent. */
  const char *workload;
  /* It is granted memory if it fits, and starts either way. */
  bool is_never_refused;
  /* The manager's id for this one start, if it has any. */
  const char *start;
};

/* How a workload is treated when the agent does not answer, by the file that the agent last wrote. */
struct handling {
  bool is_enforced, is_strict;
  int timeout_seconds;
};

static char *format(const char *pattern, ...) {
  char *text;
  va_list values;
  va_start(values, pattern);
  if (vasprintf(&text, pattern, values) < 0) text = "";
  va_end(values);
  return text;
}

static char *read_all(FILE *file) {
  char *text = NULL;
  size_t size = 0;
  return file && getdelim(&text, &size, '\0', file) > 0 ? text : "";
}

static char *read_file(const char *path) {
  FILE *file = fopen(path, "re");
  char *text = read_all(file);
  if (file) fclose(file);
  return text;
}

/* What stands after `mark` and before any of `ends`, or nothing. */
static char *between(const char *text, const char *mark, const char *ends) {
  const char *found = strstr(text, mark);
  if (!found) return "";
  found += strlen(mark);
  return format("%.*s", (int)strcspn(found, ends), found);
}

static char *look_up(const char *files, const char *mark, const char *ends) {
  glob_t found = {0};
  char *value = "";
  glob(files, 0, NULL, &found);
  for (size_t i = 0; i < found.gl_pathc && !*value; i++)
    value = between(format("\n%s", read_file(found.gl_pathv[i])), mark, ends);
  return value;
}

/* Only `*` is special. A unit's name has backslashes, which fnmatch(3) would take for its own. */
static bool matches(const char *pattern, const char *name) {
  const char *star = NULL, *retry = name;
  while (*name) {
    if (*pattern == '*') star = ++pattern, retry = name;
    else if (*pattern == *name) pattern++, name++;
    else if (star) pattern = star, name = ++retry;
    else return false;
  }
  return pattern[strspn(pattern, "*")] == '\0';
}

/* The file is a line of "MODE SECONDS", and then a line for each rule's pattern. */
static struct handling handling_for(const char *workload) {
  struct handling handling = {.timeout_seconds = BRIEF_SECONDS};
  FILE *config = fopen(CONFIG, "re");
  char mode[8] = "", pattern[4100];
  int seconds = 0;
  if (!config) return handling;
  if (fscanf(config, "%7s %d", mode, &seconds) == 2 && strcmp(mode, "watch")) {
    while (!handling.is_enforced && fscanf(config, " %4099[^\n]", pattern) == 1)
      handling.is_enforced = !workload || matches(pattern, workload);
  }
  fclose(config);
  handling.is_strict = handling.is_enforced && !strcmp(mode, "strict");
  if (handling.is_enforced) handling.timeout_seconds = seconds;
  return handling;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

/* The file is read at every tick, since the agent may learn of a new rule from this very call. */
static bool await(int agent, short events, const struct event *event, double since) {
  struct pollfd watch = {agent, events, 0};
  while (poll(&watch, 1, TICK_MS) <= 0)
    if (now() - since > handling_for(event->workload).timeout_seconds) return false;
  return true;
}

/*
 * A request is its length, a newline, and its five fields with a NUL between them. An answer is
 * "+" and the manager's input, "-" and a refusal, or "?" and why there is no verdict; and a NUL.
 */
static const char *exchange(int agent, const struct event *event, double since) {
  const char *late = "?The agent did not answer in time.", *away = AWAY;
  struct sockaddr_un address = {AF_UNIX, SOCKET};
  if (connect(agent, (struct sockaddr *)&address, sizeof address)) return away;

  char *fields, *request, *answer = NULL, chunk[4096];
  size_t size = 0;
  int length = asprintf(&fields, "%s%c%s%c%s%c%s%c%s", event->manager, 0, event->action, 0,
                        event->id, 0, event->body, 0, event->start ? event->start : "");
  FILE *buffer = open_memstream(&request, &size);
  if (length < 0 || !buffer) return away;
  fprintf(buffer, "%d\n", length);
  fwrite(fields, 1, length, buffer);
  fclose(buffer);
  for (ssize_t sent; size > 0; request += sent, size -= sent) {
    if (!await(agent, POLLOUT, event, since)) return late;
    if ((sent = send(agent, request, size, MSG_NOSIGNAL)) < 0) return away;
  }

  if (!(buffer = open_memstream(&answer, &size))) return away;
  for (ssize_t got = 0; got == 0 || chunk[got - 1] != '\0'; fwrite(chunk, 1, got, buffer)) {
    if (!await(agent, POLLIN, event, since)) return late;
    if ((got = read(agent, chunk, sizeof chunk)) <= 0) return away;
  }
  fclose(buffer);
  return answer;
}

/* A start waits for an agent that is restarting: all its time if it would else be refused. */
static const char *ask(const struct event *event) {
  for (double since = now();; usleep(TICK_MS * 1000)) {
    int agent = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    const char *answer = exchange(agent, event, since);
    close(agent);
    if (strcmp(answer, AWAY) || strcmp(event->action, "admit")) return answer;
    struct handling handling = handling_for(event->workload);
    int seconds = handling.timeout_seconds;
    if (!handling.is_strict && seconds > BRIEF_SECONDS) seconds = BRIEF_SECONDS;
    if (!handling.is_enforced || now() - since > seconds) return answer;
  }
}

/* Podman throws a hook's standard error away, so its own is used. A socket can only be borrowed. */
static int callers_errors(void) {
  int opened = open(format("/proc/%d/fd/2", getppid()), O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY);
  if (opened >= 0) return opened;
  return syscall(SYS_pidfd_getfd, syscall(SYS_pidfd_open, getppid(), 0), STDERR_FILENO, 0);
}

/* Writes where the operator is looking. */
static void say(const struct event *event, const char *message) {
  if (!strcmp(event->manager, "systemd") && !getenv("JOURNAL_STREAM")) {
    /* The unit's standard error may be a client's socket. */
    openlog("domainset", 0, LOG_DAEMON);
    syslog(LOG_ERR, "%s", message);
    return;
  }
  int out = strcmp(event->manager, "podman") ? -1 : callers_errors();
  dprintf(out < 0 ? STDERR_FILENO : out, "domainset: %s\n", message);
}

/* `unchanged` is what the manager must read back if the agent has nothing else for it. */
static int admit(struct event event, const char *unchanged) {
  event.action = "admit";
  const char *answer = ask(&event);
  if (*answer == '-') {
    if (!event.is_never_refused) return say(&event, answer + 1), EXIT_FAILURE;
    say(&event, format("%s It starts all the same, for its backup.", answer + 1));
    return EXIT_SUCCESS;
  }
  if (*answer != '+') {
    struct handling handling = handling_for(event.workload);
    if (event.is_never_refused) handling.is_strict = false;
    const char *outcome = handling.is_strict ? "is not started, since this host's mode is strict"
                                             : "starts without a grant";
    if (handling.is_enforced)
      say(&event, format("%s %s. %s See \"domainset hooks status\".", event.workload, outcome, answer + 1));
    if (handling.is_strict) return EXIT_FAILURE;
  }
  fputs(*answer == '+' && answer[1] ? answer + 1 : unchanged, stdout);
  return EXIT_SUCCESS;
}

/* The agent finds out by itself what it is not told, so this never fails. */
static int tell(struct event event, const char *action) {
  event.action = action;
  ask(&event);
  return EXIT_SUCCESS;
}

/* admit|release UNIT. The standard input is the unit's, and is left alone. */
static int systemd(const char *action, const char *unit) {
  const char *cgroup = between(format("\n%s", read_file(ROOT "/proc/self/cgroup")), "\n0::", "\n");
  struct event event = {"systemd", NULL, unit, cgroup, format("unit:%s", unit)};
  event.start = getenv("INVOCATION_ID");
  return strcmp(action, "admit") ? tell(event, "release") : admit(event, "");
}

/* NAME PHASE, with the guest's XML. A failure in `reconnect` would kill the guest. */
static int libvirt(const char *name, const char *phase) {
  struct event event = {"libvirt", NULL, name, read_all(stdin), format("vm:%s", name)};
  if (!strcmp(phase, "prepare")) return admit(event, "");
  return strcmp(phase, "release") ? EXIT_SUCCESS : tell(event, "release");
}

/* A guest's settings, less its snapshots. One that is migrating in is among its old node's files. */
static char *proxmox_settings(const char *id) {
  glob_t found = {0};
  if (glob(format(ROOT "/etc/pve/nodes/*/qemu-server/%s.conf", id), 0, NULL, &found)) return "";
  char *text = format("\n%s", read_file(found.gl_pathv[0])), *sections = strstr(text, "\n[");
  if (sections) *sections = '\0';
  return text;
}

/*
 * VMID PHASE. To back up a stopped guest or a template, Proxmox starts it paused. A template never
 * runs. A guest locked for a backup may, since that is also how one is restarted after its backup.
 */
static int proxmox(const char *id, const char *phase) {
  const char *settings = proxmox_settings(id), *name = between(settings, "\nname: ", "\n");
  struct event event = {"proxmox", NULL, id, "", format("vm:%s", *name ? name : id)};
  event.is_never_refused = !strcmp(between(settings, "\nlock: ", "\n"), "backup");
  if (!strcmp(between(settings, "\ntemplate: ", "\n"), "1")) return EXIT_SUCCESS;
  if (!strcmp(phase, "pre-start")) return admit(event, "");
  return strcmp(phase, "post-stop") ? EXIT_SUCCESS : tell(event, "release");
}

/* admit, with the container's configuration, or release, with its state. */
static int podman(const char *action) {
  const char *body = read_all(stdin);
  bool is_start = !strcmp(action, "admit");
  const char *id = between(body, is_start ? "\"cgroupsPath\":\"" : "\"id\":\"", "\"");
  if (strlen(id) > 64) id += strlen(id) - 64;
  const char *name = look_up(CONTAINERS, format("\"id\":\"%s\",\"names\":[\"", id), "\"");
  struct event event = {"podman", NULL, id, body, format("container:%s", name)};
  return is_start ? admit(event, body) : tell(event, "release");
}

/* libvirt asks "-w VCPUS:MIB" for a guest that is already admitted, and fails without an answer. */
static int numad(int count, char **words) {
  bool is_question = count == 3 && !strcmp(words[1], "-w");
  struct event event = {"libvirt", "advise", is_question ? words[2] : "", "", NULL};
  const char *answer = is_question ? ask(&event) : "?";
  if (*answer == '+' && answer[1]) return puts(answer + 1) < 0;
  execv(REAL_NUMAD, words);
  if (is_question) return fputs(read_file(ROOT "/sys/devices/system/node/online"), stdout) < 0;
  fputs("This numad is Domainset's, and answers only libvirt's \"-w VCPUS:MIB\".\n", stderr);
  return EXIT_FAILURE;
}

int main(int count, char **words) {
  const char *name = program_invocation_short_name;
  if (!strcmp(name, "numad")) return numad(count, words);
  if (!strcmp(name, "domainset-podman") && count > 1) return podman(words[1]);
  if (!strcmp(name, "domainset-systemd") && count > 2) return systemd(words[1], words[2]);
  if (!strcmp(name, "domainset-libvirt") && count > 2) return libvirt(words[1], words[2]);
  if (!strcmp(name, "domainset-proxmox") && count > 2) return proxmox(words[1], words[2]);
  fputs("This is a hook for a manager to run. See \"domainset hooks status\".\n", stderr);
  return EXIT_FAILURE;
}
