#include "badmm/detail/newton/newton.hpp"
