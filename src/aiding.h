/* What an inertial filter holds, and what each kind of sensor should read. Its twin, with the
 * equations, is jgt_ros/core/inertial/engine/observation.py; the records are those of tables.py. */
#pragma once

#include "space.h"

enum { PLACE = 0, SPEED = 3, ANGLE = 6, GYRO = 9, ACCEL = 12, ARM = 15, COMMON = 18, FAULT_STATES = 6 };
enum { POSITION, COURSE, VELOCITY, TILT, HEADING, TURN, PRESSURE, FIELD, RANGE, GROUND };
enum { STANDS, RESTS, ROLLS, ROAMS, SUPPOSED };
enum { USED, DRIFTING, ASIDE };
enum { MOST_INERTIAL_STATES = 160, MOST_IMUS = 16 };

typedef struct {
  int64_t role, latency, scale, zero[3], wander[3], own[3], steadies;
  Vector arm, anchor, least, rush;
  double memory, weight;
} Part;

typedef struct {
  int64_t part, admit;
  Vector value, budget;
  double age, interval, jitter, slow;
} Aid;

typedef struct {
  Vector residual, innovation, change, doubt, own;
  double statistic, fused, refused;
} Met;

typedef struct {
  Matrix rotation;
  Vector rate, acceleration, swept, pushed, calm_rate, calm_force, steady_rate, steady_force, rate_doubt;
  double elapsed, rate_unrest, force_unrest, still, blind, unaided, cruise, rough;
  double restless, restless_first, restless_count, restless_walk;
  double cost, rent, surprise, shown_x, shown_y, reach;
} Body;

typedef struct {
  double mode, loose, slow, chance, paid, off;
  Vector mean, left, error, excess;
} Standing;

typedef struct {
  Body *body;
  Standing *standing;
  double *trust, *x, *P;
  Size n, used, imus;
} Navigator;

/* The body as it was a moment ago. */
typedef struct {
  Matrix rotation;
  Vector arm, point, velocity;
  double ago;
} Then;

/* How one number changes with the sensor's place, the velocity and the attitude, at that moment. */
typedef struct { Vector point, velocity, attitude; } Gradient;

typedef double Slopes[3][MOST_INERTIAL_STATES];

INLINE double state_or_zero(const Navigator *f, int64_t index) { return index < 0 ? 0 : f->x[index]; }
INLINE void add_at(double *slope, int first, Vector v) { store(slope + first, plus(load(slope + first), 1, v)); }

static Then look_back(const Navigator *f, Vector arm, double ago) {
  const Body *b = f->body;
  const Matrix back = rotation_by(scaled(b->rate, -ago));
  Then then = {.rotation = product(&b->rotation, &back), .ago = ago};
  then.arm = turned(&then.rotation, plus(arm, -1, load(f->x + ARM)));
  then.velocity = plus(load(f->x + SPEED), -ago, b->acceleration);
  then.point = plus(plus(load(f->x), -ago / 2, plus(load(f->x + SPEED), 1, then.velocity)), 1, then.arm);
  return then;
}

/* Carries a gradient from that moment to the states of now. */
static void chain(const Navigator *f, const Then *then, Gradient g, int64_t latency, double *slope) {
  const Vector attitude = plus(g.attitude, 1, cross(then->arm, g.point));
  add_at(slope, PLACE, g.point);
  add_at(slope, SPEED, plus(g.velocity, -then->ago, g.point));
  add_at(slope, ANGLE, attitude);
  add_at(slope, ARM, scaled(turned_back(&then->rotation, g.point), -1));
  if (latency >= 0)
    slope[latency] -= dot(g.point, then->velocity) + dot(g.velocity, f->body->acceleration) +
                      dot(attitude, turned(&then->rotation, f->body->rate));
}

static Vector expect_velocity(const Navigator *f, const Part *part, const Then *then, Vector rate, Gradient *g, Slopes H) {
  const int64_t slip = part->own[0], pitch = part->own[1], yaw = part->own[2];
  const Matrix mount = from_angles(vector(0, f->x[pitch], f->x[yaw]));
  const Vector body = plus(turned_back(&then->rotation, then->velocity), 1, cross(rate, part->arm));
  Vector h = turned(&mount, body);
  const Vector by_pitch = cross(vector(-sin(f->x[yaw]), cos(f->x[yaw]), 0), h), by_yaw = cross(IDENTITY.row[2], h);
  EACH_AXIS(i) {
    g[i].velocity = turned(&then->rotation, mount.row[i]);
    g[i].attitude = cross(g[i].velocity, then->velocity);
    H[i][pitch] = by_pitch.at[i];
    H[i][yaw] = by_yaw.at[i];
  }
  h.at[1] += f->x[slip] * rate.at[2];
  H[1][slip] = rate.at[2];
  return h;
}

/* Returns the turn from the estimate to the reading, about the level axes and the vertical. */
static Vector attitude_error(const Part *part, const Then *then, Vector read, Gradient *g) {
  const Vector angles = to_angles(&then->rotation);
  const int lacks_tilt = part->role == HEADING && isnan(read.at[0] + read.at[1]);
  EACH_AXIS(i) if (isnan(read.at[i]) || (lacks_tilt && i < 2)) read.at[i] = angles.at[i];
  const Matrix measured = from_angles(read);
  Matrix m;
  EACH_AXIS(i) m.row[i] = turned(&then->rotation, measured.row[i]);
  const Vector forward = vector(cos(angles.at[2]), sin(angles.at[2]), 0), left = cross(IDENTITY.row[2], forward);
  const Vector tilt = cross(m.row[2], IDENTITY.row[2]);
  const double sine = length(tilt), stretch = sine > 1e-9 ? atan2(sine, m.row[2].at[2]) / sine : 1;
  g[0].attitude = forward;
  g[1].attitude = left;
  g[2].attitude = plus(IDENTITY.row[2], lacks_tilt * at_least(at_most(tan(angles.at[1]), 100), -100), forward);
  return vector(stretch * dot(tilt, forward), stretch * dot(tilt, left),
                atan2(m.row[1].at[0] - m.row[0].at[1], m.row[0].at[0] + m.row[1].at[1]));
}

/* Returns the reading less what it should be, before wander and faults, and fills H. */
static Vector observe(const Navigator *f, const Part *part, const Aid *aid, Vector rate, Slopes H) {
  const Then then = look_back(f, part->arm, aid->age + state_or_zero(f, part->latency));
  const Matrix *R = &then.rotation;
  Gradient g[3] = {0};
  Vector h = ZERO, value = aid->value;
  EACH_AXIS(i) memset(H[i], 0, f->used * sizeof(double));
  switch (part->role) {
    case POSITION:
    case PRESSURE:
      h = then.point;
      EACH_AXIS(i) g[i].point = IDENTITY.row[i];
      break;
    case COURSE: {
      const Vector swing = cross(turned(R, rate), then.arm);
      h = plus(then.velocity, 1, swing);
      EACH_AXIS(i) {
        g[i].velocity = IDENTITY.row[i];
        g[i].attitude = cross(swing, IDENTITY.row[i]);
        store(H[i] + ARM, cross(rate, R->row[i]));
      }
      break;
    }
    case VELOCITY:
      h = expect_velocity(f, part, &then, rate, g, H);
      break;
    case TILT:
    case HEADING:
      value = attitude_error(part, &then, value, g);
      break;
    case TURN:
      h = rate;
      EACH_AXIS(i) H[i][GYRO + i] = -1;
      break;
    case FIELD: {
      const Vector field = load(f->x + part->own[0]);
      h = turned_back(R, field);
      EACH_AXIS(i) {
        g[i].attitude = cross(column(R, i), field);
        store(H[i] + part->own[0], column(R, i));
      }
      break;
    }
    case RANGE: {
      const Vector apart = plus(then.point, -1, part->anchor);
      h.at[2] = length(apart);
      g[2].point = scaled(apart, 1 / at_least(h.at[2], 1e-9));
      break;
    }
    case GROUND: {
      const Vector up = column(R, 2);
      const double upright = at_least(up.at[2], 0.1);
      h.at[2] = (then.point.at[2] - f->x[part->own[2]]) / upright;
      g[2].point.at[2] = 1 / upright;
      g[2].attitude = scaled(cross(IDENTITY.row[2], up), h.at[2] / upright);
      H[2][part->own[2]] = -1 / upright;
      break;
    }
  }
  EACH_AXIS(i) {
    chain(f, &then, g[i], part->latency, H[i]);
    if (part->zero[i] >= 0) h.at[i] += f->x[part->zero[i]], H[i][part->zero[i]] += 1;
    if (part->scale < 0) continue;
    for (Size j = 0; j < f->used; j++) H[i][j] *= 1 + f->x[part->scale];
    H[i][part->scale] = h.at[i];
    h.at[i] *= 1 + f->x[part->scale];
  }
  Vector residual = plus(value, -1, h);
  if (part->role == HEADING) residual.at[2] = remainder(residual.at[2], 2 * 3.14159265358979323846);
  return residual;
}
