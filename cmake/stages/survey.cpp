#include "badmm/detail/sweep/survey.hpp"

#include "badmm/detail/relax.hpp"
