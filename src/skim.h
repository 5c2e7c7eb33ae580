/* Takes a robot's bank through the cycles in which nothing happens. Its twin is Isolating._attend in
 * jgt_ros/core/methods/isolating.py, which also finishes the cycle at which this stops. Each struct
 * is the class of that name in jgt_ros/core/isolation, and skim.py there gives the arguments. */
#pragma once

#include "signals.h"

enum { STAGE_NEW, STAGE_READ, STAGE_ADVANCED };
enum { UNUSED = 1, UNDECIDED = 255 }; /* Verdicts */

typedef struct {
  int64_t reviewed_at, at_once, at_leisure;
  double strain, strained, most_strain, easing, hysteresis;
} Pace;

typedef struct {
  int64_t component, sensor, count, in_span, pending, driven, at, span, horizon, learning;
  double usual, disputed, size, unheard_of, moving, limit;
} Habit;

typedef struct {
  int64_t at;
  double level, lesson;
} Look;

typedef struct {
  int64_t disputed_until;
  double disputed, radius, sigmas, apart;
} Reach;

typedef struct {
  int64_t sensor, first, last;
} Rival;

enum { K_ENDS, K_STARTS, K_ORDER, K_SEEN, K_SAME_PART, K_BUDGETS, K_PACE, K_COVERED_BELOW, K_HABIT };
enum { K_LOOKS = K_HABIT + 1, K_REACH, K_RIVALS, K_EXPECTED, K_UNLISTED, K_COUNT };
enum { K_STATE = K_COUNT + 1, K_COVARIANCE, K_BOUND, K_TESTS, K_VERDICT, K_FIRST, K_STOP, K_REVISED };
static const char SKIM[] = "qm qe qr !Trw dcc dc !T ds !T !Tl !T qpt Bn !qnu !qn !dmx !dmxx !dm !qm !Br #q #q #d";

typedef struct {
  Arrays feed, bank, own;
  uint8_t is_held[MOST_STATES]; /* by component: whether some filter takes its part to be stuck */
} Skim;

/* ---- Before the filters take a cycle ---- */

static void find_stuck(Skim *k) {
  const Size C = k->bank.sizes['c'];
  const uint8_t *shape = DATA(k->bank, W_SHAPE);
  const double *same_part = DATA(k->own, K_SAME_PART);
  memset(k->is_held, 0, C);
  for (Size slot = 0; slot < k->bank.sizes['s']; slot++)
    for (Size c = 0; c < C; c++)
      for (Size other = 0; shape[slot * C + c] == SHAPE_STUCK && other < C; other++)
        k->is_held[other] |= same_part[c * C + other] > 0;
}

static int is_review_due(const Skim *k, int64_t now) {
  const Pace *pace = DATA(k->own, K_PACE);
  const Track *best = DATA(k->bank, W_TRACK);
  int is_strained = pace->strain > pace->strained;
  for (Size c = 0; c < k->bank.sizes['c']; c++) is_strained |= best[c].refusing >= 0;
  return now - pace->reviewed_at >= (is_strained ? pace->at_once : pace->at_leisure);
}

/* Tells the filters the sizes of the poses' errors. Returns 0 if the signals show more than that. */
static int heed(const Skim *k, Size from, Size to, int64_t now) {
  const Signal *signals = DATA(k->feed, F_SIGNALS);
  const Reading *readings = DATA(k->feed, F_READINGS);
  const Component *components = DATA(k->bank, W_COMPONENTS);
  const double *budgets = DATA(k->own, K_BUDGETS), revised = REAL(k->own, K_REVISED);
  double *unit = DATA(k->bank, W_UNIT);
  for (Size c = 0; c < k->bank.sizes['c']; c++)
    if (k->is_held[c] && signals[c].changed_at > now) return 0;
  for (Size c = 0; c < k->bank.sizes['c']; c++) {
    if (components[c].state >= VX || !signals[c].count) continue;
    int is_heard = 0;
    for (Size r = from; r < to; r++) is_heard |= c >= readings[r].first && c < readings[r].first + readings[r].count;
    if (!is_heard) continue;
    const double ratio = budgets[c] / signals[c].budget;
    if (!(1 / revised < ratio && ratio < revised)) return 0;
    unit[components[c].term[WANDER]] = squared(signals[c].slow);
    unit[components[c].term[OFFSET]] = unit[components[c].state] = squared(signals[c].budget);
  }
  return 1;
}

/* Looks at the speed. At a jolt it returns 0, having done only what may be done twice. */
static int note_speed(const Skim *k, int64_t now) {
  Habit *h = DATA(k->own, K_HABIT);
  if (h->component < 0) return 1;
  Look *looks = DATA(k->own, K_LOOKS);
  const Size ring = k->own.sizes['l'];
  const int is_believed = ((uint8_t *)DATA(k->bank, W_SHAPE))[h->component] < SHAPE_STUCK;
  const int is_recent = now - h->at < h->horizon;
  h->disputed *= is_believed;
  if (!is_recent) h->usual = at_least(h->usual, h->disputed), h->disputed = 0;
  for (; h->pending < h->count && now - looks[h->pending % ring].at > SECOND; h->pending++)
    h->usual = at_least(h->usual, looks[h->pending % ring].lesson);
  if (!is_current((Source *)DATA(k->feed, F_SOURCES) + h->sensor, now, DATA(k->feed, F_RULES))) {
    h->in_span = h->count;
    return 1;
  }
  const double level = ((Signal *)DATA(k->feed, F_SIGNALS))[h->component].level;
  double change = 0;
  int64_t driven = h->driven;
  if (h->in_span < h->count) {
    const Look *last = looks + (h->count - 1) % ring;
    driven += (now - last->at) * (fabs(last->level) > h->moving);
    while (h->in_span + 1 < h->count && now - looks[(h->in_span + 1) % ring].at >= h->span) h->in_span++;
    const Look *first = looks + h->in_span % ring;
    change = (level - first->level) * h->span / at_least(now - first->at, h->span);
  }
  if (!(driven < h->learning || fabs(change) <= h->unheard_of * h->usual)) return 0;
  const double lesson = at_least(fabs(change), h->limit * fabs(level) / h->unheard_of);
  looks[h->count++ % ring] = (Look){now, level, lesson * (is_believed && !is_recent)};
  h->driven = driven;
  return 1;
}

/* ---- After they have ---- */

/* Whether the best filter has taken every reading, and is still the best. */
static int is_unchallenged(const Skim *k, Size readings) {
  const double *cost = DATA(k->bank, W_COST);
  const Seen *seen = DATA(k->bank, W_SEEN);
  int holds = cost[0] < INFINITY;
  for (Size i = 0; i < readings * k->bank.sizes['w']; i++) holds &= !seen[i].refused;
  for (Size slot = 1; slot < k->bank.sizes['s']; slot++)
    holds &= !(cost[slot] < cost[0] - ((Pace *)DATA(k->own, K_PACE))->hysteresis);
  return holds;
}

/* Returns how many filters run. */
static Size rank(const Skim *k, double seconds) {
  Pace *pace = DATA(k->own, K_PACE);
  double *cost = DATA(k->bank, W_COST);
  const double paid = cost[0];
  Size running = 0;
  for (Size slot = 0; slot < k->bank.sizes['s']; slot++) running += (cost[slot] -= paid) < INFINITY;
  pace->strain = at_most(at_least(pace->strain + paid - pace->easing * at_most(seconds, 1), 0), pace->most_strain);
  return running;
}

static void assign_verdicts(const Skim *k, Size from, Size to) {
  const Size W = k->bank.sizes['w'], ring = k->own.sizes['u'];
  const int64_t *sensor = DATA(k->feed, F_SENSOR), *order = DATA(k->own, K_ORDER);
  int64_t *unlisted = DATA(k->own, K_UNLISTED), *count = DATA(k->own, K_COUNT);
  Seen *seen = DATA(k->own, K_SEEN);
  memcpy(seen + from * W, DATA(k->bank, W_SEEN), (to - from) * W * sizeof(Seen));
  for (Size r = from; r < to; r++) {
    compare_reading(DATA(k->feed, F_SIGNALS), (Reading *)DATA(k->feed, F_READINGS) + r,
                    (Row *)DATA(k->feed, F_ROWS) + r * W, seen + r * W, DATA(k->feed, F_RULES));
    const uint8_t verdict = ((uint8_t *)DATA(k->own, K_EXPECTED))[sensor[r]];
    ((uint8_t *)DATA(k->own, K_VERDICT))[order[r]] = verdict;
    if (verdict <= UNUSED)
      unlisted[sensor[r] * ring + (uint64_t)count[sensor[r]]++ % ring] = ((int64_t *)DATA(k->feed, F_STAMP))[r];
  }
}

INLINE double major_std(double xx, double xy, double yy) {
  return sqrt(at_least((xx + yy) / 2 + sqrt(squared((xx - yy) / 2) + xy * xy), 0));
}

/* Returns the largest of |pᵢ - p| + kσᵢ, over the filters that may be right. */
static double farthest(const double *x, const double *P, const double *cost, const double *covered_below, Size count,
                       Size n, double sigmas) {
  double radius = cost[0] < INFINITY ? 0 : INFINITY;
  for (Size slot = 0; slot < count; slot++) {
    if (!(cost[slot] < covered_below[slot])) continue;
    const double *its = x + slot * n, *p = P + slot * n * n;
    const double apart = sqrt(squared(its[X] - x[X]) + squared(its[Y] - x[Y]));
    radius = at_least(apart + sigmas * major_std(p[X], p[Y], p[n + Y]), radius);
  }
  return radius;
}

static PyObject *farthest_filter(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, "dsn dsnn ds ds #d", args, count)) return NULL;
  if (!a.sizes['s'] || a.sizes['n'] <= Y) return refuse(&a);
  const double radius = farthest(DATA(a, 0), DATA(a, 1), DATA(a, 2), DATA(a, 3), a.sizes['s'], a.sizes['n'], REAL(a, 4));
  return finish(&a, PyFloat_FromDouble(radius));
}

static double dissent(const Skim *k, int64_t now) {
  const Track *best = DATA(k->bank, W_TRACK);
  const Rival *rivals = DATA(k->own, K_RIVALS);
  double most = 0;
  for (const Rival *each = rivals; each < rivals + k->own.sizes['p']; each++) {
    if (((uint8_t *)DATA(k->bank, W_SHAPE))[each->first] >= SHAPE_STUCK ||
        !is_current((Source *)DATA(k->feed, F_SOURCES) + each->sensor, now, DATA(k->feed, F_RULES)))
      continue;
    const double apart = hypot(best[each->first].error, each->last == each->first ? 0 : best[each->last].error);
    const double allowed = ((Reach *)DATA(k->own, K_REACH))->apart * ((Signal *)DATA(k->feed, F_SIGNALS))[each->first].budget;
    most = at_least(most, (apart + allowed) * (apart > allowed));
  }
  return most;
}

/* Writes the best filter's belief about the motion, and the bound. */
static void publish(const Skim *k, Size cycle, int64_t now) {
  const Size n = k->bank.sizes['n'];
  const double *x = DATA(k->bank, W_STATE), *P = DATA(k->bank, W_COVARIANCE), *cost = DATA(k->bank, W_COST);
  double *shown = (double *)DATA(k->own, K_COVARIANCE) + cycle * MOTION * MOTION;
  memcpy((double *)DATA(k->own, K_STATE) + cycle * MOTION, x, MOTION * sizeof(double));
  for (Size i = 0; i < MOTION; i++)
    for (Size j = 0; j < MOTION; j++) shown[i * MOTION + j] = (P[i * n + j] + P[j * n + i]) / 2;

  Reach *reach = DATA(k->own, K_REACH);
  const double std = major_std(shown[X], shown[Y], shown[MOTION + Y]);
  const double disputed = at_least(reach->disputed * (now < reach->disputed_until), dissent(k, now));
  const double separated = farthest(x, P, cost, DATA(k->own, K_COVERED_BELOW), k->bank.sizes['s'], n, reach->sigmas);
  ((double *)DATA(k->own, K_BOUND))[cycle] = reach->radius = at_least(separated, disputed + reach->sigmas * std);
}

/* ---- The entry point ---- */

/* Runs cycles from `*cycle` on, and leaves there the first that is left. Returns its stage. */
static int skim(Skim *k, Size *cycle, Size stop) {
  const int64_t *ends = DATA(k->own, K_ENDS), *starts = DATA(k->own, K_STARTS), *given = DATA(k->feed, F_TIMES);
  const int64_t *sensor = DATA(k->feed, F_SENSOR), due = given[1];
  find_stuck(k);
  for (int64_t since = given[0]; *cycle < stop; since = ends[(*cycle)++]) {
    const Size from = starts[*cycle], to = starts[*cycle + 1];
    const int64_t end = ends[*cycle];
    const double seconds = (end - since) / SECOND;
    if (from == to || end >= due || is_review_due(k, since)) return STAGE_NEW;
    for (Size r = from; r < to; r++)
      if (((uint8_t *)DATA(k->own, K_EXPECTED))[sensor[r]] == UNDECIDED) return STAGE_NEW;
    read_cycle(&k->feed, from, to, (int64_t[]){since, end, given[2]});
    if (!heed(k, from, to, since) || !note_speed(k, since)) return STAGE_READ;
    advance_filters(&k->bank, from, to, seconds);
    if (!is_unchallenged(k, to - from)) return STAGE_ADVANCED;
    ((int64_t *)DATA(k->own, K_TESTS))[*cycle] = rank(k, seconds) * (to - from);
    assign_verdicts(k, from, to);
    publish(k, *cycle, end);
  }
  return STAGE_NEW;
}

static int fits_the_skim(const Skim *k, Size first, Size stop) {
  const Arrays *a = &k->own;
  const Size *own = a->sizes, *feed = k->feed.sizes, *bank = k->bank.sizes, C = own['c'];
  int fits = fits_the_feed(&k->feed) && fits_the_bank(&k->bank) && HOLDS(*a, K_SEEN, Seen) &&
             HOLDS(*a, K_PACE, Pace) && HOLDS(*a, K_HABIT, Habit) && HOLDS(*a, K_LOOKS, Look) &&
             HOLDS(*a, K_REACH, Reach) && DATA(k->feed, F_READINGS) == DATA(k->bank, W_READINGS) &&
             own['e'] == own['m'] + 1 && own['t'] == 3 && own['x'] == MOTION && own['l'] && own['u'] &&
             own['n'] == feed['s'] && own['s'] == bank['s'] && own['s'] && 0 <= first && stop <= own['m'];
  for (const char *axis = "rwc"; *axis; axis++) fits &= own[(int)*axis] == feed[(int)*axis] && own[(int)*axis] == bank[(int)*axis];
  if (!fits) return 0;
  const Habit *h = DATA(*a, K_HABIT);
  const Rival *rivals = DATA(*a, K_RIVALS);
  const int64_t *starts = DATA(*a, K_STARTS);
  fits = h->component < C && all_below(&h->sensor, 1, own['n']) && h->in_span >= 0 && h->pending >= 0 && h->count >= 0;
  for (Size i = 0; i < own['p']; i++) fits &= all_below(&rivals[i].sensor, 1, own['n']) && all_below(&rivals[i].first, 2, C);
  for (Size i = first; fits && i < stop; i++) {
    const Size count = starts[i + 1] - starts[i];
    fits = is_span(starts[i], count, bank['v'], own['r']) && all_below((int64_t *)DATA(*a, K_ORDER) + starts[i], count, own['r']) &&
           all_below((int64_t *)DATA(k->feed, F_SENSOR) + starts[i], count, own['n']);
  }
  return fits;
}

static PyObject *skim_bank(PyObject *self, PyObject *const *args, Size count) {
  if (count < 2) return PyErr_Format(PyExc_TypeError, "too few arguments");
  Skim k;
  k.feed.count = k.bank.count = k.own.count = 0;
  PyObject *result = NULL;
  if (open_tuple(&k.feed, FEED, args[0]) && open_tuple(&k.bank, WORK, args[1]) &&
      open_arrays(&k.own, SKIM, args + 2, count - 2)) {
    Size cycle = INTEGER(k.own, K_FIRST);
    if (fits_the_skim(&k, cycle, INTEGER(k.own, K_STOP))) {
      const int stage = skim(&k, &cycle, INTEGER(k.own, K_STOP));
      result = Py_BuildValue("ni", cycle, stage);
    } else {
      refuse(&k.own);
    }
  }
  return finish(&k.feed, finish(&k.bank, finish(&k.own, result)));
}
