#pragma once
#include <cstdio>
#include <cstdlib>
#define knob(name, value)                                                               \
  ([] {                                                                                 \
    static const double v = std::getenv(name) ? std::atof(std::getenv(name)) : (value); \
    return v;                                                                           \
  }())
inline long cg_count = 0;
