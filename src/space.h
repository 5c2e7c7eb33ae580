/* Vectors and rotations in three dimensions, by value. */
#pragma once

#include "arrays.h"

typedef struct { double at[3]; } Vector;
typedef struct { Vector row[3]; } Matrix;

#define EACH_AXIS(i) for (int i = 0; i < 3; i++)

static const Vector ZERO = {{0, 0, 0}};
static const Matrix IDENTITY = {{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}};

INLINE Vector vector(double x, double y, double z) { return (Vector){{x, y, z}}; }
INLINE Vector load(const double *from) { return vector(from[0], from[1], from[2]); }
INLINE void store(double *to, Vector v) { EACH_AXIS(i) to[i] = v.at[i]; }
INLINE Vector scaled(Vector v, double k) { return vector(v.at[0] * k, v.at[1] * k, v.at[2] * k); }

/* a + k·b */
INLINE Vector plus(Vector a, double k, Vector b) {
  return vector(a.at[0] + k * b.at[0], a.at[1] + k * b.at[1], a.at[2] + k * b.at[2]);
}

INLINE Vector towards(Vector from, double share, Vector to) { return plus(from, share, plus(to, -1, from)); }
INLINE double dot(Vector a, Vector b) { return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2]; }
INLINE double length(Vector v) { return sqrt(dot(v, v)); }
INLINE double square(double value) { return value * value; }

INLINE Vector cross(Vector a, Vector b) {
  return vector(a.at[1] * b.at[2] - a.at[2] * b.at[1], a.at[2] * b.at[0] - a.at[0] * b.at[2],
                a.at[0] * b.at[1] - a.at[1] * b.at[0]);
}

INLINE Vector turned(const Matrix *m, Vector v) {
  return vector(dot(m->row[0], v), dot(m->row[1], v), dot(m->row[2], v));
}

INLINE Vector turned_back(const Matrix *m, Vector v) {
  return plus(plus(scaled(m->row[0], v.at[0]), v.at[1], m->row[1]), v.at[2], m->row[2]);
}

INLINE Vector column(const Matrix *m, int j) { return vector(m->row[0].at[j], m->row[1].at[j], m->row[2].at[j]); }

INLINE Matrix product(const Matrix *a, const Matrix *b) {
  return (Matrix){{turned_back(b, a->row[0]), turned_back(b, a->row[1]), turned_back(b, a->row[2])}};
}

INLINE Matrix skew(Vector v) {
  return (Matrix){{{{0, -v.at[2], v.at[1]}}, {{v.at[2], 0, -v.at[0]}}, {{-v.at[1], v.at[0], 0}}}};
}

static Matrix rotation_by(Vector turn) {
  const double angle = length(turn), half = angle > 1e-6 ? sin(angle / 2) / angle : 0.5;
  const double first = 2 * half * cos(angle / 2), second = 2 * half * half;
  const Matrix k = skew(turn);
  Matrix rotation;
  EACH_AXIS(i) rotation.row[i] = plus(plus(IDENTITY.row[i], first, k.row[i]), second, turned_back(&k, k.row[i]));
  return rotation;
}

static Matrix from_angles(Vector angles) {
  const double sr = sin(angles.at[0]), cr = cos(angles.at[0]), sp = sin(angles.at[1]), cp = cos(angles.at[1]);
  const double sy = sin(angles.at[2]), cy = cos(angles.at[2]);
  return (Matrix){{{{cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr}},
                   {{sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr}},
                   {{-sp, cp * sr, cp * cr}}}};
}

static Vector to_angles(const Matrix *m) {
  const double level = hypot(m->row[0].at[0], m->row[1].at[0]), pitch = atan2(-m->row[2].at[0], level);
  if (level < 1e-8) return vector(0, pitch, atan2(-m->row[0].at[1], m->row[1].at[1]));
  return vector(atan2(m->row[2].at[1], m->row[2].at[2]), pitch, atan2(m->row[1].at[0], m->row[0].at[0]));
}
