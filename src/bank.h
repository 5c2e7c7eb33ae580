/* One cycle of a robot's bank of filters. Its twin, with the equations, is
 * jgt_ros/core/isolation/engine/filters.py; the records here are the dtypes of tables.py beside it. */
#pragma once

#include "arrays.h"

enum { X, Y, YAW, VX, VY, VYAW, MOTION };
enum { GEOMETRY, SCALE, BIAS, WANDER, OFFSET, GROWTH, TERMS };
enum { AS_STATED, IGNORED, MIRRORED, IN_THE_WORLD };
enum { NOTHING = MOTION };
enum { SHAPE_SOUND, SHAPE_WANDERING, SHAPE_OUTGROWN, SHAPE_STUCK, SHAPE_OFFSET, SHAPE_DRIFT, SHAPE_GAIN, SHAPE_CLOCK };
enum { SHAPE_MIRRORED = SHAPE_CLOCK + 1, SHAPE_IN_THE_WORLD, SHAPE_WILD, SHAPE_DERIVED, SHAPE_ERRATIC, SHAPES };
enum { MOST_STATES = 256, MOST_SLOPES = MOTION + TERMS + 2 };

static const double PI = 3.14159265358979323846;

typedef struct {
  int64_t state, latency, clock, term[TERMS];
  double arm_x, arm_y;
} Component;

typedef struct {
  int64_t first, count;
  double time, interval, pace, grace, jump;
} Reading;

typedef struct {
  double value, variance, tolerance, factor[TERMS], carried[TERMS];
} Row;

typedef struct {
  double mean, error, excess, refusing;
} Track;

typedef struct {
  double residual, doubt, innovation, refused;
} Seen;

typedef struct {
  double seconds, velocity_noise[3], lasting_noise[3], path_noise, widest[MOTION], longest_step;
  double clip, samples, allowance, refusal_rate, longest_refusal, bend, slope_seconds, sure, gate[MOTION + 1];
} BankSettings;

/* One filter. Its states from `used` on are exactly zero, and are skipped. */
typedef struct {
  double *x, *P;
  double velocity_noise[3];
  Size n, used;
} Filter;

/* What a component should read, and the entries of its Jacobian that are not zero. */
typedef struct {
  double ideal, calibrated, full, lateness, slope[MOST_SLOPES];
  Size at[MOST_SLOPES], count;
} Expectation;

INLINE double wrapped(double angle) {
  return fabs(angle) < PI ? angle : angle - 2 * PI * floor(angle / (2 * PI) + 0.5);
}

INLINE double clipped(double value, double limit) { return at_least(at_most(value, limit), -limit); }

INLINE double sinc(double angle) { return fabs(angle) < 1e-4 ? 1.0 : sin(angle) / angle; }

/* State `to` gains `factor` times state `from`, in the covariance. */
INLINE void shear(Filter f, Size to, Size from, double factor) {
  double *restrict row = f.P + to * f.n;
  const double *restrict source = f.P + from * f.n;
  for (Size j = 0; j < f.used; j++) row[j] += factor * source[j];
  row[to] += factor * row[from];
  for (Size j = 0; j < f.used; j++) f.P[j * f.n + to] = row[j];
}

INLINE void shrink(Filter f, Size state, double factor) {
  double *row = f.P + state * f.n;
  for (Size j = 0; j < f.used; j++) row[j] *= factor;
  row[state] *= factor;
  for (Size j = 0; j < f.used; j++) f.P[j * f.n + state] = row[j];
}

INLINE void drive(Filter f, double dt, const BankSettings *s) {
  double *x = f.x, *P = f.P;
  const Size n = f.n;
  const double half = x[VYAW] * dt / 2, length = dt * sinc(half);
  const double c = cos(x[YAW] + half) * length, d = sin(x[YAW] + half) * length;
  const double dx = c * x[VX] - d * x[VY], dy = d * x[VX] + c * x[VY];
  x[X] += dx, x[Y] += dy, x[YAW] = wrapped(x[YAW] + 2 * half);

  /* Half of the noise acts before the step, and half after. */
  for (Size i = 0; i < 3; i++) P[(VX + i) * (n + 1)] += f.velocity_noise[i] * dt / 2;
  const double F[3][4] = {{-dy, c, -d, -dy * dt / 2}, {dx, d, c, dx * dt / 2}, {0, 0, 0, dt}};
  for (Size i = 0; i < 3; i++) {
    double *row = P + i * n;
    const double *p = P + YAW * n;
    for (Size j = 0; j < f.used; j++)
      row[j] += F[i][0] * p[j] + F[i][1] * p[n + j] + F[i][2] * p[2 * n + j] + F[i][3] * p[3 * n + j];
  }
  for (Size i = 0; i < 3; i++) {
    double *row = P + i * n;
    const double *p = row + YAW;
    for (Size j = 0; j < 3; j++)
      row[j] += F[j][0] * p[0] + F[j][1] * p[1] + F[j][2] * p[2] + F[j][3] * p[3];
  }
  for (Size i = 0; i < 3; i++)
    for (Size j = i + 1; j < f.used; j++) P[j * n + i] = P[i * n + j];
  for (Size i = 0; i < 3; i++) P[(VX + i) * (n + 1)] += f.velocity_noise[i] * dt / 2;
  const double slip = s->path_noise * sqrt(dx * dx + dy * dy);
  P[X] += slip, P[n + Y] += slip;

  for (Size i = YAW; i < MOTION; i++) {
    const double kept = s->widest[i] / P[i * (n + 1)];
    if (!(kept < 1)) continue;
    shrink(f, i, sqrt(kept));
    if (i != YAW) x[i] *= kept;
  }
}

VECTORISED static void drive_for(Filter f, double seconds, const BankSettings *s) {
  if (!(seconds > 0)) return;
  const double steps = at_most(ceil(seconds / s->longest_step), 1e4);
  for (double k = 0; k < steps; k++) drive(f, seconds / steps, s);
}

INLINE void let_errors_age(Filter f, const double *decay, const double *noise, const double *unit,
                           const int64_t *drives, double dt) {
  for (Size i = MOTION; i < f.used; i++) {
    double *variance = f.P + i * (f.n + 1);
    if (drives[i] && *variance) {
      f.x[drives[i]] += dt * f.x[i];
      shear(f, drives[i], i, dt);
    }
    double exposure = dt;
    if (decay[i]) {
      const double kept = exp(-decay[i] * dt);
      f.x[i] *= kept;
      shrink(f, i, kept);
      exposure = (1 - kept * kept) / (2 * decay[i]);
    }
    *variance += noise[i] * unit[i] * exposure;
  }
}

INLINE void add_slope(Expectation *e, Filter f, Size state, double slope) {
  if (state < MOTION || state >= f.used || !slope) return;
  e->at[e->count] = state, e->slope[e->count++] = slope;
}

static void expect(Expectation *e, Filter f, const Component *c, const Row *row, int form) {
  const double *x = f.x;
  double *h = e->slope, value, by_lateness = 0;
  for (Size i = 0; i < MOTION; i++) e->at[i] = i, h[i] = 0;
  e->count = MOTION;
  const double late = e->lateness = x[c->latency] + x[c->clock];
  if (c->state == YAW) {
    const double sign = form == MIRRORED ? -1 : 1;
    value = sign * (x[YAW] - x[VYAW] * late);
    h[YAW] = sign, h[VYAW] = -sign * late, by_lateness = -sign * x[VYAW];
  } else if (c->state < YAW) {
    /* For y the world is turned back by a right angle, so that both take the real part. */
    const double yaw = x[YAW] - c->state * PI / 2, half = -x[VYAW] * late / 2;
    const double length = -late * sinc(half);
    const double cc = cos(yaw + half) * length, cs = sin(yaw + half) * length;
    const double fc = cos(yaw + 2 * half), fs = sin(yaw + 2 * half);
    const double back_across = cs * x[VX] + cc * x[VY], arm_across = fs * c->arm_x + fc * c->arm_y;
    value = x[c->state] + cc * x[VX] - cs * x[VY] + fc * c->arm_x - fs * c->arm_y;
    h[c->state] = 1, h[YAW] = -back_across - arm_across, h[VX] = cc, h[VY] = -cs;
    h[VYAW] = late * (back_across / 2 + arm_across);
    by_lateness = x[VYAW] * arm_across - fc * x[VX] + fs * x[VY];
  } else if (c->state == VYAW) {
    value = x[VYAW], h[VYAW] = 1;
  } else {
    double fc = c->state == VX, fs = fc - 1;
    if (form == IN_THE_WORLD) {
      const double yaw = x[YAW] - (c->state - VX) * PI / 2;
      fc = cos(yaw), fs = sin(yaw);
    }
    const double ahead = x[VX] - x[VYAW] * c->arm_y, left = x[VY] + x[VYAW] * c->arm_x;
    value = fc * ahead - fs * left;
    h[VX] = fc, h[VY] = -fs, h[VYAW] = -fc * c->arm_y - fs * c->arm_x;
    if (form == IN_THE_WORLD) h[YAW] = -fs * ahead - fc * left;
  }
  add_slope(e, f, c->latency, by_lateness);
  add_slope(e, f, c->clock, by_lateness);
  const double by_clock = x[c->clock] * by_lateness;
  for (int k = 0; k < TERMS; k++) {
    const double factor = row->factor[k] * (k == GEOMETRY ? x[VYAW] : 1);
    value += factor * x[c->term[k]];
    add_slope(e, f, c->term[k], factor);
    if (k == GEOMETRY) e->ideal = value - by_clock;
    if (k == BIAS) e->calibrated = value - by_clock;
  }
  e->full = value;
}

/* Tests one reading, fuses it if it passes, and returns its misfit. */
INLINE double take(Filter f, const Reading *reading, const Row *rows, const double *correlation,
                   Size width, const Component *components, const uint8_t *forms, Track *tracks,
                   Seen *seen, const BankSettings *s) {
  double gain[MOTION][MOST_STATES], S[MOTION][MOTION], innovation[MOTION], noise[MOTION];
  double error[MOTION], limit[MOTION];
  Size heeded[MOTION], m = 0;
  const Size n = f.n;

  for (Size k = 0; k < reading->count; k++)
    for (int t = SCALE; t <= BIAS; t++) {
      const Size term = components[k].term[t], state = components[k].state;
      if (!rows[k].carried[t] || forms[k] != AS_STATED || term >= f.used) continue;
      f.x[state] -= rows[k].carried[t] * f.x[term];
      shear(f, state, term, -rows[k].carried[t]);
    }

  for (Size k = 0; k < reading->count; k++) {
    const Row *row = rows + k;
    if (!isfinite(row->variance)) continue;
    Expectation e;
    expect(&e, f, components + k, row, forms[k]);
    double doubt = 0;
    for (Size i = 0; i < MOTION; i++)
      for (Size j = 0; e.slope[i] && j < MOTION; j++) doubt += e.slope[i] * f.P[i * n + j] * e.slope[j];
    double off[3] = {row->value - e.ideal, row->value - e.calibrated, row->value - e.full};
    for (int i = 0; components[k].state == YAW && i < 3; i++) off[i] = wrapped(off[i]);
    seen[k].residual = off[1], seen[k].doubt = doubt = at_least(doubt, 0);
    const double sure = components[k].state < VX ? s->sure : s->sure / 2;
    error[k] = off[0], limit[k] = sqrt(row->tolerance + sure * sure * doubt);
    if (forms[k] == IGNORED) continue;

    double *restrict g = gain[m];
    memset(g, 0, f.used * sizeof(double));
    for (Size i = 0; i < e.count; i++) {
      const double *restrict p = f.P + e.at[i] * n, slope = e.slope[i];
      for (Size j = 0; slope && j < f.used; j++) g[j] += slope * p[j];
    }
    const int is_place = components[k].state < YAW;
    const double swerve = s->bend * fabs(f.x[VX]) + sqrt(f.velocity_noise[0]) / 4;
    const double bend = (s->bend + is_place * swerve) * e.lateness * e.lateness;
    const double *by_yaw = f.P + YAW * n;
    const double arc = is_place ? (by_yaw[X] * by_yaw[X] + by_yaw[Y] * by_yaw[Y]) / 2 : 0;
    const double carried_on = components[k].state >= VX ? e.lateness / s->slope_seconds : 0;
    noise[m] = sqrt(row->variance * (1 + carried_on * carried_on) + bend * bend + arc);
    heeded[m] = k, innovation[m] = off[2];
    for (Size j = 0; j <= m; j++) {
      double sum = 0;
      for (Size i = 0; i < e.count; i++) sum += e.slope[i] * gain[j][e.at[i]];
      S[m][j] = (j == m ? at_least(sum, 0) : sum) + noise[m] * noise[j] * correlation[k * width + heeded[j]];
    }
    seen[k].innovation = off[2] / sqrt(S[m][m]);
    m++;
  }

  double statistic = 0;
  for (Size i = 0; i < m; i++) { /* Cholesky's factor, and the innovation whitened by it */
    for (Size j = 0; j <= i; j++) {
      double sum = S[i][j];
      for (Size k = 0; k < j; k++) sum -= S[i][k] * S[j][k];
      S[i][j] = j < i ? sum / S[j][j] : sqrt(at_least(sum, 1e-9 * S[i][i]));
    }
    for (Size j = 0; j < i; j++) innovation[i] -= S[i][j] * innovation[j];
    innovation[i] /= S[i][i];
    statistic += innovation[i] * innovation[i];
  }
  const int refused = m && !(statistic <= s->gate[m]);

  for (Size i = 0; !refused && i < m; i++) {
    double *restrict g = gain[i];
    for (Size j = 0; j < i; j++)
      for (Size k = 0; k < f.used; k++) g[k] -= S[i][j] * gain[j][k];
    const double inverse = 1 / S[i][i];
    for (Size k = 0; k < f.used; k++) g[k] *= inverse;
    for (Size j = 0; j < f.used; j++) {
      double *restrict p = f.P + j * n;
      const double factor = g[j];
      f.x[j] += factor * innovation[i];
      for (Size k = 0; factor && k < f.used; k++) p[k] -= factor * g[k];
    }
  }

  const double pace = reading->pace, samples = at_most((2 - pace) / pace, s->samples);
  double misfit = 0, counted_refusal = 0;
  for (Size k = 0; k < reading->count; k++) {
    if (!isfinite(rows[k].variance)) continue;
    Track *t = tracks + k;
    const int fails = refused && forms[k] != IGNORED;
    seen[k].refused = fails;
    const int in_grace = fails && (t->refusing < 0 || t->refusing + reading->interval < reading->grace);
    t->refusing = !fails ? -1 : t->refusing < 0 ? 0 : t->refusing + reading->interval;
    if (in_grace) continue;
    counted_refusal = at_least(counted_refusal, fails);
    t->mean += pace * (clipped(seen[k].innovation, s->clip) - t->mean);
    misfit += at_least(t->mean * t->mean * samples - s->allowance, 0) * reading->interval / 4;
    if (fails) continue;
    t->error += pace * (error[k] - t->error);
    t->excess += pace * (clipped(error[k] / limit[k], s->clip) - t->excess);
  }
  return misfit + counted_refusal * s->refusal_rate * at_most(reading->interval, s->longest_refusal);
}

static void choose_velocity_noise(Filter *f, const Component *components, const uint8_t *forms,
                                  const double *agility, Size count, const BankSettings *s) {
  for (Size axis = 0; axis < 3; axis++) {
    double told = 0, most = 0;
    for (Size c = 0; c < count; c++) {
      if (components[c].state != VX + axis) continue;
      most = at_least(most, agility[c]);
      if (forms[c] != IGNORED) told = at_least(told, agility[c]);
    }
    const double untold = most ? at_least(most, s->lasting_noise[axis]) : s->velocity_noise[axis];
    f->velocity_noise[axis] = told ? told : untold;
  }
}

INLINE int is_span(int64_t first, int64_t count, Size width, Size components) {
  return all_below(&count, 1, width + 1) && count <= components &&
         all_below(&first, 1, components - count + 1);
}

/* The fields of Work. */
enum { W_SETTINGS, W_COMPONENTS, W_OWNER, W_DRIVES, W_UNIT, W_FORMS, W_DECAY, W_NOISE, W_READINGS };
enum { W_ROWS = W_READINGS + 1, W_AGILITY, W_CORRELATION, W_SHAPE, W_COST, W_STATE, W_COVARIANCE };
enum { W_TRACK = W_COVARIANCE + 1, W_SEEN };

static const char WORK[] = "Tg Tc qn qn !dn Bk dkn dkn Tr Trw dc drww Bsc !ds !dsn !dsnn !Tsc !Tsvw";

static int fits_the_bank(const Arrays *a) {
  const Size n = a->sizes['n'], components = a->sizes['c'], width = a->sizes['w'];
  const Component *component = DATA(*a, W_COMPONENTS);
  const uint8_t *shape = DATA(*a, W_SHAPE);
  int fits = HOLDS(*a, W_SETTINGS, BankSettings) && a->sizes['g'] == 1 &&
             HOLDS(*a, W_COMPONENTS, Component) && HOLDS(*a, W_READINGS, Reading) &&
             HOLDS(*a, W_ROWS, Row) && HOLDS(*a, W_TRACK, Track) && HOLDS(*a, W_SEEN, Seen) &&
             n >= MOTION && n <= MOST_STATES && components <= MOST_STATES && width <= MOTION &&
             all_below(DATA(*a, W_DRIVES), n, n) && all_below(DATA(*a, W_OWNER), n, components);
  for (Size k = 0; fits && k < components; k++)
    fits = all_below(&component[k].state, 1, MOTION) && all_below(&component[k].latency, 1, n) &&
           all_below(&component[k].clock, 1, n) && all_below(component[k].term, TERMS, n);
  for (Size i = 0; i < a->sizes['s'] * components; i++) fits &= shape[i] < a->sizes['k'];
  return fits;
}

/* Takes one filter through the readings of a cycle, and returns its misfit. */
VECTORISED static double advance_filter(const Arrays *a, Size slot, Size from, Size to, double seconds) {
  const BankSettings *s = DATA(*a, W_SETTINGS);
  const Size n = a->sizes['n'], C = a->sizes['c'], W = a->sizes['w'];
  const Component *components = DATA(*a, W_COMPONENTS);
  const Reading *readings = DATA(*a, W_READINGS);
  const uint8_t *shape = (uint8_t *)DATA(*a, W_SHAPE) + slot * C;
  uint8_t forms[MOST_STATES];
  double decay[MOST_STATES], noise[MOST_STATES], time = 0, misfit = 0;
  for (Size c = 0; c < C; c++) forms[c] = ((uint8_t *)DATA(*a, W_FORMS))[shape[c]];
  for (Size i = 0; i < n; i++) {
    const Size at = shape[((int64_t *)DATA(*a, W_OWNER))[i]] * n + i;
    decay[i] = ((double *)DATA(*a, W_DECAY))[at], noise[i] = ((double *)DATA(*a, W_NOISE))[at];
  }
  Filter f = {(double *)DATA(*a, W_STATE) + slot * n, (double *)DATA(*a, W_COVARIANCE) + slot * n * n, {0}, n, n};
  while (f.used > MOTION && !f.P[(f.used - 1) * (n + 1)] && !noise[f.used - 1]) f.used--;
  choose_velocity_noise(&f, components, forms, DATA(*a, W_AGILITY), C, s);
  let_errors_age(f, decay, noise, DATA(*a, W_UNIT), DATA(*a, W_DRIVES), seconds);
  Seen *seen = (Seen *)DATA(*a, W_SEEN) + slot * a->sizes['v'] * W;
  memset(seen, 0, (to - from) * W * sizeof(Seen));
  for (Size r = from; r < to; r++) {
    const Size first = readings[r].first;
    drive_for(f, readings[r].time - time, s);
    time = readings[r].time;
    misfit += take(f, readings + r, (Row *)DATA(*a, W_ROWS) + r * W,
                   (double *)DATA(*a, W_CORRELATION) + r * W * W, W, components + first,
                   forms + first, (Track *)DATA(*a, W_TRACK) + slot * C + first, seen + (r - from) * W, s);
  }
  drive_for(f, seconds - time, s);
  f.x[YAW] = wrapped(f.x[YAW]);
  return isfinite(f.x[X] + f.x[Y] + misfit) ? misfit : INFINITY;
}

static void advance_filters(const Arrays *a, Size from, Size to, double seconds) {
  double *cost = DATA(*a, W_COST);
  for (Size slot = 0; slot < a->sizes['s']; slot++)
    if (cost[slot] < INFINITY) cost[slot] += advance_filter(a, slot, from, to, seconds);
}

static int has_its_components(const Arrays *a) {
  const Reading *readings = DATA(*a, W_READINGS);
  int fits = 1;
  for (Size r = 0; r < a->sizes['r']; r++) fits &= is_span(readings[r].first, readings[r].count, a->sizes['w'], a->sizes['c']);
  return fits;
}

static PyObject *advance_bank(PyObject *self, PyObject *const *args, Size count) {
  Arrays a;
  if (!open_arrays(&a, WORK, args, count)) return NULL;
  if (!fits_the_bank(&a) || !has_its_components(&a) || a.sizes['r'] > a.sizes['v']) return refuse(&a);
  advance_filters(&a, 0, a.sizes['r'], ((BankSettings *)DATA(a, W_SETTINGS))->seconds);
  return finish(&a, Py_NewRef(Py_None));
}

/* Takes the first filter through many cycles, and notes its motion after each. */
static PyObject *trace_filter(PyObject *self, PyObject *const *args, Size count) {
  enum { SECONDS, STARTS, STATES };
  Arrays a, own;
  if (!open_tuple(&a, WORK, count ? args[0] : Py_None)) return NULL;
  if (!open_arrays(&own, "dm qe !dmx", args + 1, count - 1)) return finish(&a, NULL);
  const int64_t *starts = DATA(own, STARTS);
  int fits = fits_the_bank(&a) && has_its_components(&a) && a.sizes['s'] &&
             own.sizes['e'] == own.sizes['m'] + 1 && own.sizes['x'] == MOTION;
  for (Size i = 0; fits && i < own.sizes['m']; i++)
    fits = is_span(starts[i], starts[i + 1] - starts[i], a.sizes['v'], a.sizes['r']);
  if (!fits) return finish(&a, refuse(&own));
  for (Size i = 0; i < own.sizes['m']; i++) {
    advance_filter(&a, 0, starts[i], starts[i + 1], ((double *)DATA(own, SECONDS))[i]);
    memcpy((double *)DATA(own, STATES) + i * MOTION, DATA(a, W_STATE), MOTION * sizeof(double));
  }
  return finish(&a, finish(&own, Py_NewRef(Py_None)));
}
