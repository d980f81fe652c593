#include "badmm/detail/survey.hpp"

#include "badmm/detail/relax.hpp"
