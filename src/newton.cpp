#include "badmm/detail/relax/newton/newton.hpp"
