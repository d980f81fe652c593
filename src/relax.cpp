#include "badmm/detail/relax/plan.hpp"
